"""Making one forecast: which model serves it, and what its user must be told."""

import logging
from collections.abc import Iterator
from typing import Literal

import sqlalchemy as sa

from app.domain.errors import NoModel, Notice, StaleHistory
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, iso
from app.forecasting.forecast import Forecast, ModelLabel
from app.forecasting.model import Model, Prediction
from app.forecasting.naive import SeasonalNaive
from app.forecasting.registry import MODELS
from app.forecasting.timeline import CONTEXT_HOURS, Timeline
from app.services.context import Context
from app.services.timelines import end_of_load, read_timeline, too_little_history
from app.store import models, substations
from app.store.models import ModelRecord

log = logging.getLogger(__name__)

LONGEST_SILENCE = 14 * DAY
STALE_MODEL = 7 * DAY

Mode = Literal["live", "replay", "replay or fall back"]
"""A replay knows the weather as it was known at the origin, and needs a model from before it."""


def predict(context: Context, key: int, origin: Instant, hours: int, mode: Mode) -> tuple[Forecast, Substation]:
    """The forecast, and the substation as it was when the inputs were read."""
    with context.database.read() as connection:
        substation = substations.reread(connection, key)
        timeline = read_timeline(connection, substation, origin, CONTEXT_HOURS, hours, replay=mode != "live")
        _check_load(connection, substation, timeline)
        record = models.newest(connection, key, until=origin)
        model = context.fitted.get(connection, substation.id, record) if record else None
    if record is None and timeline.known_hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, timeline.known_hours, origin if mode != "live" else None)
    if record is None and mode == "replay":
        raise NoModel(
            f"'{substation.id}' has no model trained only on load from before {iso(origin)}. Train one: "
            f'POST /v1/substations/{substation.id}/trainings with {{"until": "{iso(origin)}"}}, or '
            f"`feedercast train {substation.id} --until {iso(origin)}`."
        )

    if record and model and (prediction := _try(model, timeline, substation)):
        label = ModelLabel(record.name, record.id, record.trained_until)
    else:
        prediction = SeasonalNaive.fit(timeline, {}).predict(timeline)
        label = ModelLabel(SeasonalNaive.name, None, origin - timeline.silent_hours * HOUR)
    warnings = (*_about_the_load(substation, timeline), *_about_the_model(substation, timeline, record, label, mode))
    unit, quantiles = substation.settings.unit, prediction.quantiles
    return Forecast(origin, context.clock(), unit, label, quantiles, prediction.weather, warnings), substation


def _check_load(connection: sa.Connection, substation: Substation, timeline: Timeline) -> None:
    if not timeline.known_hours or timeline.silent_hours * HOUR > LONGEST_SILENCE:
        raise StaleHistory(
            f"The load of '{substation.id}' ends at {iso(end_of_load(connection, substation, timeline.origin))}, over "
            f"{LONGEST_SILENCE // DAY} days before {iso(timeline.origin)}. Send newer readings, or use origin=latest "
            "to forecast from the end of the load."
        )


def _try(model: Model, timeline: Timeline, substation: Substation) -> Prediction | None:
    try:
        prediction = model.predict(timeline)
    except (ArithmeticError, ValueError):
        log.exception("The model of %s failed", substation.id)
        return None
    return prediction if prediction.quantiles.sound else None


def _about_the_load(substation: Substation, timeline: Timeline) -> Iterator[Notice]:
    if (silent := timeline.silent_hours) * 60 > substation.settings.reading_delay_minutes:
        yield Notice(
            "stale_load",
            f"The load ends at {iso(timeline.origin - silent * HOUR)}, {silent} h before the origin, so the interval "
            "is wider. Check the meter's feed.",
        )


def _about_the_model(
    substation: Substation, timeline: Timeline, record: ModelRecord | None, label: ModelLabel, mode: Mode
) -> Iterator[Notice]:
    wanted = MODELS[substation.settings.model]
    failure = substation.training_error if mode == "live" else None
    if label.name != wanted.name:
        hours = max(timeline.known_hours, record.hours if record else 0)
        if hours < wanted.hours_needed:
            reason = "has too little history"
            needed = f"{wanted.name} needs {wanted.hours_needed} ({wanted.hours_needed // 24} days)"
            yield Notice("short_history", f"There are {hours} hours of load, and {needed}. Send more.")
        elif record and record.name == wanted.name:
            reason = "failed on these inputs"
        else:
            reason = "could not be trained" if failure else "was not yet trained at this origin"
        yield Notice("fallback", f"This forecast is from {label.name}, because {wanted.name} {reason}.")
    if failure:
        yield Notice("training_failed", f"The last training failed. {failure}")
    if timeline.origin - label.trained_until > STALE_MODEL and label.id:
        yield Notice("stale_model", f"The model has learnt nothing since {iso(label.trained_until)}. Train it again.")
