"""Calendar and weather as the GPs take them: standardised, and without gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Vector
from app.domain.weather import VARIABLES
from app.forecasting.calendar import Calendar
from app.forecasting.climate import Climate
from app.forecasting.timeline import Timeline
from app.forecasting.weather import Series

FEWEST_HOURS = 240
"""A variable is used once so many hours have both it and load."""

LEVELS = np.linspace(0.01, 0.99, 50)


@dataclass(frozen=True)
class Sensor:
    """What the history showed of one weather variable."""

    mean: float
    sd: float
    quantiles: Vector
    """At LEVELS, standardised. Splines put their knots there."""
    climate: Climate


@dataclass(frozen=True)
class Conditions:
    calendar: Calendar
    weather: dict[str, Vector]
    errors: dict[str, Vector]
    """The standard error of each value."""

    def nudged(self, name: str, first: int, sign: int) -> Self:
        """With one variable off by its standard error, from an hour on."""
        values = self.weather[name].copy()
        values[first:] += sign * self.errors[name][first:]
        return replace(self, weather=self.weather | {name: values})


def fit_sensors(history: Timeline) -> dict[str, Sensor]:
    sensors = {}
    for name, series in history.weather.items():
        seen = series.value[np.isfinite(series.value + history.load)]
        if len(seen) >= FEWEST_HOURS and np.ptp(seen) > 1e-6:
            mean = 0 if name in ("irradiance", "precipitation") else float(seen.mean())  # none of them stays 0
            sd = float(seen.std())
            climate = Climate.fit(series.value, history.calendar)
            sensors[name] = Sensor(mean, sd, (np.quantile(seen, LEVELS) - mean) / sd, climate)
    return sensors


def series_of(timeline: Timeline, name: str) -> Series:
    unknown = np.full(len(timeline.calendar), np.nan)
    return timeline.weather.get(name) or Series(unknown, unknown)


def conditions_of(timeline: Timeline, sensors: dict[str, Sensor]) -> Conditions:
    weather, errors = {}, {}
    for name, sensor in sensors.items():
        values, error = sensor.climate.fill(series_of(timeline, name).value, timeline.calendar)
        values = np.clip(values, VARIABLES[name].lowest, VARIABLES[name].highest)
        weather[name], errors[name] = np.clip((values - sensor.mean) / sensor.sd, -8, 8), error / sensor.sd
    return Conditions(timeline.calendar, weather, errors)
