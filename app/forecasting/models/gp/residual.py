"""The GP over time for what calendar and weather leave unexplained.

Its kernel is a sum of components, each v · shape(|s - t|) · u(s) · u(t): a variance, a correlation that depends on the
hours between two points, and a loading that says how strongly each hour takes part.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Mask, Matrix, Vector
from app.forecasting.algebra import Evidence, without

LONGEST_SPAN = 1024
LEAST_VARIANCE = 1e-7
"""Variances are updated by multiplication, so one that reached zero could never grow again."""

DRIFT_HOURS, PASSING_HOURS = 120, 3
"""A drift of the pattern fades over days, and a passing error over a few hours."""


_LAG = np.arange(LONGEST_SPAN)

STEP_RANGE, STEP_POWER = (0.2, 5), 0.9
"""Each round's factor on a variance is bounded and damped. That slows the climb, but keeps it from overshooting."""


def _decay(hours: float) -> Vector:
    return np.exp(-np.minimum(_LAG / hours, 25))  # smaller numbers would underflow float32, which is slow


def _matern(hours: float) -> Vector:
    return (1 + _LAG / hours) * _decay(hours)


def _periodic(period: int, width: float) -> Vector:
    return np.exp(-np.minimum(2 * (np.sin(np.pi * _LAG / period) / width) ** 2, 25))


STATIONARY = {
    "noise": _LAG == 0,
    "smooth, 1 h": _matern(1.2),
    "smooth, 4 h": _matern(4),
    "rough, 3 h": _decay(3),
    "rough, a day": _decay(24),
    "level": _decay(400),
    "broad daily shape, days": _periodic(24, 1) * _decay(48),
    "fine daily shape, days": _periodic(24, 0.35) * _decay(40),
    "broad daily shape, weeks": _periodic(24, 0.8) * _decay(400),
    "fine daily shape, weeks": _periodic(24, 0.3) * _decay(400),
    "same hour, days": (_LAG % 24 == 0) * _decay(48),
    "same hour, weeks": (_LAG % 24 == 0) * _decay(300),
    "weekly shape": _periodic(168, 0.06) * _decay(1000),
    "same hour of the week": (_LAG % 168 == 0) * _decay(1000),
}
DRIFTING = ("drift of the whole pattern", "drift of temperature's effect", "drift of the sun's", "drift of the wind's")
PASSING = ("passing error", "passing error on holidays", "passing error of the sun", "passing error of the wind")
COMPONENTS = (*STATIONARY, "daily shape by kind of day", *DRIFTING, *PASSING)
ON_HOLIDAYS = COMPONENTS.index("passing error on holidays")

_SHAPES = np.array(list(STATIONARY.values()))
_BY_KIND_OF_DAY = STATIONARY["fine daily shape, weeks"]


@dataclass(frozen=True)
class Loadings:
    """How strongly each of some consecutive hours takes part in the components."""

    spread: Vector
    day_off: Mask
    drifting: Matrix
    passing: Matrix

    def __getitem__(self, hours: slice) -> Self:
        return type(self)(self.spread[hours], self.day_off[hours], self.drifting[hours], self.passing[hours])

    @property
    def holiday(self) -> Mask:
        return self.passing[:, ON_HOLIDAYS - len(COMPONENTS)] > 0

    @property
    def by_kind_of_day(self) -> Matrix:
        loading: Matrix = self.spread[:, None] * np.column_stack([self.day_off, ~self.day_off])
        return loading


def covariance(variances: Vector, loadings: Loadings) -> Matrix:
    stationary, by_kind, drifting, passing = np.split(variances, np.cumsum([len(STATIONARY), 1, len(DRIFTING)]))
    spread = loadings.spread
    total = _by_lag(stationary @ _SHAPES, spread) * spread
    total *= spread[:, None]
    for shape, loading, variance in (
        (_BY_KIND_OF_DAY, loadings.by_kind_of_day, by_kind),
        (_decay(DRIFT_HOURS), loadings.drifting, drifting),
        (_decay(PASSING_HOURS), loadings.passing, passing),
    ):
        part = (loading * variance.astype(spread.dtype)) @ loading.T
        part *= _by_lag(shape, spread)
        total += part
    return total


def traces(matrix: Matrix, loadings: Loadings) -> Vector:
    """tr(M Kᵢ) for each component's Kᵢ at variance 1. With M = ∂ log p / ∂K, that is the gradient in the variances."""
    spread = loadings.spread

    def by_loading(shape: Vector, loading: Matrix) -> Vector:
        sums: Vector = (((matrix * _by_lag(shape, spread)) @ loading) * loading).sum(axis=0)
        return sums

    by_lag = np.bincount(_lags(len(spread)), (matrix * spread * spread[:, None]).ravel(), LONGEST_SPAN)
    return np.concatenate([
        _SHAPES @ by_lag,
        [by_loading(_BY_KIND_OF_DAY, loadings.by_kind_of_day).sum()],
        by_loading(_decay(DRIFT_HOURS), loadings.drifting),
        by_loading(_decay(PASSING_HOURS), loadings.passing),
    ])  # fmt: skip


def fit_variances(blocks: Sequence[tuple[Loadings, Vector]], variances: Vector, rounds: int) -> Vector:
    """Climbs the marginal likelihood of independent blocks of residuals, in which NaN is unknown.

    Its gradient is ½ (αᵀKᵢα - tr(K⁻¹Kᵢ)). Multiplying each variance by the ratio of those two terms follows it, keeps
    the variance positive, and stops where the gradient is zero.
    """
    for _ in range(rounds):
        seen = expected = np.zeros(len(variances))
        for loadings, residual in blocks:
            unknown = np.isnan(residual)
            evidence = Evidence.of(without(unknown, covariance(variances, loadings)), np.nan_to_num(residual))
            evidence.precision[unknown, unknown] = 0
            seen = seen + traces(np.outer(evidence.alpha, evidence.alpha), loadings)
            expected = expected + traces(evidence.precision, loadings)
        step = np.clip((seen + 1e-12) / (np.maximum(expected, 0) + 1e-12), *STEP_RANGE) ** STEP_POWER
        variances = np.maximum(variances * step, LEAST_VARIANCE)
    return variances


def _by_lag(shape: Vector, like: Vector) -> Matrix:
    """The matrix of shape(|s - t|), as a view that takes no memory."""
    n = len(like)
    return sliding_window_view(np.concatenate([shape[n - 1 : 0 : -1], shape[:n]], dtype=like.dtype), n)[::-1]


@cache
def _lags(n: int) -> np.typing.NDArray[np.intp]:
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n))).ravel()
