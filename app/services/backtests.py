"""Scoring models on a substation's own history."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import count
from statistics import median
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from app.domain.errors import InvalidRequest, NotEnoughHistory, counted
from app.domain.substation import Options, Substation, Text
from app.domain.time import DAY, HOUR, LATEST, Time, ceil_hour, iso, local_time, midnight
from app.forecasting import backtest
from app.forecasting.forecast import LONGEST_HORIZON
from app.forecasting.naive import SeasonalNaive
from app.forecasting.quantiles import Probability
from app.forecasting.records import Records
from app.forecasting.registry import MODELS, check_model
from app.forecasting.timeline import TRAINING_HOURS
from app.services.context import Context
from app.services.timelines import end_of_load, read_records

USUAL_DAYS, MOST_DAYS = 14, 366


class Contender(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text
    options: Options = {}


class BacktestRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    models: list[Contender | Text] | None = Field(
        None, min_length=1, max_length=30, description="Default: the substation's model, and `seasonal-naive`."
    )
    start: Time | None = Field(None, description=f"Default: {USUAL_DAYS} days before `end`.")
    end: Time | None = Field(None, description="Default: the end of the load.")
    updating: Literal["hourly", "daily"] = Field("hourly", description="Forecast from every hour, or from midnights.")
    target: Literal["load"] = "load"
    retrain_days: int = Field(7, ge=1, le=10_000, strict=True)
    hours: int = Field(24, ge=1, le=LONGEST_HORIZON, strict=True, description="How far each forecast looks.")
    level: Probability = 0.95

    def contenders(self, substation: Substation) -> list[Contender]:
        own = Contender(name=substation.settings.model, options=substation.settings.model_options)
        usual = [own] if own.name == SeasonalNaive.name else [own, Contender(name=SeasonalNaive.name)]
        return [Contender(name=model) if isinstance(model, str) else model for model in self.models or usual]


@dataclass(frozen=True)
class Backtest:
    """Checked, and ready to run."""

    request: BacktestRequest
    contenders: list[Contender]
    records: Records
    plan: backtest.Plan
    unit: str

    def run(self, report: Callable[[float], None]) -> list[backtest.Run]:
        """Reports the share that is done."""
        steps, total = count(1), len(self.contenders) * len(self.plan.origins)
        return [
            backtest.run(self.records, MODELS[each.name], each.options, self.plan, lambda: report(next(steps) / total))
            for each in self.contenders
        ]

    def result(self, runs: list[backtest.Run]) -> dict[str, Any]:
        weather = sum((run.weather for run in runs), Counter[str]())
        used = sorted(weather.keys() - {"none"}) or ["none"]
        return self.request.model_dump(exclude={"models"}) | {
            "start": iso(self.plan.start),
            "end": iso(self.plan.start + len(self.plan.actual) * HOUR),
            "unit": self.unit,
            "origins": len(self.plan.origins),
            "weather": used[0] if len(used) == 1 else "mixed",
            "scores": [self._scores(run) for run in runs],
        }

    def _scores(self, run: backtest.Run) -> dict[str, Any]:
        outcomes, level = run.outcomes, self.plan.level
        return {
            "model": run.kind.name,
            "options": run.options,
            **asdict(outcomes.scores(level)),
            "seconds": round(run.seconds, 3),
            "training_seconds": round(median(run.training_seconds or [0]), 3),
            "fallbacks": run.fallbacks,
            "weather_hours": dict(run.weather),
            "by_lead": [{"lead_hours": lead} | asdict(at.scores(level)) for lead, at in outcomes.by_lead().items()],
        }


def prepare(context: Context, substation: Substation, request: BacktestRequest) -> Backtest:
    """Refuses what cannot be run, saying what is needed."""
    contenders, zone = request.contenders(substation), substation.timezone
    try:
        for each in contenders:
            check_model("models", each.name, each.options)
    except ValueError as error:
        raise InvalidRequest(str(error)) from None
    if request.start is not None and request.start >= (request.end or LATEST):
        raise InvalidRequest("The range is empty. Give a start that is before the end.")
    with context.database.read() as connection:
        last = end_of_load(connection, substation)
        end = min(last, ceil_hour(request.end or last, zone))
        start = ceil_hour(request.start or end - USUAL_DAYS * DAY, zone)
        if end - start > MOST_DAYS * DAY:
            raise InvalidRequest(f"The range is over {MOST_DAYS} days long. Run it in parts.")
        records = read_records(connection, substation, start - TRAINING_HOURS * HOUR, end + LONGEST_HORIZON * HOUR)

    actual = records.trusted_load(start, max(0, (end - start) // HOUR))
    if not np.isfinite(actual).any():
        span = f"{iso(substation.load_start or 0)} to {iso(last)}"
        raise InvalidRequest(f"The range holds no load to score. Choose one within the history, {span}.")
    origins = [
        origin
        for origin in range(start, end, HOUR)
        if request.updating == "hourly" or origin == midnight(local_time(origin, zone).date(), zone)
    ]
    if not origins:
        raise InvalidRequest("The range holds no local midnight for daily updating. Make it at least a day long.")
    _check_history(substation, records, origins[0], contenders)
    retrain = request.retrain_days * DAY - (HOUR if request.updating == "daily" else 0)  # a day may have 23 hours
    plan = backtest.Plan(origins, start, actual, request.hours, retrain, request.level)
    return Backtest(request, contenders, records, plan, substation.settings.unit)


def _check_history(substation: Substation, records: Records, origin: int, contenders: list[Contender]) -> None:
    hours = records.timeline(origin, TRAINING_HOURS, 0, replay=True).known_hours
    neediest = max((MODELS[each.name] for each in contenders), key=lambda kind: kind.hours_needed)
    if hours < neediest.hours_needed:
        raise NotEnoughHistory(
            f"'{substation.id}' has {counted(hours, 'hour')} of load before {iso(origin)}, and {neediest.name} needs "
            f"{neediest.hours_needed} ({counted(neediest.hours_needed // 24, 'day')}) to train on. Give a later start, "
            "or send more history."
        )
