"""What a caller may ask of a backtest."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from app.domain.errors import InvalidRequest
from app.domain.substation import Substation
from app.domain.substation_settings import Options, Text
from app.domain.time import (
    HOUR,
    MINUTE,
    IntervalMinutes,
    Time,
)
from app.forecasting import peaks
from app.forecasting.distribution.quantiles import Probability
from app.forecasting.forecast import LONGEST_HORIZON
from app.forecasting.models.interface import Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice

USUAL_DAYS, MOST_DAYS = 14, 366
"""By default a backtest covers each weekday twice. The maximum of a year bounds its time and memory."""

Updating = Literal["interval", "hourly", "daily", "weekly"]


class Contender(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text = Field(description="The name of a model. `GET /v1/models` lists the choices.")
    options: Options = Field(default={}, description="The model's options, as in a substation's `model_options`.")


class BacktestRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    models: list[Contender | Text] | None = Field(
        None,
        min_length=1,
        max_length=30,
        description=(
            "The models to compare, each as a name or as an object with options. Default: the substation's own model "
            "for the target, and `seasonal-naive`."
        ),
    )
    start: Time | None = Field(
        None, description=f"The start of the test period. Default: {USUAL_DAYS} days before `end`."
    )
    end: Time | None = Field(None, description="The end of the test period. Default: the end of the load readings.")
    updating: Updating | None = Field(
        None,
        description=(
            "How often a new forecast is made: at every interval, every hour, every local midnight, or every seventh "
            "midnight. Default: at every interval for load, and `daily` for peaks."
        ),
    )
    target: Target = Field("load", description="What to forecast: the load (`load`) or daily peaks (`peak`).")
    retrain_days: int = Field(
        7, ge=1, le=10_000, strict=True, description="The number of days between trainings of each model."
    )
    hours: int = Field(
        24, ge=1, le=LONGEST_HORIZON, strict=True, description="The number of hours that each load forecast covers."
    )
    days: int = Field(
        peaks.MOST_DAYS,
        ge=1,
        le=peaks.MOST_DAYS,
        strict=True,
        description="The number of days that each peak forecast covers.",
    )
    interval_minutes: IntervalMinutes = Field(
        60,
        description=(
            "The step of the load forecasts, in minutes. For the target `peak`, a daily peak is the highest mean load "
            "over an interval of this length."
        ),
    )
    level: Probability = Field(
        default=0.95, description="The probability that the prediction interval contains the actual value."
    )

    @property
    def pace(self) -> Updating:
        pace = self.updating or ("interval" if self.target == "load" else "daily")
        return "hourly" if pace == "interval" and (self.target == "peak" or self.seconds == HOUR) else pace

    @property
    def seconds(self) -> int:
        return self.interval_minutes * MINUTE

    @property
    def origins_an_hour(self) -> int:
        return HOUR // self.seconds if self.pace == "interval" else 1

    def choices(self, substation: Substation) -> list[Choice]:
        if not self.models:
            own = Choice.of(substation.settings, self.target)
            return [own] if own.kind is SeasonalNaive else [own, Choice(SeasonalNaive, {})]
        named = (Contender(name=model) if isinstance(model, str) else model for model in self.models)
        try:
            return [Choice.checked("models", each.name, each.options, self.target) for each in named]
        except ValueError as error:
            raise InvalidRequest(str(error)) from None
