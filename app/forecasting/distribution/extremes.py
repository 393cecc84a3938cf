"""The highest and the lowest hour of the next two days. It is stored with a forecast, so that alerts cost no model."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.joint import sample_paths
from app.forecasting.distribution.quantiles import PROBABILITIES, SCORES, Quantiles, rounded

EXTREMES_HOURS = 48
PATHS = 500


@dataclass(frozen=True)
class Extreme:
    quantiles: list[float]
    time: Instant
    """Where the median curve is most extreme. The hour that most often holds it may be just an end of the span."""

    @classmethod
    def of(cls, paths: Matrix, medians: Vector, origin: Instant, sign: int) -> Self:
        values = sign * (sign * paths).max(axis=0)
        return cls(rounded(np.quantile(values, PROBABILITIES)), origin + HOUR * int((sign * medians).argmax()))

    @property
    def median(self) -> float:
        return self.quantiles[len(SCORES) // 2]

    def probability_over(self, limit: float) -> float:
        return 1 - _below(limit, self.quantiles)

    def probability_under(self, limit: float) -> float:
        return 1 - _below(-limit, [-value for value in reversed(self.quantiles)])


def _below(limit: float, quantiles: list[float]) -> float:
    """P(x <= limit), taken for 0 and 1 beyond the outermost quantiles."""
    if not quantiles[0] <= limit < quantiles[-1]:
        return float(limit >= quantiles[-1])
    return NormalDist().cdf(float(np.interp(limit, quantiles, SCORES)))


@dataclass(frozen=True)
class Extremes:
    highest: Extreme
    lowest: Extreme

    @classmethod
    def of(cls, quantiles: Quantiles, correlation: Matrix, origin: Instant) -> Self:
        quantiles = quantiles[:EXTREMES_HOURS]
        paths = sample_paths(quantiles, correlation[:EXTREMES_HOURS, :EXTREMES_HOURS], PATHS)
        return cls(*(Extreme.of(paths, quantiles.at(0.5), origin, sign) for sign in (1, -1)))
