"""The forecast that is stored and served: a model's Prediction with its origin, unit, model and warnings."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from app.domain.arrays import Matrix
from app.domain.errors import Notice
from app.domain.time import HOUR, Instant, iso
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.models.interface import DRIVERS, Prediction, WeatherSource

LONGEST_HORIZON = 168


@dataclass(frozen=True)
class ModelLabel:
    name: str
    id: str | None
    """None for a fallback that was fitted on the spot."""
    trained_until: Instant


@dataclass(frozen=True)
class Forecast:
    origin: Instant
    issued_at: Instant
    unit: str
    model: ModelLabel
    quantiles: Quantiles
    weather: tuple[WeatherSource, ...]
    drivers: Matrix
    """What each of DRIVERS adds to each hour, in float32."""
    warnings: tuple[Notice, ...]
    """The warnings that apply whichever of the hours are requested."""
    extremes: Extremes
    id: str | None = None
    revision: int | None = None
    first_lead: int = 1

    @classmethod
    def of(
        cls, made: Prediction, origin: Instant, now: Instant, unit: str, model: ModelLabel, warnings: tuple[Notice, ...]
    ) -> Self:
        drivers = np.zeros((len(made.quantiles), len(DRIVERS))) if made.drivers is None else made.drivers
        hours = made.quantiles, made.weather, drivers.astype(np.float32)
        return cls(origin, now, unit, model, *hours, warnings, Extremes.of(made.quantiles, made.correlation, origin))

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, hours: slice) -> Self:
        first_lead = self.first_lead + (hours.start or 0)
        quantiles, weather, drivers = self.quantiles[hours], self.weather[hours], self.drivers[hours]
        return replace(self, quantiles=quantiles, weather=weather, drivers=drivers, first_lead=first_lead)

    def continued_by(self, longer: Self) -> Self:
        """Appends the later hours of a longer forecast, and leaves the existing hours unchanged."""
        more = longer[len(self) :]
        quantiles = Quantiles(np.concatenate([self.quantiles.table, more.quantiles.table]))
        drivers = np.concatenate([self.drivers, more.drivers])
        return replace(self, quantiles=quantiles, weather=self.weather + more.weather, drivers=drivers)

    @property
    def times(self) -> range:
        start = self.origin + (self.first_lead - 1) * HOUR
        return range(start, start + len(self) * HOUR, HOUR)

    @property
    def all_warnings(self) -> tuple[Notice, ...]:
        return *self.warnings, *about_missing_weather(self.weather, self.times.start)

    @property
    def status(self) -> Literal["ok", "degraded"]:
        return "degraded" if self.all_warnings else "ok"


def about_missing_weather(weather: tuple[WeatherSource, ...], start: Instant) -> tuple[Notice, ...]:
    if "typical" not in weather:
        return ()
    message = (
        f"Weather is missing for {weather.count('typical')} of the {len(weather)} hours, from "
        f"{iso(start + weather.index('typical') * HOUR)}. Typical weather stands in, and the interval is wider. "
        "Send a weather forecast for those hours."
    )
    return (Notice("missing_weather", message),)
