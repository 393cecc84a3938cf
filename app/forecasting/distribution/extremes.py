"""The distributions of the highest and the lowest load in the next two days.

They are stored with each forecast, so that alerts need not run a model. `peaks` instead works out each local day's peak
on request.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.joint import MOST_PERSISTENCE, sample_paths
from app.forecasting.distribution.quantiles import MEDIAN, PROBABILITIES, SCORES, Quantiles, rounded

EXTREMES_HOURS = 48
PATHS = 500
"""Fewer paths are simulated here than for daily peaks. That costs precision, but this runs for every forecast."""

CONTENDING = 3
"""An interval may hold the extreme if the quantile this many columns from its median, 97.5%, reaches the top median."""


@dataclass(frozen=True)
class Extreme:
    quantiles: list[float]
    time: Instant
    """The interval in which the median curve is most extreme.

    The paths' most frequent one may be just an end of the span.
    """

    @classmethod
    def of(cls, paths: Matrix, medians: Vector, times: Integers, sign: int) -> Self:
        values = paths.max(axis=0) if sign > 0 else paths.min(axis=0)
        quantiles = np.interp(PROBABILITIES * (len(values) - 1), np.arange(len(values)), np.sort(values))
        return cls(rounded(quantiles), int(times[(sign * medians).argmax()]))

    @classmethod
    def of_intervals(
        cls, quantiles: Quantiles, times: Integers, sign: int, persistence: float, own_share: float
    ) -> Self:
        """Errors keep `persistence` of themselves for an hour, apart from the share that is each interval's own.

        This runs for every update, so only the intervals that may hold the extreme are simulated.
        """
        table = quantiles.table[times < times[0] + EXTREMES_HOURS * HOUR]
        rows = np.flatnonzero(sign * table[:, MEDIAN + sign * CONTENDING] >= (sign * table[:, MEDIAN]).max())
        apart = np.abs(np.subtract.outer(times[rows], times[rows])) / HOUR
        lasting = np.clip(persistence, 0, MOST_PERSISTENCE) ** apart
        paths = sample_paths(Quantiles(table[rows]), (1 - own_share) * lasting + own_share * np.eye(len(rows)), PATHS)
        return cls.of(paths, table[rows, MEDIAN], times[rows], sign)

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
        times = origin + HOUR * np.arange(len(quantiles))
        return cls(*(Extreme.of(paths, quantiles.at(0.5), times, sign) for sign in (1, -1)))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(Extreme(**stored["highest"]), Extreme(**stored["lowest"]))

    def to_json(self) -> dict[str, Any]:
        return {"highest": vars(self.highest), "lowest": vars(self.lowest)}
