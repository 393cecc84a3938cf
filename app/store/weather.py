"""Queries on weather observations and forecasts."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.time import Instant
from app.domain.weather import OBSERVED, WeatherVersions
from app.store import bulk
from app.store.tables import weather


def _within(key: int, start: Instant, end: Instant) -> sa.Select[*tuple[Any, ...]]:
    return (
        sa.select(*list(weather.c)[1:])
        .where(weather.c.substation_key == key, weather.c.time >= start, weather.c.time < end)
        .order_by(weather.c.time, weather.c.issued_at)
    )


def _fetch(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> WeatherVersions:
    rows = bulk.fetch(connection, query)
    return WeatherVersions(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2:])


def between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int | None = None
) -> WeatherVersions:
    return _fetch(connection, _within(key, start, end).limit(limit))


def forecasts_between(connection: sa.Connection, key: int, start: Instant, end: Instant) -> WeatherVersions:
    return _fetch(connection, _within(key, start, end).where(weather.c.issued_at != OBSERVED))


def merge(connection: sa.Connection, key: int, issued_at: Instant, time: Integers, values: Matrix) -> Integers:
    """Lays values over one version, where NaN erases nothing. Returns the times at which anything changed."""
    stored = _fetch(connection, _within(key, int(time[0]), int(time[-1]) + 1).where(weather.c.issued_at == issued_at))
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
