"""Reads a substation's stored data, and turns it into the timeline that a model is given."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.errors import NotEnoughHistory, counted
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import HOUR, LATEST, Instant, floor_hour, floor_interval, iso
from app.domain.weather import NO_VERSIONS
from app.forecasting.forecast import LONGEST_HORIZON
from app.forecasting.groups.load import GroupData
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.load_faults.checked import may_hold_several_scales
from app.forecasting.inputs.load_faults.fills import has_begun_to_repeat
from app.forecasting.inputs.stored import SAMPLE_AGE, SAMPLE_SECONDS, StoredData
from app.forecasting.inputs.timeline import TRAINING_HOURS, Timeline
from app.forecasting.inputs.weather_faults.screening import JUDGED_AHEAD, Site
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.services.history import measured
from app.services.history.weather_inputs import read_weather
from app.store import drivers, events, load

READINGS_A_LOOK = 130
"""Just over two hours of one-minute readings, so that one query normally finds the last complete hour."""


def place_of(substation: Substation) -> Place:
    return Place(substation.timezone, substation.settings.country, substation.settings.subdivision)


def site_of(substation: Substation) -> Site:
    latitude, longitude = substation.settings.latitude, substation.settings.longitude
    return Site(place_of(substation), None if latitude is None or longitude is None else (latitude, longitude))


def read_stored_load(connection: sa.Connection, substation: Substation, start: Instant, end: Instant) -> StoredData:
    """Reads all that is stored but the weather. Later load helps to judge the scale of the range."""
    if substation.is_group:
        members = (
            (read_stored_load(connection, each, start, end), substation.factor_of(each)) for each in substation.metered
        )
        return GroupData.of(place_of(substation), members, start, (end - start) // HOUR)
    until = min(substation.load_end or end, start + TRAINING_HOURS * HOUR)
    return _read(connection, substation, start, end, until)


def _read(
    connection: sa.Connection, substation: Substation, start: Instant, end: Instant, until: Instant
) -> StoredData:
    readings = _readings(connection, substation, start, end, until)
    first, last = int(readings.start.min(initial=start)), int(readings.start.max(initial=end))
    return StoredData(
        place=place_of(substation),
        load_start=substation.load_start,
        readings=readings,
        drivers=drivers.all_between(connection, substation.key, first, last),
        weather=NO_VERSIONS,
        events=tuple(events.of_substation(connection, substation.key)),
        site=site_of(substation),
    )


def _readings(
    connection: sa.Connection, substation: Substation, start: Instant, end: Instant, until: Instant
) -> Readings:
    """Reads the range, and up to two years around it if two small samples suggest a new scale or a long fill."""
    key, (first, last) = substation.key, (substation.load_start or start, substation.load_end or end)
    readings = load.between(connection, key, start - HOUR, end)
    earliest = min(start, max(end, until) - TRAINING_HOURS * HOUR - LONGEST_HORIZON * HOUR) - HOUR
    ends = [max(first + SAMPLE_SECONDS, start - SAMPLE_AGE)] if first < start else []
    ends += [until] if end < until <= last else []
    if not len(readings) or not ends or end - start >= TRAINING_HOURS * HOUR:
        return readings
    count = SAMPLE_SECONDS // int(readings.seconds[-1])
    samples = [load.last_before(connection, key, each, count).value for each in ends]
    hourly = readings.hourly(start, (min(end, readings.reach) - start) // HOUR + 1)
    if may_hold_several_scales(hourly, list(filter(len, samples))) or has_begun_to_repeat(readings.value, samples[0]):
        return load.between(connection, key, earliest, max(end, until))
    return readings


def read_stored(connection: sa.Connection, substation: Substation, start: Instant, end: Instant) -> StoredData:
    uploaded, fetched = read_weather(connection, substation.weather_key, start, end + JUDGED_AHEAD)
    return replace(_read(connection, substation, start, end, until=end), weather=uploaded, fetched=fetched)


def read_timeline(
    connection: sa.Connection, substation: Substation, origin: Instant, past: int, horizon: int, *, replay: bool
) -> Timeline:
    stored = read_stored(connection, substation, origin - past * HOUR, origin + horizon * HOUR)
    return stored.timeline(origin, past, horizon, replay=replay)


def end_of_load(connection: sa.Connection, substation: Substation, until: Instant = LATEST) -> Instant:
    """Returns the end of the last complete hour of load that ends by `until`."""
    until = floor_hour(until, substation.timezone)
    while len(last := measured.last_before(connection, substation, until, count=READINGS_A_LOOK)):
        first = floor_hour(int(last.start[0]), substation.timezone)
        hours = (min(until, last.reach) - first) // HOUR
        if len(known := np.flatnonzero(np.isfinite(last.known_between(first, until).finished_hourly(first, hours)))):
            return first + (int(known[-1]) + 1) * HOUR
        until = min(first + HOUR, until - HOUR)
    raise too_little_history(substation, 0, until if until < (substation.load_end or 0) else None)


def end_of_intervals(connection: sa.Connection, substation: Substation, seconds: int) -> Instant:
    """Returns the end of the last complete interval of that length."""
    last = measured.last_before(connection, substation, LATEST)
    if not len(last):
        raise too_little_history(substation, 0)
    return floor_interval(last.reach, substation.timezone, seconds)


def too_little_history(substation: Substation, hours: int, before: Instant | None = None) -> NotEnoughHistory:
    if substation.is_group:
        newest = max(substation.metered, key=lambda each: each.load_start or LATEST)
        stalest = min(substation.metered, key=lambda each: each.load_end or 0)
        cause = f"its member '{newest.id}' has none"
        if newest.load_start and stalest.load_end:
            cause = (
                f"that of '{newest.id}' begins at {iso(newest.load_start)}, and that of '{stalest.id}' ends at "
                f"{iso(stalest.load_end)}"
            )
        return NotEnoughHistory(
            f"The group '{substation.id}' has too few hours with load from all its members"
            f"{f' before {iso(before)}' if before else ''}: {cause}. Send more history."
        )
    model = Choice.of(substation.settings, "load")
    when = f" before {iso(before)}" if before else ""
    if (substation.load_end or 0) - (substation.load_start or 0) > TRAINING_HOURS * HOUR and not before:
        when = " in the two years up to its last reading"
    more = (
        f", and {model.hours_needed // 24} days for the model {model.name}" if model.kind is not SeasonalNaive else ""
    )
    return NotEnoughHistory(
        f"'{substation.id}' has {counted(hours, 'complete hour')} of load{when}. "
        f"It needs {SeasonalNaive.hours_needed} hours for a simple forecast{more}. "
        "Send more history, or check that its readings were stored with the right length (interval_minutes)."
    )
