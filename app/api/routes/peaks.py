"""Daily peaks against the limits."""

from datetime import date
from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.csv_answers import WantsCsv, also_as_csv, csv_answer
from app.api.parameters import ContextDep, SubstationDep
from app.api.routes.forecast_schemas import EXAMPLE, ModelLabelOut
from app.api.routes.forecasts import Level, Origin
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.errors import HistoryTooCoarse, NoModel, NotEnoughHistory, StaleHistory, UnknownSubstation
from app.domain.substation import SubstationSettings
from app.forecasting.distribution.quantiles import six_digits
from app.forecasting.distribution.within_hour import IntervalMinutes
from app.forecasting.peaks import MOST_DAYS, Day
from app.services.forecasts import peaks

router = new_router("Forecasts")

DAY = {"date": "2026-06-01", "peak": 5.84, "lower": 5.51, "upper": 6.22, "timestamp": "2026-06-01T17:00:00Z"} | {
    "energy": 98.4,
    "trough": 2.61,
    "probability_over_limit": 0.19,
    "probability_under_limit": None,
}


class DayOut(Answer):
    date: Annotated[date, Field(description="On the substation's clock.")]
    peak: float = Field(description="The median of the day's highest interval.")
    lower: float
    upper: float
    timestamp: Moment = Field(description="The start of the interval that is most likely to hold the peak.")
    energy: float = Field(description="The median of the day's sum, in `energy_unit`.")
    trough: float = Field(description="The median of the day's lowest interval.")
    probability_over_limit: float | None = Field(description="Beyond its tolerance. Null with no `upper_limit`.")
    probability_under_limit: float | None = Field(description="Likewise, for `lower_limit`.")

    @classmethod
    def of(cls, day: Day, settings: SubstationSettings, level: float) -> "DayOut":
        return cls(
            date=day.date,
            peak=six_digits(day.peak(0.5)),
            lower=six_digits(day.peak((1 - level) / 2)),
            upper=six_digits(day.peak((1 + level) / 2)),
            timestamp=day.time,
            energy=six_digits(day.energy),
            trough=six_digits(day.trough),
            probability_over_limit=day.probability_over(settings.upper_bound),
            probability_under_limit=day.probability_under(settings.lower_bound),
        )


class PeaksOut(Answer):
    model_config = example(
        {name: EXAMPLE[name] for name in ("substation_id", "unit", "origin", "issued_at", "level", "model", "status")}
        | {"energy_unit": "MWh", "interval_minutes": 60, "upper_limit": 6.0, "lower_limit": None, "limit_tolerance": 0}
        | {"warnings": [], "days": [DAY]}
    )

    substation_id: str
    unit: str
    energy_unit: str
    origin: Moment
    issued_at: Moment
    level: float = Field(description="The probability that a peak lies between `lower` and `upper`.")
    interval_minutes: int
    upper_limit: float | None
    lower_limit: float | None
    limit_tolerance: float
    model: ModelLabelOut
    status: Literal["ok", "degraded"]
    warnings: list[WarningOut]
    days: list[DayOut]


@router.get(
    f"{SUBSTATION}/peaks",
    response_model=PeaksOut,
    responses=answers(UnknownSubstation, NotEnoughHistory, StaleHistory, NoModel, HistoryTooCoarse)
    | also_as_csv(f"{','.join(DayOut.model_fields)}\n"),
)
def get_peaks(
    substation: SubstationDep,
    as_csv: WantsCsv,
    context: ContextDep,
    days: Annotated[int, Query(ge=1, le=MOST_DAYS, description="Local days, starting with the origin's.")] = MOST_DAYS,
    origin: Origin = "now",
    level: Level = 0.95,
    interval_minutes: Annotated[IntervalMinutes, Query(description="The length of the intervals that peak.")] = 60,
) -> PeaksOut | Response:
    """Each day's peak, and the probability that it passes a limit. The first day's measured hours count."""
    settings, made = substation.settings, peaks.at(context, substation, origin, days, interval_minutes)
    shown = [DayOut.of(day, settings, level) for day in made.days]
    if as_csv:
        return csv_answer(f"{substation.id}-peaks", list(DayOut.model_fields), (day.model_dump() for day in shown))
    asked = {"substation_id": substation.id, "level": level, "interval_minutes": interval_minutes}
    said = {"energy_unit": f"{settings.unit}h", "status": "degraded" if made.warnings else "ok", "days": shown}
    return PeaksOut.model_validate(dict(settings) | vars(made) | asked | said)
