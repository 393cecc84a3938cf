"""Queries on weather observations and forecasts. What users upload and what is fetched for them have a table each."""

from functools import cache

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.time import LATEST, Instant
from app.domain.weather import NEWS_REACH, OBSERVED, VARIABLES, WeatherVersions
from app.domain.weather_names import Kind, Source
from app.store import bulk
from app.store.tables import fetched_weather, weather

_TABLES: dict[Source, sa.Table] = {"upload": weather, "open-meteo": fetched_weather}

_LAST_ISSUES = [
    sa.select(sa.func.max(table.c.issued_at)).where(
        table.c.substation_key == sa.bindparam("key"),
        table.c.time.between(sa.bindparam("after"), sa.bindparam("after", type_=sa.BigInteger) + NEWS_REACH),
        table.c.issued_at > sa.bindparam("after"),
        table.c.issued_at <= sa.bindparam("until"),
    )
    for table in _TABLES.values()
]


def between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int = bulk.ALL, source: Source = "upload"
) -> WeatherVersions:
    return _read(connection, key, source, (start, end), (OBSERVED, LATEST), limit)


def forecasts_between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, source: Source = "upload"
) -> WeatherVersions:
    return _read(connection, key, source, (start, end), (OBSERVED + 1, LATEST))


def observations_between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, source: Source = "upload"
) -> WeatherVersions:
    return _read(connection, key, source, (start, end), (OBSERVED, OBSERVED))


def last_measured(connection: sa.Connection, key: int, before: Instant) -> Instant | None:
    """The time of the last observation that was uploaded for a time before this one."""
    query = sa.select(weather.c.time).where(
        weather.c.substation_key == key, weather.c.time < before, weather.c.issued_at == OBSERVED
    )
    time: Instant | None = connection.scalar(query.order_by(weather.c.time.desc()).limit(1))
    return time


def last_issue(connection: sa.Connection, key: int, after: Instant, until: Instant) -> Instant | None:
    """The last time in that range at which a forecast was issued for the hours that follow it."""
    issues = (connection.scalar(query, {"key": key, "after": after, "until": until}) for query in _LAST_ISSUES)
    return max(filter(None, issues), default=None)


def merge(
    connection: sa.Connection,
    key: int,
    issued_at: Instant | Integers,
    time: Integers,
    values: Matrix,
    source: Source = "upload",
) -> Integers:
    """Merges ordered rows into the stored versions, where NaN erases nothing. Returns the times of those changed."""
    given = WeatherVersions(time, np.broadcast_to(issued_at, time.shape), values)
    parts = (given[first : first + bulk.CHUNK] for first in range(0, len(given), bulk.CHUNK))
    return np.concatenate([time[:0], *(_merge_part(connection, key, source, part) for part in parts)])


def delete(connection: sa.Connection, key: int, versions: WeatherVersions, source: Source = "upload") -> None:
    bulk.delete_versions(connection, _TABLES[source], key, versions.time, versions.issued_at)


def delete_between(
    connection: sa.Connection,
    key: int,
    start: Instant,
    end: Instant,
    source: Source,
    kind: Kind | None = None,
    variable: str | None = None,
) -> int:
    """Deletes whole rows, or one variable from them, and returns how many rows lost a value."""
    table = _TABLES[source]
    chosen = [table.c.substation_key == key, table.c.time >= start, table.c.time < end]
    if kind:
        chosen.append(table.c.issued_at == OBSERVED if kind == "observed" else table.c.issued_at != OBSERVED)
    if variable is None:
        return connection.execute(sa.delete(table).where(*chosen)).rowcount
    cleared = connection.execute(sa.update(table).where(*chosen, table.c[variable].is_not(None)), {variable: None})
    connection.execute(sa.delete(table).where(*chosen, *(table.c[name].is_(None) for name in VARIABLES)))
    return cleared.rowcount


@cache
def _query(source: Source) -> sa.Select[*tuple[object, ...]]:
    table = _TABLES[source]
    return (
        sa.select(*list(table.c)[1:])
        .where(table.c.substation_key == sa.bindparam("key"))
        .where(table.c.time >= sa.bindparam("start"), table.c.time < sa.bindparam("end"))
        .where(table.c.issued_at.between(sa.bindparam("oldest"), sa.bindparam("newest")))
        .order_by(table.c.time, table.c.issued_at)
        .limit(sa.bindparam("limit", type_=sa.BigInteger))
    )


def _read(
    connection: sa.Connection,
    key: int,
    source: Source,
    times: tuple[Instant, Instant],
    issues: tuple[Instant, Instant],
    limit: int = bulk.ALL,
) -> WeatherVersions:
    """The range of `times` leaves out its end, and that of `issues` includes it."""
    bounds = dict(zip(("start", "end", "oldest", "newest"), map(int, times + issues), strict=True))
    rows = bulk.fetch(connection, _query(source), key=key, limit=limit, **bounds)
    return WeatherVersions(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2:])


def _merge_part(connection: sa.Connection, key: int, source: Source, given: WeatherVersions) -> Integers:
    times, issues = (given.time[0], given.time[-1] + 1), (given.issued_at.min(), given.issued_at.max())
    stored = _read(connection, key, source, times, issues)
    stored = stored[np.isin(_identities(stored), _identities(given))]
    at = np.searchsorted(_identities(given), _identities(stored))
    before = np.full(given.values.shape, np.nan)
    before[at] = stored.values
    changed: Mask = ((given.values != before) & ~np.isnan(given.values)).any(axis=1)
    merged = np.where(np.isnan(given.values), before, given.values)[changed]
    delete(connection, key, stored[changed[at]], source)
    bulk.insert(connection, _TABLES[source], key, [given.time[changed], given.issued_at[changed], *merged.T])
    return given.time[changed]


def _identities(versions: WeatherVersions) -> Matrix:
    """One number for each row's time and issue. Complex numbers sort by both, as the rows do."""
    identities: Matrix = versions.time + 1j * versions.issued_at
    return identities
