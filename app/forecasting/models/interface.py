"""The one interface behind which every model works."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.domain.substation_settings import Options
from app.domain.time import Instant
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

Target = Literal["load", "peak"]
WeatherSource = Literal["forecast", "observed", "typical", "none"]
PARTS = ("calendar", "temperature", "sun", "wind")
NO_WEATHER: tuple[WeatherSource, ...] = ("none",)


@dataclass(frozen=True)
class DriverPart:
    """What one of the user's own series adds to each point of a forecast."""

    adds: Vector
    lacking: Mask
    """Marks the points for which the driver has no value, so that its usual effect stands in."""
    members: tuple[str, ...] = ()
    """In a group's forecast, the ids of the members that lack it at some point."""

    def __getitem__(self, points: slice | Integers) -> Self:
        return replace(self, adds=self.adds[points], lacking=self.lacking[points])

    def followed_by(self, later: Self) -> Self:
        members = tuple(dict.fromkeys(self.members + later.members))
        return type(self)(np.r_[self.adds, later.adds], np.r_[self.lacking, later.lacking], members)


def at_points(drivers: dict[str, DriverPart], points: slice | Integers) -> dict[str, DriverPart]:
    return {name: part[points] for name, part in drivers.items()}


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
    drivers: dict[str, DriverPart] = field(default_factory=dict)

    def without_first(self, hours: int) -> Self:
        parts = None if self.parts is None else self.parts[hours:]
        quantiles, correlation = self.quantiles[hours:], self.correlation[hours:, hours:]
        drivers = at_points(self.drivers, slice(hours, None))
        return type(self)(quantiles, correlation, self.weather[hours:], parts, self.shifts, drivers)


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

    @property
    def drivers_used(self) -> frozenset[str]:
        """The names of the user's own series that move its forecasts."""
        return frozenset()

    def added_by_drivers(self, timeline: Timeline) -> Vector:
        """What those series add to each of the timeline's hours, past and coming."""
        return np.zeros(len(timeline.calendar))

    @abstractmethod
    def hyperparameters(self) -> dict[str, Any]:
        """What the fit chose, as JSON for people to read."""


def brief(value: float) -> float:
    """Rounds a hyperparameter to three significant digits for display."""
    return float(f"{value:.3g}")
