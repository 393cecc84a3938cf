"""Storing load and weather: all of an upload, or none of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.errors import Notice, UnitInUse, counted
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, LATEST, MINUTE, Instant, floor_hour, iso
from app.domain.weather import OBSERVED
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.readers.load import read_load
from app.readers.options import Defaults, LoadOptions, WeatherOptions
from app.readers.parsed import Table
from app.readers.steps import seconds_of
from app.readers.weather import WeatherUpload, read_weather
from app.services.context import Context
from app.store import load, models, substations, weather

BACKFILL_AGE = 3 * DAY
"""Weather for hours older than this is history to learn from. Newer weather is routine, and waits for the night."""

NEGATIVE_SPAN = 2 * DAY
"""Backfeed from the sun ends each night, so load that is never positive for so long may have the wrong sign."""

PREVIEW_ROWS = 10


@dataclass(frozen=True)
class Receipt:
    found: int
    changed: int
    start: Instant | None
    end: Instant | None
    warnings: tuple[Notice, ...]
    read_as: dict[str, Any]
    dry_run: bool
    preview: list[dict[str, Any]]

    @property
    def stored(self) -> int:
        return 0 if self.dry_run else self.found


def defaults_for(context: Context, substation: Substation) -> Defaults:
    with context.database.read() as connection:
        last = load.last_before(connection, substation.key, LATEST)
    settings, stored = substation.settings, int(last.seconds[0]) if len(last) else None
    return Defaults(settings.timezone, settings.unit, context.clock(), settings.interval_minutes, stored)


def store_load(context: Context, substation: Substation, content: bytes, options: LoadOptions) -> Receipt:
    table = read_load(content, options, defaults_for(context, substation))
    return store(context, substation, table, [], dry_run=options.dry_run)[0]


def store_weather(context: Context, substation: Substation, content: bytes, options: WeatherOptions) -> Receipt:
    upload = read_weather(content, options, defaults_for(context, substation))
    return store(context, substation, None, [upload], dry_run=options.dry_run)[0]


def store(
    context: Context, substation: Substation, table: Table | None, uploads: list[WeatherUpload], *, dry_run: bool
) -> list[Receipt]:
    """Load and weather, in one transaction."""
    with context.database.read() if dry_run else context.database.write() as connection:
        return put(connection, substation, table, uploads, context.clock(), dry_run=dry_run)


def put(
    connection: sa.Connection,
    substation: Substation,
    table: Table | None,
    uploads: list[WeatherUpload],
    now: Instant,
    *,
    dry_run: bool,
) -> list[Receipt]:
    current = substations.reread(connection, substation.key, lock=not dry_run)
    if current.settings.unit != substation.settings.unit:
        raise UnitInUse("The substation's unit changed during this upload. Send it again.")
    receipts = [] if table is None else [_put_load(connection, current, table, now, dry_run=dry_run)]
    for upload in uploads:
        current = substations.reread(connection, current.key)
        changed = 0 if dry_run else put_weather(connection, current, upload, now)
        seconds = np.full(len(upload.table), min(upload.table.usual_step, HOUR))
        kind = {"kind": "observed" if upload.issued_at == OBSERVED else "forecast"}
        receipts.append(
            _receipt(replace(upload.table, described=upload.table.described | kind), seconds, changed, dry_run)
        )
    return receipts


def delete_load(context: Context, substation: Substation, start: Instant, end: Instant) -> int:
    """The readings that start in the range. Models that learnt from them are trained again."""
    with context.database.write() as connection:
        substations.reread(connection, substation.key, lock=True)
        if deleted := load.delete(connection, substation.key, start, end):
            substations.inputs_changed(connection, substation.key)
            substations.history_changed(connection, substation.key, TRAINING_HOURS)
            left = substations.reread(connection, substation.key).load_end or 0
            stored = models.of_substation(connection, substation.key)
            models.delete(connection, [model.id for model in stored if model.trained_until > left + HOUR])
        return deleted


def _put_load(
    connection: sa.Connection, substation: Substation, table: Table, now: Instant, *, dry_run: bool
) -> Receipt:
    seconds = seconds_of(table, _neighbour(connection, substation.key, int(table.time[0])))
    table = replace(table, seconds=seconds, warnings=table.warnings + _missing_values(table))
    if table.is_energy:
        table = replace(table, values=table.values * (HOUR / seconds)[:, None])
    seconds, table = seconds[table.has_value], table[table.has_value]
    table = replace(table, warnings=table.warnings + _never_positive(table, seconds))
    if dry_run or not len(table):
        return _receipt(table, seconds, 0, dry_run)
    readings = Readings(table.time, seconds, table.values[:, 0])
    added, removed = load.replace(connection, substation.key, readings, guessed=not table.declared_minutes)
    # Readings within the current hour change no forecast, unless that hour is about to end.
    if len(added) and added.start[0] < floor_hour(now + 5 * MINUTE, substation.timezone):
        substations.inputs_changed(connection, substation.key)
    substations.history_changed(connection, substation.key, float(added.seconds.sum() / HOUR))
    warnings = table.warnings + _incomplete_hours(connection, substation, readings) + _replaced_others(added, removed)
    return _receipt(replace(table, warnings=warnings), seconds, len(added), dry_run)


def put_weather(connection: sa.Connection, substation: Substation, upload: WeatherUpload, now: Instant) -> int:
    """Returns how many rows changed. The substation must be locked."""
    table = upload.table
    if not len(table) or (upload.issued_at is None and _repeats_newest_forecast(connection, substation.key, table)):
        return 0
    issued_at = now if upload.issued_at is None else upload.issued_at
    if len(changed := weather.merge(connection, substation.key, issued_at, table.time, table.values)):
        substations.inputs_changed(connection, substation.key)
    if substation.has_a_day_of_load:
        substations.history_changed(
            connection, substation.key, len(np.unique(changed[changed < now - BACKFILL_AGE] // HOUR))
        )
    return len(changed)


def _receipt(table: Table, seconds: Integers, changed: int, dry_run: bool) -> Receipt:
    if not len(table):
        return Receipt(0, 0, None, None, table.warnings, table.described, dry_run, [])
    preview = [
        {"timestamp": iso(time)}
        | {name: float(f"{x:.12g}") for name, x in zip(table.fields, row, strict=True) if not np.isnan(x)}
        for time, row in zip(table.time[: PREVIEW_ROWS * dry_run], table.values, strict=False)
    ]
    read_as = table.described | {"interval_minutes": float(np.median(seconds)) / MINUTE}
    start, end = int(table.time[0]), int(table.time[-1] + seconds[-1])
    return Receipt(len(table), changed, start, end, table.warnings, read_as, dry_run, preview)


def _neighbour(connection: sa.Connection, key: int, time: Instant) -> Readings:
    before = load.last_before(connection, key, time + 1)
    return before if len(before) else load.between(connection, key, time, LATEST, limit=1)


def _missing_values(table: Table) -> tuple[Notice, ...]:
    blank = table.time[~table.has_value]
    if not len(blank):
        return ()
    return (Notice("missing_values", f"No value in {counted(len(blank), 'row')}, the first for {iso(blank[0])}."),)


def _never_positive(table: Table, seconds: Integers) -> tuple[Notice, ...]:
    if seconds.sum() < NEGATIVE_SPAN or (table.values > 0).any() or not table.values.any():
        return ()
    message = (
        f"In {counted(int(seconds.sum() // DAY), 'day')} of readings, the load is never positive. Unless this is a "
        "generator, its sign may be reversed. To turn it, send it again with scale=-1, or the opposite of the scale "
        "that you gave."
    )
    return (Notice("negative_load", message),)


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
    return (Notice("replaced_readings", message),)


def _repeats_newest_forecast(connection: sa.Connection, key: int, table: Table) -> bool:
    stored = weather.forecasts_between(connection, key, int(table.time[0]), int(table.time[-1]) + 1)
    for column, values in enumerate(table.values.T):
        given = ~np.isnan(values)
        newest = stored[stored.best(column, stored.issued_at)]
        if not np.array_equal(newest.values[np.isin(newest.time, table.time[given]), column], values[given]):
            return False
    return True
