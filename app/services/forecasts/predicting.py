"""Makes one forecast: reads its inputs, checks that they suffice, and chooses the model."""

from dataclasses import replace
from typing import Literal

import numpy as np
import sqlalchemy as sa

from app.domain.errors import NoModel, StaleHistory
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, iso
from app.forecasting import safeguards, what_if
from app.forecasting.forecast import Forecast
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.services.context import Context
from app.services.forecasts import newcomers
from app.services.forecasts.fitted import Fitted
from app.services.forecasts.warnings import about_coarse_history, warnings_about
from app.services.history.model_inputs import end_of_load, read_stored, too_little_history
from app.services.history.weather_notices import about_bad_weather, about_stopped_weather
from app.store import substations
from app.store.models import ModelRecord

LONGEST_SILENCE = 14 * DAY
"""A forecast is refused if the load readings end longer than this before its origin."""

Mode = Literal["live", "replay", "replay or fall back"]
"""A replay uses the weather as it was known at the origin, and needs a model that was trained before the origin."""


def can_forecast(substation: Substation, now: Instant) -> bool:
    """Tells from the substation's row alone, without reading its load, whether a forecast looks possible."""
    return all(each.has_a_day_of_load and now - (each.load_end or 0) < LONGEST_SILENCE for each in substation.metered)


def predict(
    context: Context,
    key: int,
    origin: Instant,
    hours: int,
    mode: Mode,
    seconds: int | None = None,
    issued_by: Instant | None = None,
    temperature_offset: float = 0,
) -> tuple[Forecast, Substation]:
    """Returns the hourly forecast, and the substation as it was when the inputs were read, with its new loan.

    The forecast has a plan for updates at the step `seconds`, which is the substation's own unless it is given.
    """
    with context.database.read() as connection:
        substation = substations.reread(connection, key)
        fitted = Fitted.newest(context, connection, substation, "load", origin)
        stored = read_stored(connection, substation, origin - fitted.context_hours * HOUR, origin + hours * HOUR)
        stored = stored.knowing(climates := climates_of(fitted.model))
        timeline = stored.timeline(origin, fitted.context_hours, hours, replay=mode != "live", issued_by=issued_by)
        check(connection, substation, timeline, fitted.record, mode)
        fitted = fitted.in_scale_with(timeline)
        fitted = newcomers.helped(
            context, connection, substation, fitted, timeline, replay=mode != "live", issued_by=issued_by
        )
    fitted.report_damage(context, substation)
    model, step = fitted.model, seconds or substation.forecast_seconds
    served = plain = safeguards.serve(model, timeline, step)
    if temperature_offset:
        served = what_if.serve(model, timeline, step, temperature_offset, plain)
    label, wanted = fitted.label(timeline, fell_back=served.fell_back), Choice.of(substation.settings, "load")
    warnings = warnings_about(
        substation, timeline, served.prediction, wanted, fitted.record, label, live=mode == "live"
    )
    warnings = fitted.with_damage(fitted.with_borrowing(warnings, wanted, fell_back=served.fell_back))
    warnings += (*about_bad_weather(timeline, climates), *about_stopped_weather(timeline))
    if not seconds and substation.forecast_seconds < HOUR and not served.plan:
        warnings += (about_coarse_history(substation),)
    if temperature_offset and np.array_equal(served.prediction.quantiles.table, plain.prediction.quantiles.table):
        warnings += (what_if.about_no_effect(label.name),)
    unit, zone = substation.settings.unit, substation.timezone
    forecast = Forecast.of(served.prediction, origin, context.clock(), unit, label, warnings, zone)
    forecast = replace(forecast, plan=served.plan, temperature_offset=temperature_offset or None)
    return forecast, replace(substation, loan=fitted.loan)


def check(
    connection: sa.Connection, substation: Substation, timeline: Timeline, record: ModelRecord | None, mode: Mode
) -> None:
    """Raises an error if there is too little usable load, or no suitable model, for this forecast."""
    origin = timeline.origin
    if timeline.late_hours * HOUR > LONGEST_SILENCE or timeline.late_hours == len(timeline.load):
        raise StaleHistory(
            f"The load of '{substation.id}' ends at {iso(end_of_load(connection, substation, origin))}, more than "
            f"{LONGEST_SILENCE // DAY} days before {iso(origin)}. Send newer readings, or ask for the forecast with "
            "origin=latest, which starts at the end of the load. A whole day is asked for by its date instead."
        )
    if not timeline.known_hours:
        raise StaleHistory(
            f"All the load of '{substation.id}' since {iso(timeline.start)} is flagged or excluded. Send valid "
            "readings, or delete the exclusion."
        )
    if record is None and timeline.known_hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, timeline.known_hours, origin if mode != "live" else None)
    if record is None and mode == "replay":
        raise NoModel(
            f"'{substation.id}' has no usable model trained only on load from before {iso(origin)}. Train one: "
            f'POST /v1/substations/{substation.id}/trainings with {{"until": "{iso(origin)}"}}, or '
            f"`feedercast train {substation.id} --until {iso(origin)}`."
        )
