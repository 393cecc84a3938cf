"""Storing load and weather: all of an upload, or none of it."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.errors import Notice, counted
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, LATEST, MINUTE, Instant, floor_hour, iso
from app.readers.steps import seconds_of
from app.readers.table import Table
from app.readers.uploads import LoadOptions, WeatherOptions, read_load, read_weather
from app.services.context import Context
from app.store import load, substations, weather

BACKFILL_AGE = 3 * DAY
"""Weather for hours older than this is history to learn from. Newer weather is routine, and waits for the night."""


@dataclass(frozen=True)
class Receipt:
    stored: int
    changed: int
    start: Instant | None
    end: Instant | None
    warnings: tuple[Notice, ...]


def store_load(context: Context, substation: Substation, content: bytes, options: LoadOptions) -> Receipt:
    now = context.clock()
    table, options = read_load(content, options, substation.timezone, now)
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        declared = options.interval_minutes or substation.settings.interval_minutes
        seconds = seconds_of(table, declared, _neighbour(connection, substation.key, int(table.time[0])))
        readings = Readings(table.time, seconds, table.values[:, 0])[table.has_value]
        warnings = table.warnings + _missing_values(table)
        if not len(readings):
            return Receipt(0, 0, None, None, warnings)
        added, removed = load.replace(connection, substation.key, readings, guessed=not declared)
        warnings += _incomplete_hours(connection, substation, readings)
        # Readings within the current hour change no forecast, unless that hour is about to end.
        if len(added) and added.start[0] < floor_hour(now + 5 * MINUTE, substation.timezone):
            substations.inputs_changed(connection, substation.key)
        substations.history_changed(connection, substation.key, float(added.seconds.sum() / HOUR))
    warnings += _replaced_others(added, removed)
    return Receipt(len(readings), len(added), int(readings.start[0]), int(readings.end[-1]), warnings)


def store_weather(context: Context, substation: Substation, content: bytes, options: WeatherOptions) -> Receipt:
    now = context.clock()
    upload = read_weather(content, options, substation.timezone, now)
    table = upload.table
    if not len(table):
        return Receipt(0, 0, None, None, table.warnings)
    changed: Integers = table.time[:0]
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        if upload.issued_at is not None or not _repeats_newest_forecast(connection, substation.key, table):
            issued_at = now if upload.issued_at is None else upload.issued_at
            changed = weather.merge(connection, substation.key, issued_at, table.time, table.values)
        if len(changed):
            substations.inputs_changed(connection, substation.key)
        if substation.has_a_day_of_load:
            backfilled = np.unique(changed[changed < now - BACKFILL_AGE] // HOUR)
            substations.history_changed(connection, substation.key, len(backfilled))
    step = int(np.diff(table.time[-2:]).min(initial=HOUR))
    return Receipt(len(table), len(changed), int(table.time[0]), int(table.time[-1]) + step, table.warnings)


def _neighbour(connection: sa.Connection, key: int, time: Instant) -> Readings:
    before = load.last_before(connection, key, time + 1)
    return before if len(before) else load.between(connection, key, time, LATEST, limit=1)


def _missing_values(table: Table) -> tuple[Notice, ...]:
    blank = table.time[~table.has_value]
    if not len(blank):
        return ()
    return (Notice("missing_values", f"No value in {counted(len(blank), 'row')}, the first for {iso(blank[0])}."),)


def _incomplete_hours(connection: sa.Connection, substation: Substation, readings: Readings) -> tuple[Notice, ...]:
    """Readings that are taken for shorter than they are leave their hours without a value."""
    end = floor_hour(int(readings.start[-1]), substation.timezone)
    first = max(floor_hour(int(readings.start[0]), substation.timezone) - HOUR, end - DAY)
    stored = load.between(connection, substation.key, first, end)
    begun = np.unique((stored.start - first) // HOUR)
    if not len(begun) or np.isfinite(stored.hourly(first, (end - first) // HOUR)[begun]).any():
        return ()
    message = (
        f"The readings before {iso(end)} are stored as {stored.seconds[-1] / MINUTE:g} minutes long, and cover under "
        "half of each hour, so those hours have no value. If they last longer, send them again with interval_minutes."
    )
    return (Notice("incomplete_hours", message),)


def _replaced_others(added: Readings, removed: Readings) -> tuple[Notice, ...]:
    """A corrected value needs no word, but readings that gave way to ones of another step do."""
    others = removed[~np.isin(removed.seconds, added.seconds)]
    if not len(others):
        return ()
    message = (
        f"These readings replaced {counted(len(others), 'stored reading')} of another step, from "
        f"{iso(others.start[0])} on. If the step was misjudged, send both again with interval_minutes."
    )
    return (Notice("replaced", message),)


def _repeats_newest_forecast(connection: sa.Connection, key: int, table: Table) -> bool:
    stored = weather.forecasts_between(connection, key, int(table.time[0]), int(table.time[-1]) + 1)
    for column, values in enumerate(table.values.T):
        given = ~np.isnan(values)
        newest = stored[stored.best(column, stored.issued_at)]
        if not np.array_equal(newest.values[np.isin(newest.time, table.time[given]), column], values[given]):
            return False
    return True
