"""Running a model through the past, as the service would have run it."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.domain.arrays import Vector
from app.domain.substation import Options
from app.domain.time import HOUR, Instant
from app.forecasting import lifecycle
from app.forecasting.model import Model, WeatherSource
from app.forecasting.records import Records
from app.forecasting.scores import Outcomes
from app.forecasting.timeline import CONTEXT_HOURS, TRAINING_HOURS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    origins: Sequence[Instant]
    start: Instant
    actual: Vector
    """The hours that are scored, from `start`."""
    horizon: int
    retrain_seconds: int
    level: float


@dataclass
class Run:
    """One model's backtest."""

    kind: type[Model]
    options: Options
    parts: list[Outcomes] = field(default_factory=list)
    weather: Counter[WeatherSource] = field(default_factory=Counter)
    fallbacks: int = 0
    seconds: float = 0
    training_seconds: list[float] = field(default_factory=list)

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.joined(self.parts)


def run(records: Records, kind: type[Model], options: Options, plan: Plan, advance: Callable[[], None]) -> Run:
    """Calls `advance` after each origin."""
    result, began = Run(kind, options), time.perf_counter()
    model, trained_at = None, 0
    for origin in plan.origins:
        if origin - trained_at >= plan.retrain_seconds:
            model, trained_at = _retrained(result, records, origin, model, (origin - trained_at) // HOUR), origin
        timeline = records.timeline(origin, CONTEXT_HOURS, plan.horizon, replay=True)
        if timeline.known_hours:
            served = lifecycle.serve(model, timeline)
            actual = plan.actual[(origin - plan.start) // HOUR :][: plan.horizon]
            quantiles, ahead = served.prediction.quantiles[: len(actual)], np.arange(len(actual))
            bounds = quantiles.interval(plan.level)
            result.parts.append(Outcomes(origin + ahead * HOUR, ahead + 1, actual, quantiles.at(0.5), *bounds))
            result.weather.update(served.prediction.weather[: len(actual)])
            result.fallbacks += served.fell_back
        advance()
    result.seconds = time.perf_counter() - began
    return result


def _retrained(result: Run, records: Records, origin: Instant, last: Model | None, age_hours: int) -> Model | None:
    began = time.perf_counter()
    history = records.timeline(origin, TRAINING_HOURS, 0, replay=True)
    if history.known_hours < result.kind.hours_needed:
        return last
    history = history.rewound(len(history.load) - history.silent_hours, 0, context=TRAINING_HOURS)
    try:
        model, verdict = lifecycle.fit(result.kind, result.options, history, last, age_hours)
    except (ArithmeticError, ValueError):
        log.exception("A fit of %s failed in a backtest", result.kind.name)
        return last
    result.training_seconds.append(time.perf_counter() - began)
    return model if verdict.accepted else last
