"""The distributions of the highest and the lowest load in the next two days.

They are stored with each forecast, so that alerts need not run a model. `peaks` instead works out each local day's peak
on request. They do not depend on the limits, so a changed limit takes effect at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.time import HOUR, Instant, next_month
from app.forecasting.distribution.joint import MOST_PERSISTENCE, sample_paths
from app.forecasting.distribution.quantiles import MEDIAN, PROBABILITIES, SCORES, Quantiles, rounded

EXTREMES_HOURS = 48
PATHS = 500
"""Fewer paths are simulated here than for daily peaks. That costs precision, but this runs for every forecast."""

CONTENDING = 3
"""An interval may hold the extreme if the quantile this many columns from its median, 97.5%, reaches the top median."""

_GRID = (np.arange(200) + 0.5) / 200
"""The midpoints on which a probability is integrated. Their error is well below that of PATHS."""


@dataclass(frozen=True)
class Extreme:
    quantiles: list[float]
    time: Instant
    """The interval in which the median curve is most extreme.

    The paths' most frequent one may be just an end of the span.
    """
    months: tuple["Extreme", ...] = ()
    """If a month ends within the span, these are the extremes before and after that, since their limits may differ."""
    correlation: float = 0
    """The correlation of those two, as normal scores."""

    @classmethod
    def of(cls, paths: Matrix, medians: Vector, times: Integers, sign: int, turn: Instant) -> "Extreme":
        """`sign` is 1 for the highest load and -1 for the lowest. `turn` is the start of the next month."""

        def among(rows: slice) -> tuple[Extreme, Vector]:
            values = paths[rows].max(axis=0) if sign > 0 else paths[rows].min(axis=0)
            quantiles = np.interp(PROBABILITIES * (len(values) - 1), np.arange(len(values)), np.sort(values))
            return cls(rounded(quantiles), int(times[rows][(sign * medians[rows]).argmax()])), values

        whole, _ = among(slice(None))
        if not 0 < (cut := int(np.searchsorted(times, turn))) < len(times):
            return whole
        (before, earlier), (after, later) = among(slice(cut)), among(slice(cut, None))
        scores = ndtri((np.array([earlier, later]).argsort().argsort() + 0.5) / paths.shape[1])
        correlation = np.clip(np.mean(scores[0] * scores[1]) / scores[0].var(), 0, MOST_PERSISTENCE)
        return replace(whole, months=(before, after), correlation=round(float(correlation), 3))

    @classmethod
    def of_intervals(
        cls, quantiles: Quantiles, times: Integers, sign: int, turn: Instant, persistence: float, own_share: float
    ) -> "Extreme":
        """Errors keep `persistence` of themselves for an hour, apart from the share that is each interval's own.

        This runs for every update, so only the intervals that may hold the extreme are simulated.
        """
        table = quantiles.table[times < times[0] + EXTREMES_HOURS * HOUR]
        medians, is_later = sign * table[:, MEDIAN], times[: len(table)] >= turn
        tops = np.where(is_later, medians[is_later].max(initial=-np.inf), medians[~is_later].max(initial=-np.inf))
        rows = np.flatnonzero(sign * table[:, MEDIAN + sign * CONTENDING] >= tops)
        apart = np.abs(np.subtract.outer(times[rows], times[rows])) / HOUR
        lasting = np.clip(persistence, 0, MOST_PERSISTENCE) ** apart
        paths = sample_paths(Quantiles(table[rows]), (1 - own_share) * lasting + own_share * np.eye(len(rows)), PATHS)
        return cls.of(paths, table[rows, MEDIAN], times[rows], sign, turn)

    @property
    def median(self) -> float:
        return self.quantiles[len(SCORES) // 2]

    def probability_over(self, limit: float) -> float:
        return 1 - _below(limit, self.quantiles)

    def probability_under(self, limit: float) -> float:
        return 1 - _below(-limit, [-value for value in reversed(self.quantiles)])

    def beside(self, limit_at: Callable[[Instant], float | None]) -> list[tuple["Extreme", float]]:
        """Pairs each limit that is in force within the span with the extreme of its part of the span."""
        parts = self.months if len({limit_at(each.time) for each in self.months}) > 1 else (self,)
        return [(each, limit) for each in parts if (limit := limit_at(each.time)) is not None]

    def probability_in_either(self, first: float, second: float = 0) -> float:
        """Joins the two months' probabilities of crossing their limits, by a Gaussian copula.

        P(neither) = ∫ Φ((Φ⁻¹(1 - p₂) - r Φ⁻¹(u)) / √(1 - r²)) du, for u from 0 to 1 - p₁
        """
        if min(first, second) == 0 or max(first, second) == 1:
            return max(first, second)
        given = (ndtri(1 - second) - self.correlation * ndtri((1 - first) * _GRID)) / np.sqrt(1 - self.correlation**2)
        return 1 - (1 - first) * float(ndtr(given).mean())

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        months = tuple(map(cls.from_json, stored.get("months", ())))
        return cls(stored["quantiles"], stored["time"], months, stored.get("correlation", 0))

    def to_json(self) -> dict[str, Any]:
        split = {"months": [each.to_json() for each in self.months], "correlation": self.correlation}
        return {"quantiles": self.quantiles, "time": self.time} | (split if self.months else {})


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
    def of(cls, quantiles: Quantiles, correlation: Matrix, origin: Instant, timezone: str) -> Self:
        quantiles = quantiles[:EXTREMES_HOURS]
        paths = sample_paths(quantiles, correlation[:EXTREMES_HOURS, :EXTREMES_HOURS], PATHS)
        times, turn = origin + HOUR * np.arange(len(quantiles)), next_month(origin, timezone)
        return cls(*(Extreme.of(paths, quantiles.at(0.5), times, sign, turn) for sign in (1, -1)))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(Extreme.from_json(stored["highest"]), Extreme.from_json(stored["lowest"]))

    def to_json(self) -> dict[str, Any]:
        return {"highest": self.highest.to_json(), "lowest": self.lowest.to_json()}
