"""De Rocco, Aoki and Lamar: daily peaks by support-vector regression, on the whole series or on two bands of it."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.substation_settings import Options
from app.forecasting.models.interface import NoOptions, brief
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries

MOST_PEAKS, LEAST_TRAINING_DAYS = 182, 56
"""Each peak that is an input needs a further day of history, on top of the days to train on."""

EPSILON = 0.05
"""Errors under this, on a scale of ±1, cost nothing. A larger value gives fewer support vectors and a coarser fit."""

COSTS = 4.0 ** np.arange(-1, 6)
WORTHWHILE = 0.99
"""The cost rises for as long as that cuts the error on the last fifth of the days to this share."""

FIR_ORDER, CUTOFF = 100, 1 / 14
"""The slow band holds periods of over 14 days. A longer filter would cut more sharply, but need more history."""


class SvrOptions(NoOptions):
    peaks: int = Field(84, ge=1, le=MOST_PEAKS, description="The number of past daily peaks to use as inputs.")


@dataclass(frozen=True)
class Machine:
    """f(x) = Σ aᵢ exp(-|x - xᵢ|² / d) + b, on d inputs: past values scaled to ±1, and the code of the weekday."""

    centre: float
    reach: float
    cost: float
    support: Matrix
    dual: Vector
    intercept: float

    @classmethod
    def fit(cls, lagged: Matrix, weekdays: Integers, y: Vector) -> Self:
        from sklearn.svm import SVR

        centre, reach = float(y.max() + y.min()) / 2, float(np.ptp(y)) / 2 + 1e-6
        x, y, split = _inputs((lagged - centre) / reach, weekdays), (y - centre) / reach, len(y) * 4 // 5
        svr, chosen, least = SVR(epsilon=EPSILON, gamma="auto"), COSTS[0], np.inf
        for cost in COSTS:
            error = np.abs(svr.set_params(C=cost).fit(x[:split], y[:split]).predict(x[split:]) - y[split:]).mean()
            if error >= WORTHWHILE * least:
                break
            chosen, least = cost, error
        svr.set_params(C=chosen).fit(x, y)
        return cls(centre, reach, chosen, svr.support_vectors_, svr.dual_coef_[0], svr.intercept_[0])

    def at(self, lagged: Matrix, weekdays: Integers) -> Vector:
        x = _inputs((lagged - self.centre) / self.reach, weekdays)
        scaled: Vector = np.exp(-cdist(x, self.support, "sqeuclidean") / x.shape[1]) @ self.dual + self.intercept
        return self.centre + self.reach * scaled


def _inputs(lagged: Matrix, weekdays: Integers) -> Matrix:
    """Sunday's code is all zeros."""
    return np.column_stack([lagged, weekdays[:, None] == np.arange(6)])


def slow_band(series: Matrix) -> Matrix:
    """Low-pass filters the last axis with a Hamming-windowed FIR filter. Mirrored ends avoid any delay."""
    taps = np.sinc(2 * CUTOFF * (np.arange(FIR_ORDER + 1) - FIR_ORDER / 2)) * np.hamming(FIR_ORDER + 1)
    mirrored = np.pad(series, [(0, 0)] * (series.ndim - 1) + [(FIR_ORDER // 2, FIR_ORDER // 2)], "reflect")
    slow: Matrix = np.lib.stride_tricks.sliding_window_view(mirrored, len(taps), axis=-1) @ (taps / taps.sum())
    return slow


@dataclass(frozen=True)
class SupportVectors(Method):
    target = "peak"
    hours_needed = 24 * (84 + LEAST_TRAINING_DAYS)
    context_hours = 24 * (MOST_PEAKS + FIR_ORDER // 2 + 2)
    options_schema = SvrOptions
    held_out_weeks = (4, 4, 4)
    bands: ClassVar[tuple[str, ...]]

    peaks: int
    machines: tuple[Machine, ...]

    @classmethod
    def hours_needed_with(cls, options: Options) -> int:
        return 24 * (SvrOptions.model_validate(options).peaks + LEAST_TRAINING_DAYS)

    @classmethod
    def _split(cls, series: Matrix) -> list[Matrix]:
        return [series] if len(cls.bands) == 1 else [slow := slow_band(series), series - slow]

    @classmethod
    def learn(cls, series: RegularSeries, options: SvrOptions) -> Self:
        days, lags = series.last_known(len(series.z), after=options.peaks), np.arange(options.peaks) + 1
        weekdays, parts = series.calendar.weekday[days], (replace(series, z=band) for band in cls._split(series.z))
        return cls(options.peaks, tuple(Machine.fit(part.lagged(days, lags), weekdays, part.z[days]) for part in parts))

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        """Each origin's past is split on its own, so the filter sees nothing later."""
        pasts = self._split(series.lagged(origins, np.arange(self.peaks + FIR_ORDER // 2, 0, -1)))

        def of_band(machine: Machine, past: Matrix) -> Matrix:
            def step(days: Integers, lagged: Matrix) -> Step:
                return Step(machine.at(lagged, series.calendar.weekday[days]))

            return recurse(series, origins, horizon, np.arange(self.peaks) + 1, step, past).mean

        mean = np.sum(list(map(of_band, self.machines, pasts)), axis=0)
        return Runs(mean, np.ones(mean.shape))

    def hyperparameters(self) -> dict[str, Any]:
        each = ({"cost": brief(machine.cost), "support_vectors": len(machine.dual)} for machine in self.machines)
        return {"lags_in_days": self.peaks, "bands": dict(zip(self.bands, each, strict=True))}


@dataclass(frozen=True)
class PlainSVR(SupportVectors):
    name = "svr"
    description = "Forecasts only daily peaks, by support-vector regression on the last 84 peaks (de Rocco et al.)."
    bands = ("whole",)


@dataclass(frozen=True)
class SubbandSVR(SupportVectors):
    name = "subband-svr"
    description = (
        "Forecasts only daily peaks, by one support-vector regression for slow changes and one for fast "
        "(de Rocco et al.)."
    )
    bands = ("slow", "fast")
