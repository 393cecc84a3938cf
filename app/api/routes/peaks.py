"""The route that forecasts daily peaks and compares them with the limits."""

from datetime import date
from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, times_of
from app.api.parameters import ContextDep, SubstationDep
from app.api.rights import needs
from app.api.routes.forecast_schemas import EXAMPLE, WHAT_IF, ModelLabelOut, what_if_columns
from app.api.routes.forecasts import Level, Origin, WhatIf
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example, left_out_if_none
from app.domain.errors import HistoryTooCoarse, NoModel, NotEnoughHistory, StaleHistory, UnknownSubstation
from app.domain.substation_settings import SubstationSettings
from app.domain.time import IntervalMinutes
from app.forecasting.distribution.quantiles import six_digits
from app.forecasting.peaks import MOST_DAYS, Day
from app.services.forecasts import peaks
from app.writers.table import Table

router = new_router("Forecasts")

DAY = {"date": "2026-06-01", "peak": 5.84, "lower": 5.51, "upper": 6.22, "timestamp": "2026-06-01T17:00:00Z"} | {
    "energy": 98.4,
    "trough": 2.61,
    "probability_over_limit": 0.19,
    "probability_under_limit": None,
    "upper_limit": 6.0,
    "lower_limit": None,
}


class DayOut(Answer):
    date: Annotated[date, Field(description="The date in the substation's time zone.")]
    peak: float = Field(description="The median forecast of the load in the day's highest interval.")
    lower: float = Field(description="The lower bound of the peak's prediction interval.")
    upper: float = Field(description="The upper bound of the peak's prediction interval.")
    timestamp: Moment = Field(description="The start of the interval that is most likely to hold the peak.")
    energy: float = Field(description="The median forecast of the day's total energy, in `energy_unit`.")
    trough: float = Field(description="The median forecast of the load in the day's lowest interval.")
    probability_over_limit: float | None = Field(
        description=(
            "The probability that the peak exceeds `upper_limit` by more than the tolerance. It is null if no upper "
            "limit is set."
        )
    )
    probability_under_limit: float | None = Field(
        description=(
            "The probability that the trough falls below `lower_limit` by more than the tolerance. It is null if no "
            "lower limit is set."
        )
    )
    upper_limit: float | None = Field(description="The upper limit on that day, which may be a seasonal one.")
    lower_limit: float | None = Field(description="The lower limit on that day, which may be a seasonal one.")

    @classmethod
    def of(cls, day: Day, settings: SubstationSettings, level: float) -> "DayOut":
        limits = settings.limits_in(day.date.month)
        return cls(
            date=day.date,
            peak=six_digits(day.peak(0.5)),
            lower=six_digits(day.peak((1 - level) / 2)),
            upper=six_digits(day.peak((1 + level) / 2)),
            timestamp=day.time,
            energy=six_digits(day.energy),
            trough=six_digits(day.trough),
            probability_over_limit=day.probability_over(limits.upper_bound),
            probability_under_limit=day.probability_under(limits.lower_bound),
            upper_limit=limits.upper_limit,
            lower_limit=limits.lower_limit,
        )


COLUMNS = [name for name in DayOut.model_fields if name not in ("upper_limit", "lower_limit")]
"""A file has the limits too only if they are seasonal."""


class PeaksOut(Answer):
    model_config = example(
        {name: EXAMPLE[name] for name in ("substation_id", "unit", "origin", "issued_at", "level", "model", "status")}
        | {"energy_unit": "MWh", "interval_minutes": 60, "upper_limit": 6.0, "lower_limit": None, "limit_tolerance": 0}
        | {"warnings": [], "days": [DAY]}
    )

    substation_id: str
    unit: str
    energy_unit: str
    origin: Moment = Field(
        description="The time at which the forecast starts. Only load from before this time was used."
    )
    issued_at: Moment = Field(description="When the forecast was made.")
    level: float = Field(description="The probability that a peak lies between `lower` and `upper`.")
    interval_minutes: int = Field(description="A peak is the highest mean load over an interval of this many minutes.")
    upper_limit: float | None = Field(description="The upper limit on the first day.")
    lower_limit: float | None = Field(description="The lower limit on the first day.")
    limit_tolerance: float = Field(description="How far the load may go beyond a limit, as a share of that limit.")
    temperature_offset: float | None = left_out_if_none(WHAT_IF)
    model: ModelLabelOut
    status: Literal["ok", "degraded"] = Field(
        description="The status is `degraded` if the forecast has warnings, which say why it may be less accurate."
    )
    warnings: list[WarningOut]
    days: list[DayOut]


@router.get(
    f"{SUBSTATION}/peaks",
    response_model=PeaksOut,
    responses=answers(UnknownSubstation, NotEnoughHistory, StaleHistory, NoModel, HistoryTooCoarse)
    | also_as_files(COLUMNS),
)
@needs("read")
def get_peaks(
    substation: SubstationDep,
    download: DownloadDep,
    context: ContextDep,
    days: Annotated[
        int,
        Query(
            ge=1, le=MOST_DAYS, description="The number of local days to forecast, starting with the day of the origin."
        ),
    ] = MOST_DAYS,
    origin: Origin = "now",
    level: Level = 0.95,
    interval_minutes: Annotated[
        IntervalMinutes, Query(description="A peak is the highest mean load over an interval of this many minutes.")
    ] = 60,
    temperature_offset: WhatIf = 0,
) -> PeaksOut | Response:
    """Returns the forecast of each day's peak, and the probability that the load crosses a limit.

    The first day includes the hours that have already been measured.
    """
    settings = substation.settings
    made = peaks.at(context, substation, origin, days, interval_minutes, temperature_offset)
    shown = [DayOut.of(day, settings, level) for day in made.days]
    if download:
        columns = *(DayOut.model_fields if settings.seasonal_limits else COLUMNS), *what_if_columns(temperature_offset)
        rows = (day.model_dump() | {"temperature_offset": temperature_offset} for day in shown)
        return download.of(substation, Table("peaks", columns, rows, times_of(DayOut)))
    asked = {"substation_id": substation.id, "level": level, "interval_minutes": interval_minutes}
    said = {"energy_unit": f"{settings.unit}h", "status": "degraded" if made.warnings else "ok", "days": shown}
    return PeaksOut.model_validate(
        dict(settings) | vars(settings.limits_in(shown[0].date.month)) | vars(made) | asked | said
    )
