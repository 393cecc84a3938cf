"""The distributions of the highest and the lowest hourly load in the next two days.

They are stored with each forecast, so that alerts need not run a model. `peaks` instead works out each local day's peak
on request.
"""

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
"""Fewer paths are simulated here than for daily peaks. That costs precision, but this runs for every forecast."""


@dataclass(frozen=True)
class Extreme:
    quantiles: list[float]
    time: Instant
    """The hour in which the median curve is most extreme.

    The paths' most frequent one may be just an end of the span.
    """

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
    """P(x <= limit), which is taken as 0 or 1 beyond the outermost quantiles."""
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
