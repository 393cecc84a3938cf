"""Scoring models on a substation's own history."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from itertools import product
from statistics import median
from typing import Any

import numpy as np

from app.domain.errors import InvalidRequest, NotEnoughHistory, counted
from app.domain.substation import Substation
from app.domain.time import (
    DAY,
    HOUR,
    LATEST,
    Instant,
    ceil_hour,
    iso,
    lead_fields,
    local_time,
    midnight,
)
from app.forecasting.evaluation import backtest, group_backtest
from app.forecasting.evaluation.scores import Totals
from app.forecasting.forecast import LONGEST_HORIZON, hours_to_plan
from app.forecasting.groups.load import GroupData
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS
from app.forecasting.models.registry import Choice
from app.services.context import Context
from app.services.forecasts import updating
from app.services.forecasts.peaks import too_coarse
from app.services.history.model_inputs import end_of_load, place_of, read_stored
from app.services.training.backtest_request import MOST_DAYS, USUAL_DAYS, BacktestRequest, Updating

MOST_POINTS = 5_000_000
"""A model's forecasts may hold this many values in all, which bounds the memory. A year of quarter-hours fits."""

MOST_MEMBERS = 100
"""A group's backtest holds each member's history and model in memory, at about 10 MB each."""


@dataclass(frozen=True)
class Backtest:
    """A backtest whose request has been checked and whose data has been read."""

    request: BacktestRequest
    choices: list[Choice]
    stored: StoredData
    plan: backtest.Plan
    start: Instant
    end: Instant
    unit: str
    members: group_backtest.Members
    """It is empty unless the substation is a group. `stored` is then their sum."""

    def step(self, run: backtest.Run, origin: Instant) -> None:
        if self.members:
            group_backtest.step(run, self.stored.place, self.members, self.plan, origin)
        else:
            backtest.step(run, self.stored, self.plan, origin)

    def run(self, report: Callable[[float], None]) -> list[backtest.Run]:
        """Runs each model, and calls `report` with the share of the work that is done."""
        runs = [backtest.Run(each) for each in self.choices]
        for done, (run, origin) in enumerate(product(runs, self.plan.origins), 1):
            self.step(run, origin)
            report(done / (len(runs) * len(self.plan.origins)))
        return runs

    def result(self, runs: list[backtest.Run]) -> dict[str, Any]:
        return self.result_of([self.scores(run) for run in runs])

    def result_of(self, scores: list[dict[str, Any]]) -> dict[str, Any]:
        used = {source for each in scores for source in each["weather_hours"]} - {"none"} or {"none"}
        unused = {"days"} if self.request.target == "load" else {"hours"}
        return self.request.model_dump(exclude={"models", *unused}) | {
            "start": iso(self.start),
            "end": iso(self.end),
            "updating": self.request.pace,
            "unit": self.unit,
            "origins": len(self.plan.origins) * self.request.origins_an_hour,
            "weather": used.pop() if len(used) == 1 else "mixed",
            "scores": scores,
        }

    def scores(self, run: backtest.Run) -> dict[str, Any]:
        tally, of_peaks = run.tallied(self.request.level), self.request.target == "peak"
        brier, of_frequency = np.mean(tally.brier, axis=0).tolist() if tally.brier else (None, None)

        def lead(steps: int) -> dict[str, int]:
            return {"lead_days": steps} if of_peaks else lead_fields(steps, self.request.seconds)

        return {
            "model": run.choice.name,
            "options": run.choice.options,
            **asdict(sum(tally.by_lead.values(), Totals()).scores()),
            **({"brier": brier, "frequency_brier": of_frequency} if of_peaks else {}),
            "seconds": round(tally.seconds, 3),
            "training_seconds": round(median(tally.training_seconds or [0]), 3),
            "fallbacks": tally.fallbacks,
            "weather_hours": dict(tally.weather),
            "by_lead": [lead(steps) | asdict(at.scores()) for steps, at in tally.by_lead.items()],
        }


def prepare(context: Context, substation: Substation, request: BacktestRequest) -> Backtest:
    """Checks the request and reads its data. If it cannot be run, the error says what is needed."""
    choices, zone = request.choices(substation), substation.timezone
    if substation.is_group:
        _check_group(substation, choices)
    if request.start is not None and request.start >= (request.end or LATEST):
        raise InvalidRequest("The test period is empty. Give a start that is before the end.")
    with context.database.read() as connection:
        last = end_of_load(connection, substation)
        end = min(last, ceil_hour(request.end or last, zone))
        start = ceil_hour(request.start or end - USUAL_DAYS * DAY, zone)
        if end - start > MOST_DAYS * DAY:
            raise InvalidRequest(f"The test period is longer than {MOST_DAYS} days. Split it into several backtests.")
        span = start - TRAINING_HOURS * HOUR, end + hours_to_plan(LONGEST_HORIZON) * HOUR
        data = [(read_stored(connection, each, *span), substation.factor_of(each)) for each in substation.metered]
    stored, members = data[0][0], data if substation.is_group else []
    if members:
        first = start - (backtest.FREQUENCY_DAYS + 1) * DAY - CONTEXT_HOURS * HOUR
        stored = GroupData.of(place_of(substation), members, first, max(0, (end - first) // HOUR))

    actual = stored.trusted_load(start, max(0, (end - start) // HOUR))
    if not np.isfinite(actual).any():
        history = f"{iso(substation.load_start or 0)} to {iso(last)}"
        raise InvalidRequest(f"The test period holds no load to score. Choose one within the history, {history}.")
    origins = _origins(range(start, end, HOUR), request.pace, zone)
    for each, (own, _) in zip(substation.metered, data, strict=True):
        _check_history(each, own, origins[0], choices)
    trial = (
        _load_trial(substation, stored, request, origins, start, end)
        if request.target == "load"
        else _peak_trial(substation, stored, request, start, end)
    )
    retrain = request.retrain_days * DAY - (
        HOUR if request.pace in ("daily", "weekly") else 0
    )  # a day may have 23 hours
    return Backtest(
        request, choices, stored, backtest.Plan(origins, retrain, trial), start, end, substation.settings.unit, members
    )


def _check_group(group: Substation, choices: list[Choice]) -> None:
    if len(group.metered) > MOST_MEMBERS:
        raise InvalidRequest(
            f"The group '{group.id}' has {len(group.metered):,} metered members, and a backtest can hold the history "
            f"of {MOST_MEMBERS}. Backtest the smaller groups within it, or its members."
        )
    if daily := [each.name for each in choices if each.kind.target == "peak"]:
        raise InvalidRequest(
            f"models: {daily[0]} forecasts only daily peaks, which cannot be added up to a group's because its members "
            "peak at different times. Use a model that forecasts hours, such as gp."
        )


def _origins(hours: range, pace: Updating, zone: str) -> Sequence[Instant]:
    if pace in ("interval", "hourly"):
        return hours
    if midnights := [hour for hour in hours if hour == midnight(local_time(hour, zone).date(), zone)]:
        return midnights[:: 7 if pace == "weekly" else 1]
    raise InvalidRequest(f"The test period holds no local midnight for {pace} updating. Make it at least a day long.")


def _load_trial(
    substation: Substation,
    stored: StoredData,
    request: BacktestRequest,
    origins: Sequence[Instant],
    start: Instant,
    end: Instant,
) -> backtest.LoadTrial:
    seconds = request.seconds
    if (points := len(origins) * request.origins_an_hour * request.hours * HOUR // seconds) > MOST_POINTS:
        raise InvalidRequest(
            f"The backtest would forecast {points:,} values for each model, and the limit is {MOST_POINTS:,}. Test a "
            "shorter period or fewer hours ahead, or set updating to hourly or daily."
        )
    actual = stored.trusted_load(start, (end - start) // HOUR, seconds)
    if seconds < HOUR:
        fine = stored.timeline(origins[-1], CONTEXT_HOURS, 1, replay=True).fine
        if not np.isfinite(actual).any() or (fine and fine.seconds > seconds):
            raise updating.too_coarse(substation, seconds)
    return backtest.LoadTrial(start, actual, request.hours, request.level, seconds, request.pace == "interval")


def _peak_trial(
    substation: Substation, stored: StoredData, request: BacktestRequest, start: Instant, end: Instant
) -> backtest.PeakTrial:
    zone, seconds = substation.timezone, request.seconds
    first = midnight(local_time(start, zone).date() - timedelta(days=backtest.FREQUENCY_DAYS), zone)
    midnights, actual = stored.trusted_peaks(first, (end - first) // HOUR, seconds)
    if not np.isfinite(actual[backtest.FREQUENCY_DAYS :]).any():
        if seconds < HOUR:
            raise too_coarse(substation, request.interval_minutes)
        raise InvalidRequest(
            "The test period holds no whole day of load, so there is no peak to score. Make it longer."
        )
    limits = [substation.settings.upper_bound_at(day) for day in midnights.tolist()]
    return backtest.PeakTrial(midnights, actual, request.days, seconds, request.level, limits)


def _check_history(substation: Substation, stored: StoredData, origin: Instant, choices: list[Choice]) -> None:
    hours = stored.timeline(origin, TRAINING_HOURS, 0, replay=True).known_hours
    neediest = max(choices, key=lambda choice: choice.hours_needed)
    if hours < neediest.hours_needed:
        raise NotEnoughHistory(
            f"'{substation.id}' has {counted(hours, 'hour')} of load before {iso(origin)}, and {neediest.name} needs "
            f"{neediest.hours_needed} ({counted(neediest.hours_needed // 24, 'day')}) to train on. Send more "
            "history, test fewer days from a later start, or leave that model out."
        )
