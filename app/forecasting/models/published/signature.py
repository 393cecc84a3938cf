"""The inputs of Samarasinghe and Al-Hawani (2012), of which a "signature" is a choice."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.published.regular_series import RegularSeries

Feature = Literal["load-1", "load-2", "temperature", "temperature-1", "temperature-2", "hour", "day"]
FEATURES: tuple[str, ...] = get_args(Feature)
TRAINING_HOURS = 800
MOST_CHANGES = 4
LAGS = np.arange(MOST_CHANGES + 1) + 1

_LAGGED = np.eye(len(LAGS))
_FROM_LOAD = {f"load-{lag}": _LAGGED[lag - 1] for lag in (1, 2)} | {
    f"change-{lag}": _LAGGED[lag - 1] - _LAGGED[lag] for lag in LAGS[:-1]
}


@dataclass(frozen=True)
class Signature:
    names: tuple[str, ...]
    centre: Vector
    spread: Vector

    @classmethod
    def normalised(cls, series: RegularSeries, steps: Integers, names: tuple[str, ...]) -> Self:
        """Scales each input to mean 0 and standard deviation 1 over those steps.

        Inputs that the site lacks are left out.
        """
        names = tuple(name for name in names if not name.startswith("temperature") or series.weather) or ("load-1",)
        x = cls(names, np.zeros(len(names)), np.ones(len(names))).of(series, steps)
        return cls(names, x.mean(axis=0), np.maximum(x.std(axis=0), 1e-3))

    @cached_property
    def by_lag(self) -> Matrix:
        """Each row says how one input follows from the load at LAGS."""
        return np.array(
            [_FROM_LOAD.get(name, 0 * LAGS) / size for name, size in zip(self.names, self.spread, strict=True)]
        )

    def of(self, series: RegularSeries, steps: Integers, lagged: Matrix | None = None) -> Matrix:
        """Returns a row of inputs for each step."""
        lagged = series.lagged(steps, LAGS) if lagged is None else lagged
        others = np.column_stack([_other(series, name, steps) for name in self.names])
        inputs: Matrix = np.subtract(others, self.centre, dtype=float) / self.spread + lagged @ self.by_lag.T
        return inputs


def changes(series: RegularSeries, steps: Integers) -> Vector:
    change: Vector = series.z[steps] - series.z[steps - 1]
    return change


def _other(series: RegularSeries, name: str, steps: Integers) -> Vector | Integers:
    if name.startswith("temperature"):
        return series.weather["temperature"][np.maximum(steps - int(name.partition("-")[2] or 0), 0)]
    if name == "hour":
        return series.calendar.wall[steps] % 24
    return series.calendar.weekday[steps] if name == "day" else 0 * steps
