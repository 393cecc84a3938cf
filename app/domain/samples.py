"""Readings of one moment each, which are samples of the load or a meter's counter, and the means that they give."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from app.domain import counters
from app.domain.arrays import Integers, Mask, Vector
from app.domain.readings import Readings, slack
from app.domain.time import DAY, HOUR, INTERVALS, LATEST, MINUTE, Instant

CELL = INTERVALS[0] * MINUTE
"""Means are worked out for cells of this length. In any zone, each step that can be forecast is whole cells."""

LONGEST_HOLD = DAY
"""A sample holds until the next, but no longer than this. A longer silence is a dead link, and not a steady load."""

LONGEST_COUNT = 90 * MINUTE
"""A counter's rise gives the load if its readings are this close. An hourly counter that misses one leaves a gap."""

USUAL_GAPS = 12
"""Until the next sample arrives, the newest one holds for the median of this many gaps before it."""

CONTEXT = counters.CONTEXT + CELL + 2
"""This many readings on each side of a change settle all the means that it touches, even at one reading a second."""


@dataclass(frozen=True)
class Samples:
    """Readings of one moment each, in time order."""

    time: Integers
    value: Vector
    """This is in the substation's unit, times an hour for a counter. NaN ends the hold of the sample before."""
    hold: Integers
    """This is the most seconds for which a reading accounts, if the next one does not come sooner."""
    factor: Vector
    """A counter's value is this many times what the meter shows. It is NaN for a sample of the load."""

    @classmethod
    def of(cls, time: Integers, value: Vector, hold: int, factor: float = np.nan) -> Self:
        return cls(time, value, np.full(len(time), hold), np.full(len(time), factor))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(self.time[rows], self.value[rows], self.hold[rows], self.factor[rows])

    @property
    def is_counter(self) -> Mask:
        return ~np.isnan(self.factor)

    @property
    def has_value(self) -> Mask:
        return ~np.isnan(self.value)

    def with_those_of(self, others: "Samples") -> Self:
        """Adds the others in time order. Where both have a reading for the same time, this one's is kept."""
        both = type(self)(*(np.r_[getattr(self, each.name), getattr(others, each.name)] for each in fields(self)))
        return both[np.unique(both.time, return_index=True)[1]]

    def found_in(self, others: "Samples") -> Mask:
        if not len(others):
            return np.zeros(len(self), dtype=bool)
        rivals = others[np.minimum(np.searchsorted(others.time, self.time), len(others) - 1)]
        pairs = ((getattr(self, each.name), getattr(rivals, each.name)) for each in fields(self))
        return np.asarray(np.all([(own == other) | (np.isnan(own) & np.isnan(other)) for own, other in pairs], axis=0))

    def ended_at(self, time: Instant, next_count: Instant) -> Self:
        """Stops the last reading before `time` from reaching across a range that was deleted from then on.

        A counter's reading may still reach `next_count`, so that sending the range again leaves no gap.
        """
        hold = self.hold.copy()
        for last in np.flatnonzero(self.time < time)[-1:]:
            hold[last] = min(hold[last], (next_count if self.is_counter[last] else time) - self.time[last])
        return replace(self, hold=hold)

    def as_sent(self) -> Readings:
        """Gives each reading the time until the next, within its hold. The newest gets the usual time between them."""
        gaps = np.diff(self.time)
        usual = min(int(np.median(gaps[-USUAL_GAPS:])), HOUR) if len(gaps) else CELL
        return Readings(self.time, np.minimum(np.r_[gaps, usual][: len(self)], self.hold), self.value)

    def means(self, start: Instant, end: Instant, timezone: str, sent: Readings) -> Readings:
        """Returns the means that start between two edges of cells. They give way to the means that were `sent`."""
        held, counted = self.as_sent()[self.has_value & ~self.is_counter], self._counted(timezone)
        held, counted = (_ended_by(each, sent) for each in (held, counted))
        held = _split_at_cells(held[(held.end > start) & (held.start < end)])
        # The newest sample is left as it is, so that the latest reading shows at once and in full.
        newest = held.start >= self.time.max(initial=0)
        means = Readings.joined(_merged(held[~newest]), held[newest], _merged(counted))
        return means[(means.start >= start) & (means.start < end)]

    def unexplained(self, timezone: str) -> Integers:
        """Returns the times at which a counter fell or leapt for no known reason."""
        return self.time[1:][self._is_counted & np.isnan(self._rises(timezone))]

    @property
    def _is_counted(self) -> Mask:
        """Marks the readings that the same counter follows soon enough."""
        return np.asarray((self.factor[:-1] == self.factor[1:]) & (np.diff(self.time) <= self.hold[:-1]))

    def _rises(self, timezone: str) -> Vector:
        return counters.rises(self.time, self.value / self.factor, self._is_counted, timezone) * self.factor[1:]

    def _counted(self, timezone: str) -> Readings:
        """Returns the mean load between each two readings of a counter."""
        gaps = np.diff(self.time)
        steps = np.maximum((gaps + CELL // 2) // CELL, 1) * CELL
        seconds = np.where(np.abs(gaps - steps) <= slack(steps), steps, gaps)  # a stamp that wanders keeps its step
        means = Readings(self.time[:-1], seconds, self._rises(timezone) * (HOUR / gaps))
        means = means[~np.isnan(means.value)]
        rest = Readings(means.start + HOUR, means.seconds - HOUR, means.value)
        return Readings.joined(replace(means, seconds=np.minimum(means.seconds, HOUR)), rest[rest.seconds > 0])


NO_SAMPLES = Samples.of(np.zeros(0, dtype=np.int64), np.zeros(0), 0)


def floor_cell(instant: Instant) -> Instant:
    return instant - instant % CELL


def _ended_by(pieces: Readings, sent: Readings) -> Readings:
    room = np.r_[sent.start, LATEST][np.searchsorted(sent.start, pieces.start)] - pieces.start
    return replace(pieces, seconds=np.minimum(pieces.seconds, room))[room > 0]


def _split_at_cells(pieces: Readings) -> Readings:
    first = pieces.start // CELL
    counts = (pieces.end - 1) // CELL - first + 1
    of = np.repeat(np.arange(len(pieces)), counts)
    edges = CELL * (first[of] + np.arange(len(of)) - (np.cumsum(counts) - counts)[of])
    start = np.maximum(pieces.start[of], edges)
    return Readings(start, np.minimum(pieces.end[of], edges + CELL) - start, pieces.value[of])


def _merged(pieces: Readings) -> Readings:
    """Replaces the pieces that follow each other within one cell by their time-weighted mean."""
    if not len(pieces):
        return pieces
    continues = (pieces.start[1:] == pieces.end[:-1]) & (pieces.start[:-1] // CELL == (pieces.end[1:] - 1) // CELL)
    is_first = np.r_[True, ~continues]
    group, base = np.cumsum(is_first) - 1, pieces.value[is_first]
    seconds = np.add.reduceat(pieces.seconds, np.flatnonzero(is_first))
    above = np.bincount(group, (pieces.value - base[group]) * pieces.seconds)  # so that a steady value stays exact
    return Readings(pieces.start[is_first], seconds, base + above / seconds)
