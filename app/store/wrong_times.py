"""Queries on the rows whose times are still to come, which a clock that was ahead may have left behind."""

import numpy as np
import sqlalchemy as sa

from app.domain.time import EARLIEST, HOUR, LATEST, Instant
from app.store import weather
from app.store.tables import forecast_updates, forecasts, models


def last_origin(connection: sa.Connection, key: int, until: Instant) -> Instant:
    """Returns the last origin up to that time from which a forecast is stored, or 0 if there is none."""
    mine = forecasts.c.substation_key == key, forecasts.c.origin <= until
    return connection.scalar(sa.select(sa.func.max(forecasts.c.origin)).where(*mine)) or 0


def has_next_forecast(connection: sa.Connection, key: int, after: Instant) -> bool:
    """Whether a forecast is stored from the first hour that starts after that time."""
    return last_origin(connection, key, after + HOUR) > after


def take_back(connection: sa.Connection, key: int, now: Instant, after: Instant) -> None:
    """Deletes what the service made for times `after`, and dates what users sent then to `now`."""
    for table in (forecast_updates, forecasts):
        connection.execute(sa.delete(table).where(table.c.substation_key == key, table.c.origin > after))
    made_then = models.c.substation_key == key, models.c.created_at > after
    connection.execute(sa.update(models).where(*made_then).values(created_at=now))

    weather.delete_between(connection, key, now - HOUR + 1, LATEST, "open-meteo", "observed")  # they were forecasts
    fetched = weather.forecasts_between(connection, key, EARLIEST, LATEST, "open-meteo")
    weather.delete(connection, key, fetched[fetched.issued_at > after], "open-meteo")

    sent = weather.forecasts_between(connection, key, EARLIEST, LATEST)
    for issued_at in np.unique(sent.issued_at[sent.issued_at > after]):
        issue = sent[sent.issued_at == issued_at]
        weather.delete(connection, key, issue)
        weather.merge(connection, key, now, issue.time, issue.values)
