"""A site's typical weather, which stands in for hours that have none."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.inputs.calendar import Calendar

SEASONS = 73
"""The year is cut into seasons of five days."""

SEASON_WIDTH = 15 / 365
"""Typical weather is the mean of the days within about this share of a year."""

MEMORY_HOURS = 168
"""After this many hours of a gap, the last known weather no longer has any influence."""

NEAR_SEASONS, FEWEST_NEAR_HOURS = 4, 120
"""Weather is judged by a season's typical values only if the seasons this near to it had this many hours of history."""

LARGEST_DEPARTURE = 4
"""A departure is carried into a gap up to this many standard deviations, so that one bad value cannot spoil it."""


@dataclass(frozen=True)
class Climate:
    """The typical values of one weather variable at one site."""

    mean: Matrix
    """The mean for each season and hour of the day."""
    spread: Matrix
    memory: Vector
    """The correlation of departures from the mean, by the hours between them."""
    is_known: Mask = field(default_factory=lambda: np.zeros(SEASONS, dtype=bool))
    """Marks the seasons that had history in or near them. Older models did not store this, and count as having none."""

    @classmethod
    def fit(cls, values: Vector, calendar: Calendar) -> Self:
        known = np.isfinite(values)
        cell = _cell(calendar)
        mean = _smoothed_mean(values[known], cell[known])
        departure = np.where(known, values - mean.ravel()[cell], 0)
        spread = np.sqrt(_smoothed_mean(departure[known] ** 2, cell[known])) + 1e-3 * np.nanstd(values)
        standard = departure / spread.ravel()[cell]
        covariance = np.array([standard[lag:] @ standard[: -lag or None] for lag in range(MEMORY_HOURS)])
        memory = np.minimum.accumulate(np.clip(covariance / (covariance[0] + 1e-9), 0, 1))
        hours = np.bincount(cell[known] // 24, minlength=SEASONS)
        near = sum(np.roll(hours, by) for by in range(-NEAR_SEASONS, NEAR_SEASONS + 1))
        return cls(mean, spread, memory, np.asarray(near) >= FEWEST_NEAR_HOURS)

    def where_known(self, calendar: Calendar) -> tuple[Vector, Vector]:
        """Returns each hour's mean and spread. The mean is NaN in a season that is too far from any history."""
        cell = _cell(calendar)
        return np.where(self.is_known[cell // 24], self.mean.ravel()[cell], np.nan), self.spread.ravel()[cell]

    def spread_at(self, calendar: Calendar) -> Vector:
        return self.spread.ravel()[_cell(calendar)]

    def fill(self, values: Vector, calendar: Calendar) -> tuple[Vector, Vector]:
        """Fills the gaps, and gives each value's standard error. The last known departure fades through a gap."""
        known = np.isfinite(values)
        if known.all():
            return values, np.zeros(len(values))
        cell = _cell(calendar)
        mean, spread = self.mean.ravel()[cell], self.spread.ravel()[cell]
        hours = np.arange(len(values))
        last = np.maximum.accumulate(np.where(known, hours, 0))
        memory = np.interp(hours - last, np.arange(MEMORY_HOURS), self.memory, right=0) * known[last]
        departure = np.clip(np.nan_to_num((values - mean) / spread)[last], -LARGEST_DEPARTURE, LARGEST_DEPARTURE)
        filled = np.where(known, values, mean + memory * departure * spread)
        return filled, np.where(known, 0, spread * np.sqrt(1 - memory**2))


def _cell(calendar: Calendar) -> Integers:
    cell: Integers = (calendar.season * SEASONS).astype(int) % SEASONS * 24 + calendar.hour
    return cell


def _smoothed_mean(values: Vector, cell: Integers) -> Matrix:
    """Averages by cell. A season with no history follows the nearest ones, and an hour with none the overall mean."""
    total, count = (np.bincount(cell, x, SEASONS * 24).reshape(SEASONS, 24) for x in (values, None))
    apart = np.abs((np.subtract.outer(np.arange(SEASONS), np.arange(SEASONS)) / SEASONS + 0.5) % 1 - 0.5)
    weight = np.exp(-0.5 * (apart / SEASON_WIDTH) ** 2)
    seen = weight @ count
    means: Matrix = np.divide(weight @ total, seen, out=np.full(seen.shape, values.mean()), where=seen > 0)
    return means
