"""Forecasts at a step under an hour: the hour's forecast, updated with the readings of the hour that is running."""

import uuid
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app.domain.errors import HistoryTooCoarse, Unavailable
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, floor_hour
from app.forecasting.forecast import Forecast, hours_to_plan
from app.forecasting.inputs.fine import AMPLE_HOURS, FEWEST_HOURS
from app.forecasting.inputs.stored import last_transfer_news
from app.services.context import Context
from app.services.forecasts import groups, issuing
from app.services.forecasts.predicting import Mode, predict
from app.services.forecasts.storage_warning import as_unstored
from app.services.forecasts.warnings import about_readings
from app.store import drivers, events, load, substations, updates, weather


def current(context: Context, substation: Substation, hours: int) -> Forecast:
    """Returns the stored forecast at the substation's own step, and first updates it if a reading has arrived."""
    origin = substation.running_interval(context.clock())
    if substation.is_group and hours > issuing.STORED_HOURS:  # it has no plan from which later points would follow
        return of_group(context, substation, origin, hours, substation.forecast_seconds)
    return _stored(context, substation, origin, hours)


def _stored(context: Context, substation: Substation, origin: Instant, hours: int) -> Forecast:
    hourly = issuing.whole(context, substation, floor_hour(origin, substation.timezone), hours_to_plan(hours))
    if substation.is_updated(origin):
        with context.database.quick_read() as connection:
            if (stored := updates.last_revision(connection, substation.key, origin)) and stored.is_of(hourly):
                return stored.applied_to(hourly).first(hours)
    try:
        fresh = _made(context, substation, hourly, origin)
    except HistoryTooCoarse:
        with suppress(Unavailable):
            _store(context, substation, origin, None)  # so that the scheduler does not ask again for the same inputs
        raise
    if not hourly.id:  # it could not be stored, and the update has taken over its warning
        return fresh.first(hours)
    try:
        return (_store(context, substation, origin, (fresh, hourly)) or fresh).first(hours)
    except Unavailable as problem:
        return as_unstored(fresh, problem).first(hours)


def _made(context: Context, substation: Substation, hourly: Forecast, origin: Instant) -> Forecast:
    if substation.is_group:
        return of_group(context, substation, origin, issuing.STORED_HOURS, substation.forecast_seconds)
    if not (plan := hourly.plan) or plan.seconds != substation.forecast_seconds:
        raise too_coarse(substation, substation.forecast_seconds)
    # Only a lower limit makes use of the lowest load.
    has_lower_limit = any(each.lower_limit is not None for each in substation.settings.all_limits)
    made = _updated(context, substation, hourly, origin)
    return made.with_own_extremes(substation.timezone, plan.persistence, plan.own_share, lowest_too=has_lower_limit)


def of_group(context: Context, group: Substation, origin: Instant, hours: int, seconds: int) -> Forecast:
    """Adds up what the members' own routes give now: the stored forecast of each that is issued at this step."""

    def of_member(member: Substation) -> Forecast:
        if member.forecast_seconds == seconds:
            return _stored(context, member, origin, hours)
        return unstored(context, member, origin, hours, seconds, "live")

    return groups.forecast(context, group, of_member, live=True)


def unstored(
    context: Context,
    substation: Substation,
    origin: Instant,
    hours: int,
    seconds: int,
    mode: Mode,
    temperature_offset: float = 0,
) -> Forecast:
    """Forecasts from any origin at any step. The model runs only for the first origin that is asked for in an hour."""
    hour = issued_by = floor_hour(origin, substation.timezone)
    # The last digit may depend on the horizon, and a group's stored forecast must stay the sum of its members'.
    is_usual = not temperature_offset and hours <= issuing.STORED_HOURS
    needed = hours_to_plan(issuing.STORED_HOURS if is_usual else hours)
    if mode != "live" and origin > hour:
        with context.database.quick_read() as connection:
            declared = last_transfer_news(events.of_substation(connection, substation.key), hour, origin)
            forecast = weather.last_issue(connection, substation.weather_key, hour, origin) or hour
            issued_by = max(declared, forecast, drivers.last_issue(connection, substation.key, hour, origin) or hour)
    inputs = substation.key, substation.inputs_version, hour, seconds, mode, issued_by, is_usual
    hourly = None if temperature_offset else context.plans.get(inputs)
    if hourly is None or len(hourly) < needed:
        hourly, seen = predict(context, substation.key, hour, needed, mode, seconds, issued_by, temperature_offset)
        # A later hour depends on readings, and a borrower on lenders, that do not raise inputs_version.
        if hour <= context.clock() and not temperature_offset and not seen.loan:
            context.plans.put(inputs, hourly)
    if not hourly.plan:
        raise too_coarse(substation, seconds)
    return _updated(context, substation, hourly, origin).first(hours)


def _updated(context: Context, substation: Substation, hourly: Forecast, origin: Instant) -> Forecast:
    with context.database.quick_read() as connection:
        readings = load.between(connection, substation.key, hourly.origin - HOUR, origin)
    assert hourly.plan
    values, flags = hourly.plan.checked(readings, hourly.origin, origin)
    made = hourly.subhourly(origin, values)
    warnings = {each.code: each for each in (*made.warnings, *about_readings(hourly.origin, flags))}  # the newer stands
    return replace(made, issued_at=context.clock(), warnings=tuple(warnings.values()))


def _store(
    context: Context, before: Substation, origin: Instant, made: tuple[Forecast, Forecast] | None
) -> Forecast | None:
    """Stores an update of an hourly forecast, unless it says nothing new. Returns the revision that then stands.

    `before` was read earlier than any input, so a reading that came in between leaves the forecast marked as outdated.
    """
    with context.database.write() as connection:
        latest = substations.reread(connection, before.key, lock=True)
        is_overtaken = (latest.updated_origin, latest.updated_version) > (origin, before.version)
        if not is_overtaken:
            substations.note_update(connection, before.key, origin, before.version)
        if made is None:
            return None
        (fresh, hourly), stored = made, updates.last_revision(connection, before.key, origin)
        if stored and stored.is_of(hourly) and (is_overtaken or _says_the_same(stored, fresh)):
            return stored.applied_to(hourly)
        fresh = replace(fresh, id=uuid.uuid4().hex, revision=updates.next_revision(connection, before.key, origin))
        updates.add(connection, before.key, updates.Update.of(fresh, hourly))
        return fresh


def _says_the_same(stored: updates.Update, fresh: Forecast) -> bool:
    same_readings = np.array_equal(stored.readings, fresh.readings, equal_nan=True)
    same_points = not stored.quantiles or np.array_equal(stored.quantiles.table, fresh.quantiles.table)
    return same_readings and same_points and (stored.warnings, stored.extremes) == (fresh.warnings, fresh.extremes)


def too_coarse(substation: Substation, seconds: int) -> HistoryTooCoarse:
    minutes = seconds // MINUTE
    return HistoryTooCoarse(
        f"A forecast at {minutes} minutes needs recent readings of {minutes} minutes or less, and '{substation.id}' "
        f"has too few. Send at least {FEWEST_HOURS} hours of them, or {AMPLE_HOURS // 24} days if they follow "
        "readings at another step under an hour. Or ask for a larger interval_minutes."
    )
