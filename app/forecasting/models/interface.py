"""The one interface behind which every model works."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

from app.domain.arrays import Matrix
from app.domain.substation import Options
from app.domain.time import Instant
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

Target = Literal["load", "peak"]
WeatherSource = Literal["forecast", "observed", "typical", "none"]
PARTS = ("calendar", "temperature", "sun", "wind")
NO_WEATHER: tuple[WeatherSource, ...] = ("none",)


@dataclass(frozen=True)
class Prediction:
    """A joint distribution over the coming hours, or over the peaks of the coming days."""

    quantiles: Quantiles
    correlation: Matrix
    """The correlation of the rows' normal scores."""
    weather: tuple[WeatherSource, ...]
    parts: Matrix | None = None
    """What each of PARTS adds to each hour, where the model can tell. Recent load accounts for the rest."""
    shifts: tuple[Instant, ...] = ()
    """The recent times at which the load stepped to a new level."""

    def without_first(self, hours: int) -> Self:
        parts = None if self.parts is None else self.parts[hours:]
        quantiles, correlation = self.quantiles[hours:], self.correlation[hours:, hours:]
        return type(self)(quantiles, correlation, self.weather[hours:], parts, self.shifts)


class NoOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Model(ABC):
    """A fitted model is a frozen dataclass of arrays, numbers and text, so `file_format` can store it."""

    name: ClassVar[str]
    description: ClassVar[str]
    hours_needed: ClassVar[int]
    """The hours of known load that training needs with the default options."""
    options_schema: ClassVar[type[NoOptions]] = NoOptions
    target: ClassVar[Target] = "load"
    """A `peak` model predicts a row for each local day from the origin's on, in place of a row an hour."""
    context_hours: ClassVar[int] = CONTEXT_HOURS
    starts_warm: ClassVar[bool] = False
    """Whether `fit` makes use of the previous one."""
    heeds_last_readings: ClassVar[bool] = False
    """Whether the last sub-hourly readings correct its hourly forecast. Published methods stay as they are."""

    @classmethod
    def hours_needed_with(cls, options: Options) -> int:
        return cls.hours_needed

    @classmethod
    @abstractmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        """Learns from at least `hours_needed` known hours."""

    @abstractmethod
    def predict(self, timeline: Timeline) -> Prediction:
        """Forecasts the hours from the timeline's origin on. A longer horizon must not change the earlier hours."""

    @abstractmethod
    def hyperparameters(self) -> dict[str, Any]:
        """What the fit chose, as JSON for people to read."""


def brief(value: float) -> float:
    """Rounds a hyperparameter to three significant digits for display."""
    return float(f"{value:.3g}")
