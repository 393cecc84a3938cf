"""Queries on weather observations and forecasts."""

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.time import Instant
from app.domain.weather import NEWS_REACH, OBSERVED, WeatherVersions
from app.store import bulk
from app.store.tables import weather

_BETWEEN = (
    sa.select(*list(weather.c)[1:])
    .where(weather.c.substation_key == sa.bindparam("key"))
    .where(weather.c.time >= sa.bindparam("start"), weather.c.time < sa.bindparam("end"))
    .order_by(weather.c.time, weather.c.issued_at)
    .limit(sa.bindparam("limit", type_=sa.BigInteger))
)
_FORECASTS = _BETWEEN.where(weather.c.issued_at != OBSERVED)
_ISSUE = _BETWEEN.where(weather.c.issued_at == sa.bindparam("issue"))
_LAST_ISSUE = sa.select(sa.func.max(weather.c.issued_at)).where(
    weather.c.substation_key == sa.bindparam("key"),
    weather.c.time.between(sa.bindparam("after"), sa.bindparam("after", type_=sa.BigInteger) + NEWS_REACH),
    weather.c.issued_at > sa.bindparam("after"),
    weather.c.issued_at <= sa.bindparam("until"),
)


def _versions(rows: Matrix) -> WeatherVersions:
    return WeatherVersions(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2:])


def between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int = bulk.ALL
) -> WeatherVersions:
    return _versions(bulk.fetch(connection, _BETWEEN, key=key, start=start, end=end, limit=limit))


def forecasts_between(connection: sa.Connection, key: int, start: Instant, end: Instant) -> WeatherVersions:
    return _versions(bulk.fetch(connection, _FORECASTS, key=key, start=start, end=end, limit=bulk.ALL))


def merge(connection: sa.Connection, key: int, issued_at: Instant, time: Integers, values: Matrix) -> Integers:
    """Merges values into one version, where NaN erases nothing. Returns the times at which anything changed."""
    parts = (slice(first, first + bulk.CHUNK) for first in range(0, len(time), bulk.CHUNK))
    return np.concatenate([_merge_part(connection, key, issued_at, time[part], values[part]) for part in parts])


def _merge_part(connection: sa.Connection, key: int, issued_at: Instant, time: Integers, values: Matrix) -> Integers:
    span = {"start": int(time[0]), "end": int(time[-1]) + 1, "limit": bulk.ALL}
    stored = _versions(bulk.fetch(connection, _ISSUE, key=key, issue=issued_at, **span))
    stored = stored[np.isin(stored.time, time)]
    at = np.searchsorted(time, stored.time)
    before = np.full(values.shape, np.nan)
    before[at] = stored.values
    changed: Mask = ((values != before) & ~np.isnan(values)).any(axis=1)
    merged = np.where(np.isnan(values), before, values)[changed]
    delete(connection, key, stored[changed[at]])
    bulk.insert(connection, weather, key, [time[changed], np.full(len(merged), issued_at), *merged.T])
    return time[changed]


def delete(connection: sa.Connection, key: int, versions: WeatherVersions) -> None:
    statement = sa.delete(weather).where(
        weather.c.substation_key == key,
        weather.c.time == sa.bindparam("at"),
        weather.c.issued_at == sa.bindparam("issue"),
    )
    for first in range(0, len(versions), bulk.CHUNK):
        part = versions[first : first + bulk.CHUNK]
        pairs = zip(part.time.tolist(), part.issued_at.tolist(), strict=True)
        connection.execute(statement, [{"at": at, "issue": issue} for at, issue in pairs])


def last_issue(connection: sa.Connection, key: int, after: Instant, until: Instant) -> Instant | None:
    """The last time in that range at which a forecast was issued for the hours that follow it."""
    issue: Instant | None = connection.scalar(_LAST_ISSUE, {"key": key, "after": after, "until": until})
    return issue
