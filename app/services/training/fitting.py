"""Fitting a substation's model, and deciding whether the fit is put to use."""

import logging
import time
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.errors import TrainingFailed
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant, iso
from app.forecasting import safeguards
from app.forecasting.borrowing.likeness import Profile
from app.forecasting.borrowing.model import may_lend
from app.forecasting.inputs.load_faults.flags import Flag
from app.forecasting.inputs.timeline import TRAINING_HOURS, Timeline
from app.forecasting.models import file_format
from app.forecasting.models.acceptance import Verdict
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.interface import Model, Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.forecasting.models.small.model import SmallGP
from app.services.context import Context
from app.services.forecasts.fitted import Fitted
from app.services.history import measured
from app.services.history.model_inputs import end_of_load, read_timeline, site_of, too_little_history
from app.services.training import group_fitting
from app.store import lenders, models, substations
from app.store.caches.model_files import checksum
from app.store.models import ModelRecord

log = logging.getLogger(__name__)

BACKFILL_HOURS = 168
"""Once this many hours of history are new or changed, the model is trained without waiting for the night."""


@dataclass(frozen=True)
class Training:
    record: ModelRecord
    seconds: float
    warm_start: bool
    profile: Profile | None = None
    """What new substations find this one by, if it may lend to them."""
    peak_model: "Training | None" = None
    """The training of the peak model, if that differs from the load model."""

    def as_result(self) -> dict[str, Any]:
        record = self.record
        return {
            "model": {"name": record.name, "id": record.id, "trained_until": iso(record.trained_until)},
            "status": record.status,
            "hours": record.hours,
            "warm_start": self.warm_start,
            "seconds": round(self.seconds, 2),
            "scores": record.scores,
            **faults_of(record),
            "peak_model": self.peak_model and self.peak_model.as_result(),
        }


def check_history(context: Context, substation: Substation, until: Instant | None) -> None:
    """Raises an error at once if there is clearly too little history, so that no doomed job is queued."""
    enough_at_any_step = SeasonalNaive.hours_needed * 60
    with context.database.read() as connection:
        end = end_of_load(connection, substation, _limit(context, until))
        last = measured.last_before(connection, substation, end, enough_at_any_step)
    hours = int(np.isfinite(last.hourly(end - TRAINING_HOURS * HOUR, TRAINING_HOURS)).sum())
    if len(last) < enough_at_any_step and hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, hours, until)


class _Overtaken(Exception):
    """Another training has ended since this one read the history, and may have read a newer one."""


def train(context: Context, key: int, until: Instant | None = None) -> Training:
    """Trains on the history up to `until`. Only a training without `until` counts for the schedule."""
    while True:
        with suppress(_Overtaken):
            return _train(context, key, until)


def _train(context: Context, key: int, until: Instant | None) -> Training:
    started_at = context.clock()
    with context.database.read() as connection:
        substation = substations.reread(connection, key)
        end = end_of_load(connection, substation, _limit(context, until))
        history = (
            None if substation.is_group else read_timeline(connection, substation, end, TRAINING_HOURS, 0, replay=True)
        )
    if history is None:
        return _train_group(context, substation, end, started_at, for_replay=until is not None)
    hours, wanted = history.known_hours, _choices(substation)
    if hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, hours, until)

    possible = {target: choice for target, choice in wanted.items() if hours >= choice.hours_needed}
    for_load = possible.get("load", Choice(SmallGP if wanted["load"].kind is BlendedGP else SeasonalNaive, {}))
    for_replay = until is not None
    fits = [_fit(context, substation, "load", for_load, history, for_replay=for_replay)]
    if "peak" in possible:
        try:
            fits.append(_fit(context, substation, "peak", possible["peak"], history, for_replay=for_replay))
        except TrainingFailed:
            with context.database.write() as connection:
                _store(connection, substation, fits, context.settings.keep_models)
            raise
    with context.database.write() as connection:  # all at once, so that a cancelled training leaves nothing
        _store(connection, substation, fits, context.settings.keep_models)
        if not for_replay:
            lacking = [choice.hours_needed - hours for target, choice in wanted.items() if target not in possible]
            _count(connection, substation, started_at, min([BACKFILL_HOURS, *lacking]), error=None)
    for done, content in fits:
        if done.record.status == "accepted":
            context.models.files.write(substation.id, done.record.id, content)
    return replace(fits[0][0], peak_model=fits[1][0] if "peak" in possible else None)


def _train_group(
    context: Context, group: Substation, end: Instant, started_at: Instant, *, for_replay: bool
) -> Training:
    began = time.perf_counter()
    record = group_fitting.fit(context, group, end, for_replay=for_replay)
    done = Training(record, time.perf_counter() - began, warm_start=False)
    with context.database.write() as connection:
        if substations.reread(connection, group.key, lock=True).settings.members != group.settings.members:
            raise _Overtaken
        _store(connection, group, [(done, b"")], context.settings.keep_models)
        if not for_replay:
            _count(connection, group, started_at, BACKFILL_HOURS, error=None)
    return done


def _choices(substation: Substation) -> dict[Target, Choice]:
    """Returns the models that the substation needs trained, by target."""
    for_load, for_peaks = Choice.of(substation.settings, "load"), Choice.of(substation.settings, "peak")
    return {"load": for_load} if for_peaks == for_load else {"load": for_load, "peak": for_peaks}


def _fit(
    context: Context, substation: Substation, target: Target, choice: Choice, history: Timeline, *, for_replay: bool
) -> tuple[Training, bytes]:
    began = time.perf_counter()
    with context.database.read() as connection:
        last = Fitted.newest(context, connection, substation, target, history.origin)
    previous, age_hours = None, 0
    if last.record and (last.record.name, last.record.options) == (choice.name, choice.options):
        previous, age_hours = last.model, (history.origin - last.record.trained_until) // HOUR
    try:
        model, verdict = safeguards.fit(choice.kind, choice.options, history, previous, age_hours)
    except Exception as error:
        log.exception("The fit of %s failed", substation.id)
        raise TrainingFailed(
            f"The model {choice.name} could not be trained: {error}. Check the recent readings."
        ) from error

    content = file_format.encode(model)
    record = _record(target, model, choice.options, history, verdict, content, context.clock(), for_replay=for_replay)
    lends = target == "load" and verdict.accepted and may_lend(record.name, record.hours)
    profile = Profile.of(history, site_of(substation).coordinates) if lends else None
    return Training(record, time.perf_counter() - began, previous is not None and model.starts_warm, profile), content


def _store(connection: sa.Connection, before: Substation, fits: list[tuple[Training, bytes]], kept: int) -> None:
    is_overtaken = substations.reread(connection, before.key, lock=True).trainings != before.trainings
    for done, content in fits:
        if is_overtaken and not done.record.for_replay:
            raise _Overtaken
        models.add(connection, before.key, done.record, content)
        if done.profile:
            lenders.add(connection, before.key, before.timezone, done.record, done.profile)
        _prune(connection, before.key, done.record, kept)
    substations.inputs_changed(connection, before.key)


def count_failure(connection: sa.Connection, before: Substation, started_at: Instant, error: str) -> None:
    """Records a failed training. The next attempt waits for the night or for new history."""
    key = substations.reread(connection, before.key, lock=True).key
    _count(connection, before, started_at, BACKFILL_HOURS if models.newest(connection, key, "load") else 1, error)
    substations.inputs_changed(connection, key)


def models_of(context: Context, substation: Substation) -> tuple[list[ModelRecord], list[ModelRecord | None]]:
    """Returns all the stored models of a substation, and those that are in use."""
    with context.database.read() as connection:
        in_use = [models.newest(connection, substation.key, target) for target in _choices(substation)]
        return models.of_substation(connection, substation.key), in_use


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
        hours_until_training=substations.countdown(countdown - arrived_meanwhile),
    )


def _record(
    target: Target,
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
        target=target,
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
        faults={
            "rescaled": [asdict(each) for each in history.rescaling.stretches],
            "flagged_hours": dict(Counter(Flag(flag).label for flag in history.flags[history.flags > 0].tolist())),
        },
    )


def faults_of(record: ModelRecord) -> dict[str, Any]:
    """What the training found wrong with the history, as users are shown it."""
    rescaled = [
        {"start": iso(each.start), "end": iso(each.end), "factor": each.factor, "message": each.described}
        for each in record.rescaling.stretches
    ]
    return {"rescaled": rescaled, "flagged_hours": record.faults.get("flagged_hours", {})}


def _prune(connection: sa.Connection, key: int, new: ModelRecord, kept: int) -> None:
    """Deletes old models. Those for replays are counted separately, so that nightly trainings do not evict them."""
    stored = [old for old in models.of_substation(connection, key) if old.target == new.target]
    if new.status == "accepted" and not new.for_replay:
        # A model trained past the end of the history used load that has since been deleted, or another time zone.
        models.delete(connection, [old.id for old in stored if old.trained_until > new.trained_until])
    in_use = models.newest(connection, key, new.target)
    alike = [old for old in stored if old.for_replay == new.for_replay]
    models.delete(connection, [old.id for old in alike[kept:] if old != in_use])
