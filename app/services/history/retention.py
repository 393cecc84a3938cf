"""Deletes data that is older than the retention settings allow. Load readings and observed weather never expire."""

import numpy as np

from app.domain.time import DAY, EARLIEST, Instant
from app.domain.weather import VARIABLES
from app.services.context import Context
from app.store import forecasts, jobs, updates, weather


def prune(context: Context, key: int) -> None:
    """Deletes one substation's expired rows. Old models are not deleted here, but when a new one is stored."""
    settings, now = context.settings, context.clock()
    with context.database.write() as connection:
        if settings.keep_forecast_days:
            oldest = now - settings.keep_forecast_days * DAY
            forecasts.delete_before(connection, key, oldest)
            updates.delete_before(connection, key, oldest)
        if settings.keep_job_days:
            jobs.delete_finished(connection, key, now - settings.keep_job_days * DAY)
    if settings.keep_weather_version_days:
        _thin_weather(context, key, now - settings.keep_weather_version_days * DAY)


def _thin_weather(context: Context, key: int, before: Instant) -> None:
    """An older hour keeps three forecasts of each variable: the first, the last from a day ahead, and the last."""
    with context.database.read() as connection:
        old = weather.forecasts_between(connection, key, EARLIEST, before)
    issued = old.issued_at
    merits = issued.max(initial=0) - issued, np.where(issued <= old.time - DAY, issued, -1), issued
    surplus = np.ones(len(old), dtype=bool)
    for column in range(len(VARIABLES)):
        for merit in merits:
            surplus[old.best(column, merit)] = False
    if surplus.any():
        with context.database.write() as connection:
            weather.delete(connection, key, old[surplus])
