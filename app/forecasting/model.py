"""The one interface behind which every model works."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

from app.domain.arrays import Matrix
from app.domain.substation import Options
from app.domain.time import Instant
from app.forecasting.quantiles import Quantiles
from app.forecasting.timeline import Timeline

WeatherSource = Literal["forecast", "observed", "typical", "none"]
DRIVERS = ("calendar", "temperature", "sun", "wind")
NO_WEATHER: tuple[WeatherSource, ...] = ("none",)


@dataclass(frozen=True)
class Prediction:
    quantiles: Quantiles
    weather: tuple[WeatherSource, ...]
    drivers: Matrix | None = None
    """What each of DRIVERS adds to each hour, where the model can tell. Recent load accounts for the rest."""
    shifts: tuple[Instant, ...] = ()
    """When the load has lately stepped to a new level."""


class NoOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Model(ABC):
    """A fitted model is a frozen dataclass of arrays, numbers and text, so `plain_data` can store it."""

    name: ClassVar[str]
    description: ClassVar[str]
    hours_needed: ClassVar[int]
    options_schema: ClassVar[type[NoOptions]] = NoOptions

    @classmethod
    @abstractmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        """Learns from at least `hours_needed` known hours, starting from the previous fit where there is one."""

    @abstractmethod
    def predict(self, timeline: Timeline) -> Prediction:
        """The hours from the timeline's origin on. A longer horizon leaves the earlier hours as they were."""

    @abstractmethod
    def hyperparameters(self) -> dict[str, Any]:
        """What the fit chose, as JSON for people to read."""
