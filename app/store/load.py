"""Queries on load readings."""

import numpy as np
import sqlalchemy as sa

from app.domain.access import Among
from app.domain.arrays import Matrix, runs
from app.domain.readings import Readings
from app.domain.time import HOUR, Instant
from app.store import bulk, substations, tables
from app.store.tables import load

_BEFORE = (
    sa.select(load.c.time, load.c.seconds, load.c.value)
    .where(load.c.substation_key == sa.bindparam("key"), load.c.time < sa.bindparam("end"))
    .limit(sa.bindparam("limit", type_=sa.BigInteger))
)
_BETWEEN = _BEFORE.where(load.c.time >= sa.bindparam("start")).order_by(load.c.time)
_LAST_BEFORE = _BEFORE.order_by(load.c.time.desc())


def _readings(rows: Matrix) -> Readings:
    return Readings(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2])


def between(connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int = bulk.ALL) -> Readings:
    """The readings that start in the range."""
    return _readings(bulk.fetch(connection, _BETWEEN, key=key, start=start, end=end, limit=limit))


def last_before(connection: sa.Connection, key: int, end: Instant, count: int = 1) -> Readings:
    """The last readings that start before `end`."""
    return _readings(bulk.fetch(connection, _LAST_BEFORE, key=key, end=end, limit=count)[::-1])


def last_of_each(connection: sa.Connection, among: Among) -> dict[int, Readings]:
    """Returns the last reading of each substation that has any, by substation key.

    Each subquery is one step into the primary key, whereas a join or a GROUP BY may scan every reading.
    """
    fleet = tables.substations
    newest = sa.select(load).where(load.c.substation_key == fleet.c.key).order_by(load.c.time.desc()).limit(1)
    columns = (newest.with_only_columns(column).scalar_subquery() for column in load.c["time", "seconds", "value"])
    query = sa.select(*columns, fleet.c.key).where(fleet.c.load_end.is_not(None))
    rows = connection.execute(query if among is None else query.where(fleet.c.id.in_(among))).all()
    found = _readings(np.array([row[:3] for row in rows]).reshape(-1, 3))
    return {row.key: found[at : at + 1] for at, row in enumerate(rows)}


def are_all_longer(connection: sa.Connection, key: int, start: Instant, end: Instant, seconds: int) -> bool:
    """Whether readings start in the range, and none of them is as short as that."""
    within = sa.exists().where(load.c.substation_key == key, load.c.time >= start, load.c.time < end)
    return bool(connection.scalar(sa.select(within & ~within.where(load.c.seconds <= seconds))))


def replace(connection: sa.Connection, key: int, readings: Readings, *, guessed: bool) -> tuple[Readings, Readings]:
    """Stores readings in place of those that they overlap. Returns what was added and what was removed.

    If the readings' lengths were `guessed`, a stored reading that runs into a new one is shortened instead of removed.
    """
    stored = between(connection, key, int(readings.start[0]) - HOUR, int(readings.end[-1]))
    added = readings[~readings.found_in(stored)]
    overlapped = stored.overlapped_by(added)
    if spans := [{"first": int(stored.start[a]), "last": int(stored.start[b - 1])} for a, b in runs(overlapped)]:
        within = load.c.time.between(sa.bindparam("first"), sa.bindparam("last"))
        connection.execute(sa.delete(load).where(load.c.substation_key == key, within), spans)
    removed = stored[overlapped]
    shortened = removed.cut_short_by(added) if guessed else removed[:0]
    for part in filter(len, (shortened, added)):
        bulk.insert(connection, load, key, [part.start, part.seconds, part.value])
        _note_span(connection, key)
    return added, removed[~np.isin(removed.start, shortened.start)]


def delete(connection: sa.Connection, key: int, start: Instant, end: Instant) -> int:
    within = load.c.substation_key == key, load.c.time >= start, load.c.time < end
    deleted = connection.execute(sa.delete(load).where(*within)).rowcount
    _note_span(connection, key)
    return deleted


def _note_span(connection: sa.Connection, key: int) -> None:
    mine = load.c.substation_key == key
    first = sa.select(sa.func.min(load.c.time)).where(mine)
    last = sa.select(load.c.time + load.c.seconds).where(mine).order_by(load.c.time.desc()).limit(1)
    substations.update(connection, key, load_start=first.scalar_subquery(), load_end=last.scalar_subquery())
