"""Fitting a substation's model, and deciding whether the fit is put to use."""

import logging
import time
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.errors import TrainingFailed
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant, iso
from app.forecasting import lifecycle, plain_data
from app.forecasting.acceptance import Verdict
from app.forecasting.model import Model
from app.forecasting.naive import SeasonalNaive
from app.forecasting.registry import MODELS
from app.forecasting.timeline import TRAINING_HOURS, Timeline
from app.services.context import Context
from app.services.timelines import end_of_load, read_timeline, too_little_history
from app.store import load, models, substations
from app.store.model_files import checksum
from app.store.models import ModelRecord

log = logging.getLogger(__name__)

BACKFILL_HOURS = 168
"""So many new or changed hours of history bring a training forward from the night."""

MODELS_KEPT = 5


@dataclass(frozen=True)
class Training:
    record: ModelRecord
    seconds: float
    warm_start: bool

    def as_result(self) -> dict[str, Any]:
        record = self.record
        return {
            "model": {"name": record.name, "id": record.id, "trained_until": iso(record.trained_until)},
            "accepted": record.status == "accepted",
            "hours": record.hours,
            "warm_start": self.warm_start,
            "seconds": round(self.seconds, 2),
            "scores": record.scores,
        }


def check_history(context: Context, substation: Substation, until: Instant | None) -> None:
    """Refuses at once what would plainly fail as a job."""
    enough_at_any_step = SeasonalNaive.hours_needed * 60
    with context.database.read() as connection:
        end = end_of_load(connection, substation, _limit(context, until))
        last = load.last_before(connection, substation.key, end, enough_at_any_step)
    hours = int(np.isfinite(last.hourly(end - TRAINING_HOURS * HOUR, TRAINING_HOURS)).sum())
    if len(last) < enough_at_any_step and hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, hours, until)


def train(context: Context, key: int, until: Instant | None = None) -> Training:
    """On the history up to `until`. With none, this is the training that the schedule counts."""
    began, started_at = time.perf_counter(), context.clock()
    with context.database.read() as connection:
        substation = substations.reread(connection, key)
        end = end_of_load(connection, substation, _limit(context, until))
        history = read_timeline(connection, substation, end, TRAINING_HOURS, 0, replay=True)
        last = models.newest(connection, key, until=end)
        previous = context.fitted.get(connection, substation.id, last) if last else None
    if history.known_hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, history.known_hours, until)

    wanted = MODELS[substation.settings.model]
    kind = wanted if history.known_hours >= wanted.hours_needed else SeasonalNaive
    options = substation.settings.model_options if kind is wanted else {}
    if not (last and (last.name, last.options) == (kind.name, options)):
        previous = None
    try:
        model, verdict = lifecycle.fit(
            kind, options, history, previous, (end - last.trained_until) // HOUR if last else 0
        )
    except Exception as error:
        log.exception("The fit of %s failed", substation.id)
        raise TrainingFailed(f"The fit of {kind.name} failed: {error}. Check the recent readings.") from error

    content = plain_data.encode(model)
    record = _record(model, options, history, verdict, content, context.clock(), for_replay=until is not None)
    with context.database.write() as connection:
        substations.reread(connection, key, lock=True)
        models.add(connection, key, record, content)
        _prune(connection, key, record)
        if until is None:
            lacking = wanted.hours_needed - history.known_hours
            countdown = min(lacking, BACKFILL_HOURS) if lacking > 0 else BACKFILL_HOURS
            _count(connection, substation, started_at, countdown, error=None)
        substations.inputs_changed(connection, key)
    if verdict.accepted:
        context.fitted.files.write(substation.id, record.id, content)
    return Training(record, time.perf_counter() - began, warm_start=previous is not None)


def count_failure(connection: sa.Connection, key: int, started_at: Instant, error: str) -> None:
    """Shows the failure, and leaves the next try to the night or to new history."""
    substation = substations.reread(connection, key, lock=True)
    _count(connection, substation, started_at, BACKFILL_HOURS if models.newest(connection, key) else 1, error)
    substations.inputs_changed(connection, key)


def models_of(context: Context, substation: Substation) -> tuple[list[ModelRecord], ModelRecord | None]:
    """All that are kept, and the one in use."""
    with context.database.read() as connection:
        return models.of_substation(connection, substation.key), models.newest(connection, substation.key)


def _limit(context: Context, until: Instant | None) -> Instant:
    return context.clock() if until is None else min(until, context.clock())


def _count(
    connection: sa.Connection, before: Substation, started_at: Instant, countdown: int, error: str | None
) -> None:
    now = substations.reread(connection, before.key)
    arrived_meanwhile = max(0, before.hours_until_training - now.hours_until_training)
    substations.update(
        connection,
        before.key,
        trainings=now.trainings + 1,
        trained_at=started_at,
        training_error=error,
        hours_until_training=countdown - arrived_meanwhile,
    )


def _record(
    model: Model,
    options: dict[str, Any],
    history: Timeline,
    verdict: Verdict,
    content: bytes,
    now: Instant,
    *,
    for_replay: bool,
) -> ModelRecord:
    return ModelRecord(
        id=uuid.uuid4().hex,
        name=model.name,
        options=options,
        status="accepted" if verdict.accepted else "rejected",
        created_at=now,
        trained_from=history.start,
        trained_until=history.origin,
        for_replay=for_replay,
        hours=history.known_hours,
        hyperparameters=model.hyperparameters(),
        scores={"trial_mae": verdict.mae, "previous_trial_mae": verdict.previous_mae},
        checksum=checksum(content),
    )


def _prune(connection: sa.Connection, key: int, new: ModelRecord) -> None:
    """Models for replays are counted apart, so that the nights do not push them out."""
    stored = models.of_substation(connection, key)
    if new.status == "accepted" and not new.for_replay:
        # One that claims to know more than the whole history learnt from deleted load, or on another clock.
        models.delete(connection, [old.id for old in stored if old.trained_until > new.trained_until])
    in_use = models.newest(connection, key)
    alike = [old for old in stored if old.for_replay == new.for_replay]
    models.delete(connection, [old.id for old in alike[MODELS_KEPT:] if old != in_use])
