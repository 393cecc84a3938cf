"""Runs a group through the past: the model on each member, and their forecasts added up."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from app.domain.time import HOUR, Instant
from app.forecasting import safeguards
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.evaluation.backtest import LoadTrial, PeakTrial, Plan, Replay, Run, retrain
from app.forecasting.groups.peaks import Member, group_peaks
from app.forecasting.groups.pooling import Pooling, Trials, largest
from app.forecasting.groups.summing import worst_weather
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.fine import TooCoarse
from app.forecasting.inputs.stored import StoredData
from app.forecasting.models.covariates import climates_of

Members = Sequence[tuple[StoredData, float]]
"""Each member's data, with the factor that converts it to the group's unit."""


def step(run: Run, place: Place, members: Members, plan: Plan, origin: Instant) -> None:
    """Forecasts from the next origin, after training the members and then the group if that is due."""
    began = time.perf_counter()
    if plan.trains_at(run, origin):
        _train(run, members, origin)
        run.tally.training_seconds.append(time.perf_counter() - began)
    knowing = [
        (stored.knowing(climates_of(own.model)), factor)
        for own, (stored, factor) in zip(run.members, members, strict=True)
    ]
    if isinstance(plan.trial, LoadTrial):
        for made in _summed(run, knowing, plan.trial, origin):
            plan.trial.score(run, made)
    else:
        _score_peaks(run, place, knowing, plan.trial, origin)
    run.tally.seconds += time.perf_counter() - began


def _train(run: Run, members: Members, origin: Instant) -> None:
    """Every training starts afresh, so that a backtest can pause before one without saving all the members' models."""
    run.members, run.trained_at = [Run(run.choice) for _ in members], origin
    for own, (stored, _) in zip(run.members, members, strict=True):
        retrain(own, stored, origin)
    tried = largest([(stored.readings, factor) for stored, factor in members], origin)
    trials = (Trials.of(members[each][0], run.members[each].model, members[each][1], origin) for each in tried)
    run.pooling = Pooling.fit(trials, is_sample=len(tried) < len(members))


def _summed(run: Run, members: Members, trial: LoadTrial, hour: Instant) -> list[Replay]:
    """Gives no forecast from an origin at which any member has none."""
    each_member = [
        list(trial.replays(own, stored, hour)) for own, (stored, _) in zip(run.members, members, strict=True)
    ]
    by_origin, sums = [{each.origin: each for each in replays} for replays in each_member], []
    for origin in sorted(set(by_origin[0]).intersection(*by_origin)):
        made = [each[origin] for each in by_origin]
        converted = [Quantiles(factor * each.quantiles.table) for each, (_, factor) in zip(made, members, strict=True)]
        quantiles = run.pooling.sum_of(converted, np.arange(len(converted[0])) * trial.seconds // HOUR + 1)
        weather, fell_back = worst_weather([each.weather for each in made]), any(each.fell_back for each in made)
        sums.append(Replay(origin, quantiles, weather, fell_back))
    return sums


def _score_peaks(run: Run, place: Place, members: Members, trial: PeakTrial, origin: Instant) -> None:
    hourly = LoadTrial(origin, np.empty(0), trial.hours_from(origin, place.timezone), trial.level, HOUR, False)
    parts = [
        Member(stored, factor, partial(_earlier, own, stored))
        for own, (stored, factor) in zip(run.members, members, strict=True)
    ]
    for made in _summed(run, members, hourly, origin):
        try:
            days = group_peaks(place, parts, made.quantiles, run.pooling, origin, trial.seconds)
        except TooCoarse:
            return
        trial.score(run, origin, days, made.weather, fell_back=made.fell_back)


def _earlier(run: Run, stored: StoredData, origin: Instant, hours: int) -> Quantiles:
    timeline = stored.timeline(origin, run.choice.kind.context_hours, hours, replay=True)
    return safeguards.serve(run.model_for(timeline), timeline).prediction.quantiles
