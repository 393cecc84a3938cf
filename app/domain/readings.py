"""Readings at any step, and the hourly means that follow from them."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector, is_among
from app.domain.time import HOUR, LATEST, Instant

ReadingsKind = Literal["means", "samples", "cumulative"]
"""What a meter sends: means over intervals, values that each hold until the next, or the readings of a counter."""

LEAST_SLACK_SECONDS, MOST_SLACK_SECONDS = 20, 120
"""Meter clocks jitter by some seconds at any step, but a gap of more than two minutes is a real one."""
LEAST_COVERAGE = 0.49
"""An interval has a mean if readings cover half of it. The margin allows for rounding and clock jitter."""


def slack(seconds: Integers) -> Integers:
    """Returns how far the timestamps of readings of this length may drift. A smaller overlap or gap is ignored."""
    return np.clip(seconds // 10, LEAST_SLACK_SECONDS, MOST_SLACK_SECONDS)


@dataclass(frozen=True)
class Readings:
    """Mean values over intervals of at most an hour, in time order."""

    start: Integers
    seconds: Integers
    value: Vector

    @classmethod
    def joined(cls, first: Self, *others: Self) -> Self:
        """Puts the readings of all the parts in time order."""
        parts = [part for part in (first, *others) if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else first
        columns = zip(*((part.start, part.seconds, part.value) for part in parts), strict=True)
        every = cls(*map(np.concatenate, columns))
        return every[np.argsort(every.start, kind="stable")]

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(self.start[rows], self.seconds[rows], self.value[rows])

    @property
    def end(self) -> Integers:
        return self.start + self.seconds

    @property
    def reach(self) -> Instant:
        """The time up to which the last reading accounts for the load, including its slack."""
        return int(self.start[-1] + self.seconds[-1] + slack(self.seconds[-1:])[0])

    def known_between(self, start: Instant, end: Instant) -> Self:
        """Returns the readings that overlap the range and were complete by its end."""
        near = self[slice(*np.searchsorted(self.start, [start - HOUR, end]))]
        return near[near.end <= end + slack(near.seconds)]

    def overlapped_by(self, others: "Readings") -> Mask:
        margin = np.minimum(slack(self.seconds), self.seconds // 2)
        starting_before_the_end = np.searchsorted(others.start, self.end - margin)
        ending_by_the_start = np.searchsorted(others.end, self.start + margin, side="right")
        return (starting_before_the_end > ending_by_the_start) | is_among(self.start, others.start)

    def cut_short_by(self, others: "Readings") -> Self:
        """Ends each reading where the next of `others` starts, and drops those that start within one of `others`."""
        following = np.searchsorted(others.start, self.start)
        room = np.r_[others.start, LATEST][following] - self.start
        clear = np.r_[0, others.end][following] <= self.start + slack(self.seconds)
        return type(self)(self.start, np.minimum(self.seconds, room), self.value)[clear & (room > slack(self.seconds))]

    def found_in(self, others: "Readings") -> Mask:
        if not len(others):
            return np.zeros(len(self), dtype=bool)
        at = np.minimum(np.searchsorted(others.start, self.start), len(others) - 1)
        same: Mask = (others.start[at] == self.start) & (others.seconds[at] == self.seconds)
        return same & np.equal(others.value[at], self.value)

    def hourly(self, first: Instant, hours: int) -> Vector:
        return self._means(first, hours, HOUR)

    def by_interval(self, first: Instant, hours: int, seconds: int) -> Matrix:
        """Returns means with a row per hour and a column per interval. Readings longer than `seconds` are ignored."""
        return (
            self[self.seconds <= seconds]
            ._means(first, hours * HOUR // seconds, seconds)
            .reshape(hours, HOUR // seconds)
        )

    def _means(self, first: Instant, count: int, seconds: int) -> Vector:
        """Returns time-weighted means of `count` intervals from `first`, with NaN where readings cover under half."""
        index, offset = np.divmod(self.start - first, seconds)
        inside = np.minimum(self.seconds, seconds - offset)
        bins = np.clip(np.r_[index, index + 1], -1, count) + 1  # a reading may spill into the next interval
        shares = np.r_[inside, self.seconds - inside] / seconds
        covered = np.bincount(bins, shares, count + 2)[1:-1]
        total = np.bincount(bins, shares * np.tile(self.value, 2), count + 2)[1:-1]
        means: Vector = np.divide(total, covered, out=np.full(count, np.nan), where=covered >= LEAST_COVERAGE)
        return means

    def finished(self, first: Instant, hours: int, seconds: int) -> Matrix:
        """Returns the same as `by_interval`, without the interval whose readings are still arriving."""
        means = self.by_interval(first, hours, seconds)
        if len(self):
            means.flat[max(0, (self.reach - first) // seconds) :] = np.nan
        return means

    def finished_hourly(self, first: Instant, hours: int) -> Vector:
        """Works like `hourly`, but gives NaN for the hour whose readings are still arriving."""
        means = self.hourly(first, hours)
        if len(self):
            means[max(0, (self.reach - first) // HOUR) :] = np.nan
        return means
