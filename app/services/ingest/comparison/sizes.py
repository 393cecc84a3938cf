"""Finds load that is far in size, or opposite in sign, from other load of the same substation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector, runs
from app.domain.readings import Readings
from app.domain.time import DAY, HOUR
from app.forecasting.inputs.load_faults.rescaling import Stretch

SIZE_QUANTILE = 0.75
"""The size of some readings is this quantile of their magnitudes. A spike does not move it, nor does a solar night."""

RARE = 0.02
"""This share at each end of a history's range is left out of it, so that a few earlier faults excuse no new one."""

LEAST_DAY = 20 * HOUR
"""Readings that cover this long are compared day by day. Fewer are compared with single readings."""

FEWEST_DAYS = 7
"""A history needs this many days to show its range, since weekends differ."""

NEARBY = 1.6
"""A reading within this factor of the middle half of the last day's needs no closer look."""

CLEAR_OF_ZERO = 0.15
"""A site whose smallest loads are over this share of its size keeps clear of zero, so one tiny reading is suspect."""

FEWEST_NEAR_ZERO, NEAR_ZERO_MARGIN = 3 * HOUR, 2
"""At any other site, readings must stay this far below its smallest loads for this long to be suspect."""

CANCELLING = 3
"""Where generation can cancel the load, a day may be this many times smaller again."""

OPPOSITE_SHARE = 0.9
"""Load has the wrong sign if this share of it is opposite to as large a share of the history."""

APART, FAR_APART, LONGEST_SHUTDOWN_DAYS = 5, 50, 21
"""Days fall into two groups if none lies within the first factor of the other group.

A works that shuts down does that too, so the smaller days count only at the second factor, or if they last longer.
"""

LIVELY = 0.05
"""A day's load varies by more than this share of its size, unlike the noise of a meter during an outage."""


@dataclass(frozen=True)
class Margins:
    """How many times beyond the history's range the size of a day, and that of a few readings, may lie."""

    day: float
    reading: float


@dataclass(frozen=True)
class Days:
    """The days of some readings that are mostly covered, counted from the first reading."""

    start: Integers
    size: Vector
    low: Vector
    high: Vector

    @classmethod
    def of(cls, load: Readings) -> Self:
        first = int(load.start[0])
        day = (load.start - first) // DAY
        edges = np.flatnonzero(np.diff(day, prepend=-1, append=-1))
        starts = edges[:-1]
        size = np.array([size_of(values) for values in np.split(load.value, starts[1:])])
        keep = (np.add.reduceat(load.seconds, starts) >= LEAST_DAY) & (size > 0)
        low, high = np.minimum.reduceat(load.value, starts), np.maximum.reduceat(load.value, starts)
        return cls((first + DAY * day[starts])[keep], size[keep], low[keep], high[keep])

    def __len__(self) -> int:
        return len(self.size)


def size_of(values: Vector) -> float:
    return float(np.sort(np.abs(values))[int(SIZE_QUANTILE * (len(values) - 1))])


def is_ordinary(new: Readings, recent: Readings) -> bool:
    """A quick test that most sound readings pass: they are near the middle half of the recent ones."""
    if not len(recent):
        return False
    ranked, value = np.sort(recent.value), np.sort(new.value)[len(new) // 2]
    low, high = ranked[len(ranked) // 4], ranked[3 * len(ranked) // 4]
    is_near = min(low / NEARBY, low * NEARBY) <= value <= max(high / NEARBY, high * NEARBY)
    return bool(is_near and abs(value) >= CLEAR_OF_ZERO * max(-low, high))


def is_far(new: Readings, history: Readings, margins: Margins) -> bool:
    """Whether the size of the new load lies outside the range of the history, by more than the margins."""
    sizes = np.abs(history.value[history.value != 0])
    if not len(sizes) or not (size := size_of(new.value)):
        return False  # zero is an outage or a night, and says nothing about a unit
    if new.seconds.sum() >= LEAST_DAY and len(days := Days.of(new)) and len(known := Days.of(history)) >= FEWEST_DAYS:
        size, (low, high) = float(np.median(days.size)), np.quantile(known.size, [RARE, 1 - RARE])
        may_cancel = (known.low < 0).any() and (known.high > 0).any()
        return not low / margins.day / (CANCELLING if may_cancel else 1) <= size <= high * margins.day
    low, usual, high = np.quantile(sizes, [RARE, SIZE_QUANTILE, 1 - RARE])
    if len(alike := _at_the_hours_of(new, history)):  # solar panels bring a site near zero only at noon
        low = min(low, np.quantile(np.abs(alike), RARE)) or low
    if low > CLEAR_OF_ZERO * usual and len(sizes) > (1 - RARE) * len(history):
        return not low / margins.reading <= size <= high * margins.reading
    is_tiny = (
        new.seconds.sum() >= FEWEST_NEAR_ZERO and np.abs(new.value).max() < low / NEAR_ZERO_MARGIN / margins.reading
    )
    return bool(is_tiny or size > high * margins.reading)


def is_opposite(new: Readings, history: Readings) -> bool:
    """Whether the new load lies on the other side of zero, and further than the history ever goes on that side."""
    sign = np.sign(np.median(history.value))
    known, values = sign * history.value, sign * new.value
    if (known >= 0).mean() < OPPOSITE_SHARE or not values.any():
        return False
    lowest, usual = np.quantile(known, [RARE, 0.5])
    beyond = values[values != 0] < min(0, 2 * lowest)
    return bool(beyond.mean() >= OPPOSITE_SHARE and size_of(values) > CLEAR_OF_ZERO * usual)


def factor_between(new: Readings, history: Readings) -> float:
    """Returns how many times larger the new load is than the history at the same hours of the day."""
    alike = _at_the_hours_of(new, history)
    usual = (size_of(alike) if len(alike) else 0) or size_of(history.value[history.value != 0])
    return (size_of(new.value) or float(np.abs(new.value).max())) / usual


def odd_stretch(load: Readings) -> Stretch | None:
    """Finds the longest run of days that differ from most of the others by a large factor, or by their sign."""
    days = Days.of(load)
    if len(days) < 2:
        return None
    lively = (days.high - days.low > LIVELY * days.size) & (
        days.size > CLEAR_OF_ZERO * np.maximum(days.high, -days.low)
    )
    ranked = np.sort(days.size[lively])
    ratios = ranked[1:] / ranked[:-1]
    if ratios.max(initial=0) >= APART:
        larger = lively & (days.size >= ranked[ratios.argmax() + 1])
        smaller = lively & ~larger
        factor = float(np.median(days.size[larger]) / np.median(days.size[smaller]))
        longest = max(stop - start for start, stop in runs(smaller))
        if factor >= FAR_APART or longest > LONGEST_SHUTDOWN_DAYS:
            return (
                _longest(days, larger, factor) if larger.sum() <= smaller.sum() else _longest(days, smaller, 1 / factor)
            )
    negative, positive = days.high < -CLEAR_OF_ZERO * days.size, days.low > CLEAR_OF_ZERO * days.size
    turns = len(runs(negative))
    if turns and positive.any() and (~negative & ~positive).sum() <= 2 * turns <= len(days) / FEWEST_DAYS + 2:
        return _longest(days, negative if negative.sum() <= positive.sum() else positive, -1)
    return None


def _at_the_hours_of(new: Readings, history: Readings) -> Vector:
    return history.value[np.isin(history.start % DAY // HOUR, new.start % DAY // HOUR)]


def _longest(days: Days, odd: Mask, factor: float) -> Stretch:
    start, stop = max(runs(odd), key=lambda run: run[1] - run[0])
    return Stretch(int(days.start[start]), int(days.start[stop - 1]) + DAY, factor)
