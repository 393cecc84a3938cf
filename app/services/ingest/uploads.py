"""Stores an upload of load or weather for one substation. Either all of it is stored, or none of it."""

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
from app.readers.parsed import ParsedReadings
from app.readers.steps import seconds_of
from app.readers.weather import WeatherUpload, read_weather
from app.services.context import Context
from app.store import load, models, substations, weather

BACKFILL_AGE = 3 * DAY
"""Weather older than this is new history, and counts towards retraining. Newer weather waits for the nightly training.
"""

NEGATIVE_SPAN = 2 * DAY
"""Solar backfeed stops each night, so load that is never positive for this long may have the wrong sign."""

HOUR_END_MARGIN = 5 * MINUTE
"""Readings within the current hour change no forecast, unless that hour ends within this margin.

A larger margin would cause more needless revisions. A smaller one could miss a meter that reports just early.
"""

PREVIEW_ROWS = 10
"""A dry run shows this many readings, which is enough to check the times and the unit at a glance."""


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
    parsed = read_load(content, options, defaults_for(context, substation))
    return store(context, substation, parsed, [], dry_run=options.dry_run)[0]


def store_weather(context: Context, substation: Substation, content: bytes, options: WeatherOptions) -> Receipt:
    upload = read_weather(content, options, defaults_for(context, substation))
    return store(context, substation, None, [upload], dry_run=options.dry_run)[0]


def store(
    context: Context,
    substation: Substation,
    parsed: ParsedReadings | None,
    uploads: list[WeatherUpload],
    *,
    dry_run: bool,
) -> list[Receipt]:
    """Stores load and weather in one transaction, and returns a receipt for each part."""
    with context.database.read() if dry_run else context.database.write() as connection:
        return put(connection, substation, parsed, uploads, context.clock(), dry_run=dry_run)


def put(
    connection: sa.Connection,
    substation: Substation,
    parsed: ParsedReadings | None,
    uploads: list[WeatherUpload],
    now: Instant,
    *,
    dry_run: bool,
) -> list[Receipt]:
    """Does the work of `store` within the caller's transaction."""
    current = substations.reread(connection, substation.key, lock=not dry_run)
    if current.settings.unit != substation.settings.unit:
        raise UnitInUse("The substation's unit changed during this upload. Send it again.")
    receipts = [] if parsed is None else [_put_load(connection, current, parsed, now, dry_run=dry_run)]
    for upload in uploads:
        current = substations.reread(connection, current.key)
        changed = 0 if dry_run else put_weather(connection, current, upload, now)
        seconds = np.full(len(upload.parsed), min(upload.parsed.usual_step, HOUR))
        kind = {"kind": "observed" if upload.issued_at == OBSERVED else "forecast"}
        receipts.append(
            _receipt(replace(upload.parsed, read_as=upload.parsed.read_as | kind), seconds, changed, dry_run)
        )
    return receipts


def delete_load(context: Context, substation: Substation, start: Instant, end: Instant) -> int:
    """Deletes the readings that start in the range. Models that learnt from them are trained again."""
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
    connection: sa.Connection, substation: Substation, parsed: ParsedReadings, now: Instant, *, dry_run: bool
) -> Receipt:
    seconds = seconds_of(parsed, _neighbour(connection, substation.key, int(parsed.time[0])))
    parsed = replace(parsed, seconds=seconds, warnings=parsed.warnings + _missing_values(parsed))
    if parsed.is_energy:
        parsed = replace(parsed, values=parsed.values * (HOUR / seconds)[:, None])
    seconds, parsed = seconds[parsed.has_value], parsed[parsed.has_value]
    parsed = replace(parsed, warnings=parsed.warnings + _never_positive(parsed, seconds))
    if dry_run or not len(parsed):
        return _receipt(parsed, seconds, 0, dry_run)
    readings = Readings(parsed.time, seconds, parsed.values[:, 0])
    added, removed = load.replace(connection, substation.key, readings, guessed=not parsed.declared_minutes)
    if len(added) and added.start[0] < floor_hour(now + HOUR_END_MARGIN, substation.timezone):
        substations.inputs_changed(connection, substation.key)
    elif len(added):
        outdates = added.start[0] < substation.running_interval(now + MINUTE)
        substations.running_hour_changed(connection, substation.key, outdates_update=outdates)
    substations.history_changed(connection, substation.key, float(added.seconds.sum() / HOUR))
    warnings = parsed.warnings + _incomplete_hours(connection, substation, readings) + _replaced_others(added, removed)
    return _receipt(replace(parsed, warnings=warnings), seconds, len(added), dry_run)


def put_weather(connection: sa.Connection, substation: Substation, upload: WeatherUpload, now: Instant) -> int:
    """Stores weather, and returns how many rows changed. The caller must have locked the substation."""
    parsed = upload.parsed
    if not len(parsed) or (upload.issued_at is None and _repeats_newest_forecast(connection, substation.key, parsed)):
        return 0
    issued_at = now if upload.issued_at is None else upload.issued_at
    if len(changed := weather.merge(connection, substation.key, issued_at, parsed.time, parsed.values)):
        substations.inputs_changed(connection, substation.key)
    if substation.has_a_day_of_load:
        substations.history_changed(
            connection, substation.key, len(np.unique(changed[changed < now - BACKFILL_AGE] // HOUR))
        )
    return len(changed)


def _receipt(parsed: ParsedReadings, seconds: Integers, changed: int, dry_run: bool) -> Receipt:
    if not len(parsed):
        return Receipt(0, 0, None, None, parsed.warnings, parsed.read_as, dry_run, [])
    preview = [
        {"timestamp": iso(time)}
        | {name: float(f"{x:.12g}") for name, x in zip(parsed.fields, row, strict=True) if not np.isnan(x)}
        for time, row in zip(parsed.time[: PREVIEW_ROWS * dry_run], parsed.values, strict=False)
    ]
    read_as = parsed.read_as | {"interval_minutes": float(np.median(seconds)) / MINUTE}
    start, end = int(parsed.time[0]), int(parsed.time[-1] + seconds[-1])
    return Receipt(len(parsed), changed, start, end, parsed.warnings, read_as, dry_run, preview)


def _neighbour(connection: sa.Connection, key: int, time: Instant) -> Readings:
    before = load.last_before(connection, key, time + 1)
    return before if len(before) else load.between(connection, key, time, LATEST, limit=1)


def _missing_values(parsed: ParsedReadings) -> tuple[Notice, ...]:
    blank = parsed.time[~parsed.has_value]
    if not len(blank):
        return ()
    return (
        Notice(
            "missing_values", f"The value is missing in {counted(len(blank), 'row')}. The first is for {iso(blank[0])}."
        ),
    )


def _never_positive(parsed: ParsedReadings, seconds: Integers) -> tuple[Notice, ...]:
    if seconds.sum() < NEGATIVE_SPAN or (parsed.values > 0).any() or not parsed.values.any():
        return ()
    message = (
        f"The load is never positive in {counted(int(seconds.sum() // DAY), 'day')} of readings. Unless this is a "
        "generator, its sign may be reversed. To correct that, send the readings again with scale=-1, or with the "
        "opposite of the scale that you gave."
    )
    return (Notice("negative_load", message),)


def _incomplete_hours(connection: sa.Connection, substation: Substation, readings: Readings) -> tuple[Notice, ...]:
    """Warns if the readings leave their hours without a value, as they do when their length is underestimated."""
    end = floor_hour(int(readings.start[-1]), substation.timezone)
    first = max(floor_hour(int(readings.start[0]), substation.timezone) - HOUR, end - DAY)
    stored = load.between(connection, substation.key, first, end)
    begun = np.unique((stored.start - first) // HOUR)
    if not len(begun) or np.isfinite(stored.hourly(first, (end - first) // HOUR)[begun]).any():
        return ()
    message = (
        f"The readings before {iso(end)} are stored as {stored.seconds[-1] / MINUTE:g} minutes long. They cover less "
        "than half of each hour, so those hours have no value. If the readings last longer, set interval_minutes and "
        "send them again."
    )
    return (Notice("incomplete_hours", message),)


def _replaced_others(added: Readings, removed: Readings) -> tuple[Notice, ...]:
    """Warns if stored readings were replaced by ones of another length. A corrected value needs no warning."""
    others = removed[~np.isin(removed.seconds, added.seconds)]
    if not len(others):
        return ()
    message = (
        f"These readings replaced {counted(len(others), 'stored reading')} with a different interval, starting at "
        f"{iso(others.start[0])}. If the interval was inferred wrongly, set interval_minutes and send both sets of "
        "readings again."
    )
    return (Notice("replaced_readings", message),)


def _repeats_newest_forecast(connection: sa.Connection, key: int, parsed: ParsedReadings) -> bool:
    stored = weather.forecasts_between(connection, key, int(parsed.time[0]), int(parsed.time[-1]) + 1)
    for column, values in enumerate(parsed.values.T):
        given = ~np.isnan(values)
        newest = stored[stored.best(column, stored.issued_at)]
        if not np.array_equal(newest.values[np.isin(newest.time, parsed.time[given]), column], values[given]):
            return False
    return True
