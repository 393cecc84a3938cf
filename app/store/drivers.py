"""Queries on drivers and their values."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.driver import DriverVersions
from app.domain.time import HOUR, Instant
from app.domain.weather import NEWS_REACH
from app.store import bulk
from app.store.tables import driver_values as values
from app.store.tables import drivers


@dataclass(frozen=True)
class Driver:
    key: int
    name: str
    step: int | None
    """The seconds between the values of its last upload, if they were regular."""


_OF_SUBSTATION = sa.select(*drivers.c["key", "name", "step"]).where(drivers.c.substation_key == sa.bindparam("key"))
_BETWEEN = (
    sa.select(*values.c["time", "issued_at", "seconds", "value"])
    .where(values.c.driver_key == sa.bindparam("key"))
    .where(values.c.time >= sa.bindparam("start"), values.c.time < sa.bindparam("end"))
    .order_by(values.c.time, values.c.issued_at)
)
_LAST_ISSUE = (
    sa.select(sa.func.max(values.c.issued_at))
    .select_from(drivers.join(values))
    .where(drivers.c.substation_key == sa.bindparam("key"))
    .where(values.c.time > sa.bindparam("start"), values.c.time < sa.bindparam("end"))
    .where(values.c.issued_at > sa.bindparam("after"), values.c.issued_at <= sa.bindparam("until"))
)


def of_substation(connection: sa.Connection, substation_key: int) -> dict[str, Driver]:
    """Returns the drivers by name. They are sorted here, since databases differ in how they order text."""
    found = [Driver(*row) for row in connection.execute(_OF_SUBSTATION, {"key": substation_key})]
    return {each.name: each for each in sorted(found, key=lambda each: each.name)}


def add(connection: sa.Connection, substation_key: int, name: str) -> Driver:
    connection.execute(sa.insert(drivers).values(substation_key=substation_key, name=name))
    return of_substation(connection, substation_key)[name]


def set_step(connection: sa.Connection, key: int, step: int | None) -> None:
    connection.execute(sa.update(drivers).where(drivers.c.key == key).values(step=step))


def delete(connection: sa.Connection, key: int) -> None:
    connection.execute(sa.delete(drivers).where(drivers.c.key == key))


def between(connection: sa.Connection, key: int, start: Instant, end: Instant) -> DriverVersions:
    """Returns every version of the values that start in the range."""
    rows = bulk.fetch(connection, _BETWEEN, key=key, start=int(start), end=int(end))
    time, issued_at, seconds = rows[:, :3].astype(np.int64).T
    return DriverVersions(time, issued_at, seconds, rows[:, 3])


def all_between(
    connection: sa.Connection, substation_key: int, start: Instant, end: Instant
) -> dict[str, DriverVersions]:
    """Returns, for each of a substation's drivers, the values that may overlap the range."""
    found = of_substation(connection, substation_key)
    return {name: between(connection, each.key, start - HOUR, end) for name, each in found.items()}


def extent(connection: sa.Connection, key: int) -> tuple[Instant, Instant] | None:
    """Returns the start of the first value and the end of the last, if there are any."""
    query = sa.select(sa.func.min(values.c.time), sa.func.max(values.c.time + values.c.seconds))
    start, end = connection.execute(query.where(values.c.driver_key == key)).one()
    return None if start is None else (start, end)


def last_issue(connection: sa.Connection, substation_key: int, after: Instant, until: Instant) -> Instant | None:
    """The last time in that range at which a driver was issued for the hours that follow it."""
    bounds = {"start": after - HOUR, "end": after + NEWS_REACH, "after": after, "until": until}
    issued_at: Instant | None = connection.scalar(_LAST_ISSUE, {"key": substation_key} | bounds)
    return issued_at


def insert(connection: sa.Connection, key: int, new: DriverVersions) -> None:
    bulk.insert(connection, values, key, [new.time, new.issued_at, new.seconds, new.value])


def delete_versions(connection: sa.Connection, key: int, old: DriverVersions) -> None:
    bulk.delete_versions(connection, values, key, old.time, old.issued_at)


def delete_between(connection: sa.Connection, key: int, start: Instant, end: Instant) -> int:
    chosen = values.c.driver_key == key, values.c.time >= start, values.c.time < end
    return connection.execute(sa.delete(values).where(*chosen)).rowcount
