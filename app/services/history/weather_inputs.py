"""Reads the versions of the weather that a timeline is built from."""

import sqlalchemy as sa

from app.domain.time import HOUR, Instant
from app.domain.weather import SOURCES, WeatherVersions
from app.forecasting.inputs.weather.correction import LEARNING_HOURS
from app.forecasting.inputs.weather.hourly import LONGEST_BRIDGE
from app.store import weather


def read_weather(
    connection: sa.Connection, key: int, start: Instant, end: Instant
) -> tuple[WeatherVersions, WeatherVersions]:
    """Returns what was uploaded, and what was fetched.

    If anything was fetched, both begin with the last weeks of measurements before the range, to compare the two by.
    """
    start, end = start - HOUR, end + LONGEST_BRIDGE * HOUR
    uploaded, fetched = (weather.between(connection, key, start, end, source=each) for each in SOURCES)
    if not len(fetched) or (last := weather.last_measured(connection, key, start)) is None:
        return uploaded, fetched
    span = last - (LEARNING_HOURS + 1) * HOUR, min(start, last + 2 * HOUR)
    measured, modelled = (weather.observations_between(connection, key, *span, each) for each in SOURCES)
    return measured.merged_with(uploaded), modelled.merged_with(fetched)
