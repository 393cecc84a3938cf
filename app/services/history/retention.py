"""Deletes data that is older than the retention settings allow. Load and other history never expire."""

from itertools import product

import numpy as np

from app.domain.arrays import Integers
from app.domain.driver import HISTORY
from app.domain.time import DAY, EARLIEST, Instant
from app.domain.weather import PREVIOUS_RUNS_KEPT, SOURCES, VARIABLES
from app.domain.weather_names import Source
from app.services.context import Context
from app.store import drivers, forecasts, jobs, shared_weather, substations, updates, weather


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
        before = now - settings.keep_weather_version_days * DAY
        for holder, source in product(_whose_weather_to_thin(context, key), SOURCES):
            _thin_weather(context, holder, source, before)
        _thin_drivers(context, key, before)


def _whose_weather_to_thin(context: Context, key: int) -> list[int]:
    """A station without load has no nightly training, so one of the substations that use it thins its weather too."""
    with context.database.read() as connection:
        station = substations.reread(connection, key).station
        return (
            [key, station.key]
            if station and shared_weather.first_trained_user(connection, station.key) == key
            else [key]
        )


def _thin_weather(context: Context, key: int, source: Source, before: Instant) -> None:
    """An older hour keeps three forecasts of each variable: the first, the last from a day ahead, and the last.

    A provider's previous runs are spared for as long as they would be fetched, since backtests need each age.
    """
    with context.database.read() as connection:
        old = weather.forecasts_between(connection, key, EARLIEST, before, source)
        ends = substations.reread(connection, key).load_end, shared_weather.load_end_of_users(connection, key)
    load_end = max(filter(None, ends), default=before)
    merits = _merits(old.time, old.issued_at)
    surplus = ~(old.is_previous_run & (old.time >= load_end - PREVIOUS_RUNS_KEPT) & (source != "upload"))
    for column in range(len(VARIABLES)):
        for merit in merits:
            surplus[old.best(column, merit)] = False
    if surplus.any():
        with context.database.write() as connection:
            weather.delete(connection, key, old[surplus], source)


def _thin_drivers(context: Context, key: int, before: Instant) -> None:
    """An older time keeps its history, and the same three issues as weather does."""
    with context.database.read() as connection:
        found = drivers.of_substation(connection, key).values()
        stored = {each.key: drivers.between(connection, each.key, EARLIEST, before) for each in found}
    for driver_key, versions in stored.items():
        old = versions[versions.issued_at != HISTORY]
        surplus = np.ones(len(old), dtype=bool)
        for merit in _merits(old.time, old.issued_at):
            surplus[old.winners(merit)[0]] = False
        if surplus.any():
            with context.database.write() as connection:
                drivers.delete_versions(connection, driver_key, old[surplus])


def _merits(time: Integers, issued: Integers) -> tuple[Integers, ...]:
    """Three rankings of a time's issues, which put on top the first, the last from a day ahead, and the last."""
    return issued.max(initial=0) - issued, np.where(issued <= time - DAY, issued, -1), issued
