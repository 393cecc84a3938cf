"""Forecasts a substation's daily peaks with its peak model."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np
import sqlalchemy as sa

from app.domain.errors import HistoryTooCoarse, Notice
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, local_time, midnight
from app.forecasting import what_if
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.forecast import ModelLabel, about_missing_drivers, about_missing_weather
from app.forecasting.groups.peaks import Member, group_peaks
from app.forecasting.inputs.fine import TooCoarse
from app.forecasting.inputs.timeline import CONTEXT_HOURS
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.interface import at_points
from app.forecasting.models.registry import Choice
from app.forecasting.peaks import Day, Peaks, forecast_peaks
from app.forecasting.subhourly.peak_shapes import FEWEST_DAYS, WithinHour
from app.services.context import Context
from app.services.forecasts import groups, newcomers, predicting, serving
from app.services.forecasts.fitted import Fitted
from app.services.forecasts.storage_warning import about_storage
from app.services.forecasts.warnings import warnings_about
from app.services.history.model_inputs import place_of, read_stored, read_stored_load
from app.services.history.weather_notices import about_bad_weather
from app.store import substations


@dataclass(frozen=True)
class PeakForecast:
    origin: Instant
    issued_at: Instant
    model: ModelLabel
    days: list[Day]
    warnings: tuple[Notice, ...]
    temperature_offset: float | None = None


def at(
    context: Context,
    substation: Substation,
    when: serving.Origin,
    days: int,
    minutes: int,
    temperature_offset: float = 0,
) -> PeakForecast:
    """Forecasts the daily peaks. The result is not stored, because the same inputs always give the same answer."""
    origin, mode = serving.resolve(context, substation, when)
    zone, now = substation.timezone, context.clock()
    end = midnight(local_time(origin, zone).date() + timedelta(days=days), zone)
    if substation.is_group:
        return _of_group(context, substation, when, (origin, end), mode, minutes, temperature_offset)
    with context.database.read() as connection:
        substation = substations.reread(connection, substation.key)
        hourly, daily = _models(context, connection, substation, origin)
        past = max(hourly.context_hours, daily.context_hours)
        stored = read_stored(connection, substation, origin - past * HOUR, end)
        stored = stored.knowing(climates := climates_of(hourly.model, daily.model))
        timeline = stored.timeline(origin, past, (end - origin) // HOUR, replay=mode != "live")
        recent = timeline.rewound(len(timeline.load), timeline.horizon)
        predicting.check(connection, substation, recent, hourly.record, mode)
        hourly = hourly.in_scale_with(timeline)
        hourly = newcomers.helped(context, connection, substation, hourly, timeline, replay=mode != "live")
    for each in (hourly, daily):
        each.report_damage(context, substation)
    try:
        within_hour = WithinHour.of(stored.readings, timeline, minutes * MINUTE)
    except TooCoarse:
        raise too_coarse(substation, minutes) from None

    models = hourly.model, daily.in_scale_with(timeline).model
    made = plain = forecast_peaks(*models, timeline, within_hour)
    if temperature_offset:
        made = forecast_peaks(*models, what_if.with_offset(timeline, temperature_offset), within_hour)
    used = daily if made.from_daily_model else hourly
    label = used.label(recent, fell_back=made.hourly.fell_back and not made.from_daily_model)
    weather = made.hourly.prediction.weather[-timeline.horizon :]
    wanted, record = Choice.of(substation.settings, "peak"), daily.record or hourly.record
    usual = warnings_about(substation, recent, made.hourly.prediction, wanted, record, label, live=mode == "live")
    usual = hourly.with_borrowing(usual, wanted, fell_back=made.hourly.fell_back)
    warnings = (
        *(daily if daily.damaged else hourly).with_damage(usual),
        *about_bad_weather(timeline, climates),
        *about_missing_weather(weather, origin),
        *about_missing_drivers(at_points(made.hourly.prediction.drivers, slice(-timeline.horizon, None)), origin),
        *(about_storage(context) if mode == "live" else ()),
    )
    if temperature_offset and _same_heights(made, plain):
        warnings += (what_if.about_no_effect(label.name),)
    today, *later = made.days
    if when == "now" and timeline.fine and minutes < 60:
        today = today.with_measured(*timeline.fine.sound_so_far(stored.readings, origin, now, minutes * MINUTE))
    return PeakForecast(origin, now, label, [today, *later], warnings, temperature_offset or None)


def _of_group(
    context: Context,
    group: Substation,
    when: serving.Origin,
    span: tuple[Instant, Instant],
    mode: predicting.Mode,
    minutes: int,
    temperature_offset: float,
) -> PeakForecast:
    (origin, end), now = span, context.clock()
    coming = serving.unstored(context, group, origin, (end - origin) // HOUR, HOUR, mode, temperature_offset)

    def earlier(member: Substation, start: Instant, hours: int) -> Quantiles:
        with groups.naming(group, member):
            how: predicting.Mode = "live" if mode == "live" else "replay or fall back"
            return predicting.predict(context, member.key, start, hours, how, HOUR)[0].quantiles

    def members() -> Iterator[Member]:
        for member in group.metered:
            with context.database.read() as connection:
                stored = read_stored_load(connection, member, origin - CONTEXT_HOURS * HOUR, origin + HOUR)
            yield Member(stored, group.factor_of(member), partial(earlier, member))

    with context.database.read() as connection:
        pooling = groups.Calibrated.at(connection, group, origin).pooling
    try:
        days = group_peaks(
            place_of(group),
            members(),
            coming.quantiles,
            pooling,
            origin,
            minutes * MINUTE,
            now if when == "now" else None,
        )
    except TooCoarse:
        raise too_coarse(group, minutes) from None
    warnings = (*coming.all_warnings, *(about_storage(context) if mode == "live" else ()))
    return PeakForecast(origin, now, coming.model, days, warnings, coming.temperature_offset)


def _same_heights(one: Peaks, other: Peaks) -> bool:
    return all(np.allclose(a.highest, b.highest) for a, b in zip(one.days, other.days, strict=True))


def _models(
    context: Context, connection: sa.Connection, substation: Substation, origin: Instant
) -> tuple[Fitted, Fitted]:
    """Returns the hourly model and the daily one. The load model gives the hours unless the peak model can."""
    wanted, own = Choice.of(substation.settings, "peak"), Fitted()
    if wanted != Choice.of(substation.settings, "load"):
        own = Fitted.newest(context, connection, substation, "peak", origin)
    if not own.model or own.model.name != wanted.name:
        own = Fitted(damaged=own.damaged)
    if own.model and own.model.target == "load":
        return own, Fitted()
    return Fitted.newest(context, connection, substation, "load", origin), own


def too_coarse(substation: Substation, minutes: int) -> HistoryTooCoarse:
    return HistoryTooCoarse(
        f"Peaks of {minutes} minutes need readings of {minutes} minutes or less on {FEWEST_DAYS} of the "
        f"{CONTEXT_HOURS // 24} days "
        f"before the origin, and '{substation.id}' has fewer. Send finer readings, or leave interval_minutes out."
    )
