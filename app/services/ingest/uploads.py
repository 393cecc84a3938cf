"""Stores an upload of load or weather for one substation. Either all of it is stored, or none of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers, Matrix
from app.domain.errors import Notice, UnitInUse
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, LATEST, MINUTE, Instant, floor_hour, iso
from app.domain.weather import OBSERVED
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.readers.load import read_load
from app.readers.options import Defaults, LoadOptions, WeatherOptions
from app.readers.parsed import ParsedReadings
from app.readers.weather import WeatherUpload, read_weather
from app.services.context import Context
from app.services.ingest import load_warnings, plots
from app.services.ingest.comparison.warnings import unlike_history
from app.services.ingest.load_changes import LoadChange, change_by
from app.services.ingest.weather_check import checked_against_history
from app.store import load, models, shared_weather, substations, weather

BACKFILL_AGE = 3 * DAY
"""Weather older than this is new history, and counts towards retraining. Newer weather waits for the nightly training.
"""

HOUR_END_MARGIN = 5 * MINUTE
"""Readings within the current hour change no forecast, unless that hour ends within this margin.

A larger margin would cause more needless revisions. A smaller one could miss a meter that reports just early.
"""

SEND_ELSEWHERE = "Send the weather to"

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
    plot: plots.Plot | None = None

    @property
    def stored(self) -> int:
        return 0 if self.dry_run else self.found


def defaults_for(context: Context, substation: Substation) -> Defaults:
    with context.database.read() as connection:
        last = load.last_before(connection, substation.key, LATEST)
    settings, stored = substation.settings, max(int(last.seconds[0]), MINUTE) if len(last) else None
    return Defaults(
        settings.timezone, settings.unit, context.clock(), settings.interval_minutes, stored, settings.readings
    )


def store_load(context: Context, substation: Substation, content: bytes, options: LoadOptions) -> Receipt:
    parsed = read_load(content, options, defaults_for(context, substation))
    if substation.uses_shared_weather and any(each.code == "weather_not_stored" for each in parsed.warnings):
        parsed = with_weather_left_out(parsed)
    return store(context, substation, parsed, [], dry_run=options.dry_run)[0]


def with_weather_left_out(parsed: ParsedReadings) -> ParsedReadings:
    """Explains why the weather beside the load of a substation that uses another's is not stored."""
    others = tuple(each for each in parsed.warnings if each.code != "weather_not_stored")
    message = "Only the load was stored, and not the file's weather, because this substation uses another's weather."
    return replace(parsed, warnings=others).with_warning("weather_not_stored", message)


def store_weather(context: Context, substation: Substation, content: bytes, options: WeatherOptions) -> Receipt:
    substation.check_own_weather(SEND_ELSEWHERE)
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
        current.check_own_weather(SEND_ELSEWHERE)
        upload = checked_against_history(connection, current, upload, now)
        changed = 0 if dry_run else put_weather(connection, current, upload, now)
        seconds = np.full(len(upload.parsed), min(upload.parsed.usual_step, HOUR))
        kind = {"kind": "observed" if upload.issued_at == OBSERVED else "forecast"}
        receipt = receipt_of(replace(upload.parsed, read_as=upload.parsed.read_as | kind), seconds, changed, dry_run)
        receipts.append(
            replace(receipt, plot=plots.of_weather(connection, current, upload.parsed) if dry_run else None)
        )
    return receipts


def delete_load(context: Context, substation: Substation, start: Instant, end: Instant) -> int:
    """Deletes the readings that start in the range. Models that learnt from them are trained again."""
    with context.database.write() as connection:
        substations.reread(connection, substation.key, lock=True).check_not_a_group("load", "Delete the readings of")
        if deleted := load.delete(connection, substation, start, end):
            substations.inputs_changed(connection, substation.key)
            substations.history_changed(connection, substation.key, TRAINING_HOURS)
            left = substations.reread(connection, substation.key).load_end or 0
            stored = models.of_substation(connection, substation.key)
            models.delete(connection, [model.id for model in stored if model.trained_until > left + HOUR])
        return deleted


def _put_load(
    connection: sa.Connection, substation: Substation, parsed: ParsedReadings, now: Instant, *, dry_run: bool
) -> Receipt:
    substation.check_not_a_group("load", "Send the readings to")
    change = change_by(connection, substation, parsed)
    warnings = (
        *parsed.warnings,
        *load_warnings.missing_values(parsed),
        *load_warnings.never_positive(change.load),
        *change.warnings,
        *unlike_history(connection, substation, change, parsed),
    )
    sent, read_as = change.readings, parsed.read_as | {"readings": change.kind}
    parsed = replace(parsed, time=sent.start, values=sent.value[:, None], warnings=warnings, read_as=read_as)
    receipt = receipt_of(parsed, sent.seconds, 0 if dry_run else change.changed, dry_run)
    if change.kind == "cumulative" and len(sent):
        preview = _first_rows(change.load.start, ("load",), change.load.value[:, None]) if dry_run else []
        receipt = replace(receipt, end=int(sent.start[-1]), preview=preview)
    if dry_run:
        return replace(receipt, plot=plots.of_load(connection, substation, change.load))
    load.swap(connection, substation.key, change.before, change.after)
    _note_new_load(connection, substation, change, now)
    return receipt


def _note_new_load(connection: sa.Connection, substation: Substation, change: LoadChange, now: Instant) -> None:
    if (first := change.first_changed) is None:
        return
    if first < floor_hour(now + HOUR_END_MARGIN, substation.timezone):
        substations.inputs_changed(connection, substation.key)
    else:
        outdates = first < substation.running_interval(now + MINUTE)
        substations.running_hour_changed(connection, substation.key, outdates_update=outdates)
    substations.history_changed(connection, substation.key, change.new_hours)


def put_weather(connection: sa.Connection, substation: Substation, upload: WeatherUpload, now: Instant) -> int:
    """Stores weather, and returns how many rows changed. The caller must have locked the substation."""
    parsed = upload.parsed
    for earlier in upload.earlier:
        put_weather(connection, substation, earlier, now)
    if not len(parsed) or (upload.issued_at is None and _repeats_newest_forecast(connection, substation.key, parsed)):
        return 0
    issued_at = parsed.time - upload.lead if upload.lead else now if upload.issued_at is None else upload.issued_at
    if len(changed := weather.merge(connection, substation.key, issued_at, parsed.time, parsed.values)):
        note_new_weather(connection, substation, changed, now)
    return len(changed)


def backfilled_hours(changed: Integers, now: Instant) -> int:
    """Counts the hours among the `changed` times that are old enough to count towards a training."""
    return len(np.unique(changed[changed < now - BACKFILL_AGE] // HOUR))


def note_new_weather(connection: sa.Connection, substation: Substation, changed: Integers, now: Instant) -> None:
    """Outdates the forecasts that use its weather, and counts the older of the `changed` hours towards a training."""
    hours = backfilled_hours(changed, now)
    shared_weather.changed(connection, substation.key, hours)
    if substation.has_a_day_of_load:
        substations.history_changed(connection, substation.key, hours)


def receipt_of(parsed: ParsedReadings, seconds: Integers, changed: int, dry_run: bool) -> Receipt:
    if not len(parsed):
        return Receipt(0, 0, None, None, parsed.warnings, parsed.read_as, dry_run, [])
    preview = _first_rows(parsed.time, parsed.fields, parsed.values) if dry_run else []
    read_as = parsed.read_as | {"interval_minutes": float(np.median(seconds)) / MINUTE}
    start, end = int(parsed.time[0]), int(parsed.time[-1] + seconds[-1])
    return Receipt(len(parsed), changed, start, end, parsed.warnings, read_as, dry_run, preview)


def _first_rows(times: Integers, fields: tuple[str, ...], values: Matrix) -> list[dict[str, Any]]:
    return [
        {"timestamp": iso(time)}
        | {name: float(f"{x:.12g}") for name, x in zip(fields, row, strict=True) if not np.isnan(x)}
        for time, row in zip(times[:PREVIEW_ROWS], values, strict=False)
    ]


def _repeats_newest_forecast(connection: sa.Connection, key: int, parsed: ParsedReadings) -> bool:
    stored = weather.forecasts_between(connection, key, int(parsed.time[0]), int(parsed.time[-1]) + 1)
    for column, values in enumerate(parsed.values.T):
        given = ~np.isnan(values)
        newest = stored[stored.best(column, stored.issued_at)]
        if not np.array_equal(newest.values[np.isin(newest.time, parsed.time[given]), column], values[given]):
            return False
    return True
