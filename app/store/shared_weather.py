"""Queries on weather that several substations use.

A change of weather is counted only in the row of the substation that holds it, its station. The others add those counts
to their own when they are read. So an upload writes and locks one row, however many substations use its weather.
"""

from collections.abc import Collection
from functools import cache

import sqlalchemy as sa

from app.domain.substation import WeatherStation
from app.domain.time import Instant
from app.store.tables import links, substations

_STATION = substations.alias("station")
_STATIONS = sa.select(
    substations.c.id,
    substations.c.key,
    substations.c.weather_version,
    substations.c.weather_hours,
    substations.c.weather_fetched_at,
    substations.c.weather_error,
).where(substations.c.id.in_(sa.bindparam("ids", expanding=True)))


@cache
def of_its_station(counter: str) -> sa.ColumnElement[int]:
    """In a statement on substations, this is a counter of the row's station, or 0 if the row has its own weather."""
    query = (
        sa.select(_STATION.c[counter])
        .join_from(links, _STATION, links.c.target_key == _STATION.c.key)
        .where(links.c.substation_key == substations.c.key, links.c.kind == "weather")
    )
    return sa.func.coalesce(query.correlate(substations).scalar_subquery(), 0)


def stations(connection: sa.Connection, ids: Collection[str]) -> dict[str, WeatherStation]:
    rows = connection.execute(_STATIONS, {"ids": list(ids)}) if ids else ()
    return {
        id: WeatherStation(key, version, hours, fetched_at, is_failing=error is not None)
        for id, key, version, hours, fetched_at, error in rows
    }


def changed(connection: sa.Connection, key: int, hours_of_history: int = 0) -> None:
    """Outdates the forecasts of a substation and of all that use its weather. The hours count towards a training."""
    counted = {"inputs_version": 1, "weather_version": 1, "weather_hours": hours_of_history}
    values = {name: substations.c[name] + count for name, count in counted.items()}
    connection.execute(sa.update(substations).where(substations.c.key == key).values(values))


def first_trained_user(connection: sa.Connection, key: int) -> int | None:
    """The key of the oldest substation that uses this one's weather and is trained nightly."""
    query = _of_users(sa.func.min(substations.c.key), key).where(substations.c.trainings > 0)
    first: int | None = connection.scalar(query)
    return first


def load_end_of_users(connection: sa.Connection, key: int) -> Instant | None:
    end: Instant | None = connection.scalar(_of_users(sa.func.max(substations.c.load_end), key))
    return end


def _of_users(aggregate: sa.ColumnElement[int], key: int) -> sa.Select[int]:
    users = sa.select(aggregate).join_from(links, substations, links.c.substation_key == substations.c.key)
    return users.where(links.c.target_key == key, links.c.kind == "weather")
