"""Describes the sizes and the daily shape of some hours of load, so that other hours can be compared with them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.forecasting.inputs.load_faults.flags import DAY

ALIKE = 0.2
"""Two values of the same sign are alike if their logs differ by less than this."""

OUTER = 50
"""One in this many values, at either end, may be a spike."""

CLEAR_OF_ZERO = 0.25
"""Load is steady if its lowest values are over this share of the median."""

REGULAR = 0.5
"""Load is regular if its daily shape explains this share of its variance, or of that of steady load's changes."""


@dataclass(frozen=True)
class Sizes:
    """The hours that say something about the scale of the load: those that are known, not zero, and not stuck."""

    index: Integers
    value: Vector
    is_day_off: Mask

    @classmethod
    def of(cls, load: Vector, days_off: Mask) -> Self:
        index = np.flatnonzero(np.isfinite(load) & (load != 0) & (np.diff(load, prepend=np.nan) != 0))
        return cls(index, load[index], days_off[index])

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.index[rows], self.value[rows], self.is_day_off[rows])

    def over(self, factor: Vector | float) -> Self:
        return type(self)(self.index, self.value / factor, self.is_day_off)

    @cached_property
    def clipped(self) -> Vector:
        """The values without their spikes."""
        ordered, outer = np.sort(self.value), len(self) // OUTER
        clipped: Vector = np.minimum(np.maximum(self.value, ordered[outer]), ordered[-1 - outer])
        return clipped

    @cached_property
    def top(self) -> float:
        return float(np.abs(self.clipped).max())

    @cached_property
    def shape(self) -> Vector:
        """The mean load at each hour of the day."""
        return self._by_hour(self.clipped)

    def expected(self, other: Self) -> Vector:
        """What the daily shape of these hours suggests for the other hours."""
        return self.shape[other.index % DAY]

    def misfit(self, other: Self) -> Vector:
        """Each of the other hours' squared distance from the daily shape, in variances at that hour of the day."""
        misfit: Vector = (other.value - self.expected(other)) ** 2 / self._variance[other.index % DAY]
        return misfit

    @cached_property
    def _variance(self) -> Vector:
        return self._by_hour((self.clipped - self.expected(self)) ** 2) + (self.top / OUTER) ** 2

    @cached_property
    def is_steady(self) -> bool:
        middle = np.sort(self.value)[len(self) // 2]
        return bool((self.clipped * middle).min() > CLEAR_OF_ZERO * middle**2)

    @cached_property
    def is_regular(self) -> bool:
        shape, load = (np.diff(each, int(self.is_steady)) for each in (self.expected(self), self.clipped))
        return bool(shape.var() > REGULAR * load.var())

    @property
    def is_erratic(self) -> bool:
        """Whether the load has neither a floor nor a daily shape, as at a wind farm."""
        return not self.is_steady and not self.is_regular

    def share_like(self, values: Vector) -> Vector:
        """For each value, the share of these hours that have its sign and about its size."""
        places = places_of(values)
        alike = np.searchsorted(self._places, places + ALIKE) - np.searchsorted(self._places, places - ALIKE)
        return alike / len(self)

    def times_the_size_of(self, usual: Self) -> float:
        return float(np.exp(np.median(np.log(np.abs(self.value)) - usual._log_shape[self.index % DAY])))

    @cached_property
    def _places(self) -> Vector:
        return np.sort(places_of(self.value))

    @cached_property
    def _log_shape(self) -> Vector:
        return self._by_hour(np.log(np.abs(self.value)))

    def _by_hour(self, values: Vector) -> Vector:
        """Returns the mean for each hour of the day, or the overall mean for an hour that has no value."""
        counts, sums = (np.bincount(self.index % DAY, each, DAY) for each in (None, values))
        return np.where(counts, sums / np.maximum(counts, 1), values.mean())


def places_of(values: Vector) -> Vector:
    """Puts values on one line by the log of their size, with the negative ones far from the positive."""
    places: Vector = np.log(np.abs(values)) + 1e4 * (values < 0)
    return places


def ratio(one: float, other: float = 1) -> float:
    """How many times the larger of two sizes is the smaller."""
    return max(abs(one / other), abs(other / one))
