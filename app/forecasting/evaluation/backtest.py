"""Runs a model through the past, as the service would have run it."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from itertools import groupby

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.time import HOUR, Instant, local_time, midnight
from app.forecasting import safeguards
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.evaluation.scores import Outcomes, Totals
from app.forecasting.forecast import hours_to_plan
from app.forecasting.groups.pooling import Pooling
from app.forecasting.inputs.fine import TooCoarse
from app.forecasting.inputs.load_faults.rescaling import Rescaling
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import TRAINING_HOURS, Timeline
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.interface import Model, WeatherSource
from app.forecasting.models.registry import Choice
from app.forecasting.peaks import Day, forecast_peaks
from app.forecasting.subhourly.peak_shapes import WithinHour

log = logging.getLogger(__name__)

FREQUENCY_DAYS = 28
"""The baseline for a probability of exceeding the limit is how often that happened in this many earlier days."""


@dataclass
class Tally:
    """What one model's backtest has found so far, in a size that hardly grows with the number of forecasts."""

    by_lead: dict[int, Totals] = field(default_factory=dict)
    weather: Counter[WeatherSource] = field(default_factory=Counter)
    brier: list[tuple[float, float]] = field(default_factory=list)
    """The squared errors of each probability of passing the limit, and of the recent frequency."""
    fallbacks: int = 0
    seconds: float = 0
    training_seconds: list[float] = field(default_factory=list)


@dataclass
class Run:
    """One model's backtest."""

    choice: Choice
    tally: Tally = field(default_factory=Tally)
    parts: list[Outcomes] = field(default_factory=list)
    """The forecasts whose errors are not yet in the tally."""
    model: Model | None = None
    trained_at: Instant = 0
    learnt: tuple[Rescaling, Instant] = (Rescaling(), 0)
    """How the history of the model in use was rescaled, and when it ends."""
    members: list["Run"] = field(default_factory=list)
    pooling: Pooling = field(default_factory=Pooling)
    """A group has its members' models and this, in place of a model of its own."""

    def model_for(self, timeline: Timeline) -> Model | None:
        """Returns the model, unless the history has been brought to another scale since it was trained."""
        return None if timeline.rescaling.outdates(*self.learnt) else self.model

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.joined(self.parts)

    def tallied(self, level: float) -> Tally:
        """Returns the tally, with the errors of `parts` added."""
        by_lead = dict(self.tally.by_lead)
        for lead, outcomes in self.outcomes.by_lead().items():
            by_lead[lead] = by_lead.get(lead, Totals()) + outcomes.totals(level)
        return replace(self.tally, by_lead=dict(sorted(by_lead.items())))


@dataclass(frozen=True)
class Replay:
    """A forecast from a past origin. Its weather is by the hour, whatever its step."""

    origin: Instant
    quantiles: Quantiles
    weather: tuple[WeatherSource, ...]
    fell_back: bool


@dataclass(frozen=True)
class LoadTrial:
    """Forecasts the load, and scores it."""

    start: Instant
    actual: Vector
    """The intervals that are scored, from `start`."""
    horizon: int
    level: float
    seconds: int
    updates_within_hour: bool

    def add_to(self, run: Run, stored: StoredData, hour: Instant) -> None:
        for made in self.replays(run, stored, hour):
            self.score(run, made)

    def replays(self, run: Run, stored: StoredData, hour: Instant) -> Iterator[Replay]:
        """Forecasts from an hour's start or from each of its intervals. Only news makes the model run again."""
        origins = range(hour, hour + HOUR if self.updates_within_hour else hour + 1, self.seconds)
        hours = self.horizon if self.seconds == HOUR else hours_to_plan(self.horizon)
        for issued_by, alike in groupby(origins, partial(stored.last_news, hour)):
            timeline = stored.timeline(hour, run.choice.kind.context_hours, hours, replay=True, issued_by=issued_by)
            if not timeline.known_hours:
                return
            served = safeguards.serve(run.model_for(timeline), timeline, self.seconds)
            for origin in alike if served.plan or self.seconds == HOUR else ():
                quantiles = served.prediction.quantiles
                if plan := served.plan:
                    quantiles = plan.quantiles(quantiles, plan.checked(stored.readings, hour, origin)[0])
                yield Replay(
                    origin, quantiles[(origin - hour) // self.seconds :], served.prediction.weather, served.fell_back
                )

    def score(self, run: Run, made: Replay) -> None:
        actual = self.actual[(made.origin - self.start) // self.seconds :][: self.horizon * HOUR // self.seconds]
        quantiles, ahead = made.quantiles[: len(actual)], np.arange(len(actual))
        times, bounds = made.origin + ahead * self.seconds, quantiles.interval(self.level)
        run.parts.append(Outcomes(times, ahead + 1, actual, quantiles.at(0.5), *bounds))
        run.tally.weather.update(made.weather[: math.ceil(len(actual) * self.seconds / HOUR)])
        run.tally.fallbacks += made.fell_back


@dataclass(frozen=True)
class PeakTrial:
    """Forecasts daily peaks, and scores them."""

    midnights: Integers
    actual: Vector
    """The peak of the day from each of `midnights`, which begin FREQUENCY_DAYS before the first origin."""
    days: int
    seconds: int
    level: float
    limits: Sequence[float | None]
    """The upper limit on each of those days."""

    def hours_from(self, origin: Instant, zone: str) -> int:
        return (midnight(local_time(origin, zone).date() + timedelta(days=self.days), zone) - origin) // HOUR

    def add_to(self, run: Run, stored: StoredData, origin: Instant) -> None:
        hours, daily = self.hours_from(origin, stored.place.timezone), run.choice.kind.target == "peak"
        timeline = stored.timeline(origin, run.choice.kind.context_hours, hours, replay=True)
        if not timeline.rewound(len(timeline.load), 0).known_hours:
            return
        try:
            within_hour = WithinHour.of(stored.readings, timeline, self.seconds)
        except TooCoarse:
            return
        model = run.model_for(timeline)
        made = forecast_peaks(None if daily else model, model if daily else None, timeline, within_hour)
        fell_back = not made.from_daily_model if daily else made.hourly.fell_back
        self.score(run, origin, made.days, made.hourly.prediction.weather, fell_back=fell_back)

    def score(
        self, run: Run, origin: Instant, days: list[Day], weather: Sequence[WeatherSource], *, fell_back: bool
    ) -> None:
        today = int(np.searchsorted(self.midnights, origin, side="right")) - 1
        actual = self.actual[today:][: len(days)]
        days, tail = days[: len(actual)], (1 - self.level) / 2
        quantiles = (np.array([day.peak(probability) for day in days]) for probability in (0.5, tail, 1 - tail))
        run.parts.append(Outcomes(self.midnights[today:][: len(days)], np.arange(len(days)) + 1, actual, *quantiles))
        run.tally.weather.update(weather)
        run.tally.fallbacks += fell_back

        recent = self.actual[:today][-FREQUENCY_DAYS:]
        for day, peak, limit in zip(days, actual.tolist(), self.limits[today:], strict=False):
            if limit is not None and not np.isnan(peak) and np.isfinite(recent).any():
                frequency = float(np.mean(recent[np.isfinite(recent)] > limit))
                passed, probability = peak > limit, day.probability_over(limit) or 0
                run.tally.brier.append(((probability - passed) ** 2, (frequency - passed) ** 2))


@dataclass(frozen=True)
class Plan:
    origins: Sequence[Instant]
    retrain_seconds: int
    trial: LoadTrial | PeakTrial

    def trains_at(self, run: Run, origin: Instant) -> bool:
        return origin - run.trained_at >= self.retrain_seconds


def step(run: Run, stored: StoredData, plan: Plan, origin: Instant) -> None:
    """Forecasts from the next origin, after training the model if that is due."""
    began = time.perf_counter()
    if plan.trains_at(run, origin):
        retrain(run, stored, origin)
    plan.trial.add_to(run, stored.knowing(climates_of(run.model)), origin)
    run.tally.seconds += time.perf_counter() - began


def retrain(run: Run, stored: StoredData, origin: Instant) -> None:
    run.model, run.trained_at = _retrained(run, stored, origin, run.model, (origin - run.trained_at) // HOUR), origin


def _retrained(result: Run, stored: StoredData, origin: Instant, last: Model | None, age_hours: int) -> Model | None:
    began, choice = time.perf_counter(), result.choice
    history = stored.timeline(origin, TRAINING_HOURS, 0, replay=True)
    if history.known_hours < choice.hours_needed:
        return last
    history = history.rewound(len(history.load) - history.silent_hours, 0, context=TRAINING_HOURS)
    try:
        model, verdict = safeguards.fit(choice.kind, choice.options, history, last, age_hours)
    except (ArithmeticError, ValueError):
        log.exception("A fit of %s failed in a backtest", choice.name)
        return last
    result.tally.training_seconds.append(time.perf_counter() - began)
    if not verdict.accepted:
        return last
    result.learnt = history.rescaling, history.origin
    return model
