"""The load at the meter's own step, for substations whose readings are shorter than an hour."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.domain.readings import Readings
from app.domain.time import HOUR, INTERVALS, MINUTE, Instant
from app.forecasting.inputs import flags as hourly
from app.forecasting.inputs.flags import Flag

FEWEST_HOURS, AMPLE_HOURS = 12, 72
"""A step can be forecast once it has the first many hours of readings.

Where the meter's step has changed, the finer one takes over only when it has the second many, since what was learnt at
the coarser step is then lost.
"""


class TooCoarse(ValueError):
    """The recent readings are longer than the interval that was asked for."""


@dataclass(frozen=True)
class ReadingCheck:
    """Finds a faulty reading as soon as it arrives. The hourly flags can judge it only once its hour has ended."""

    lowest: float
    highest: float
    near_zero: float
    """A reading that is smaller than this is an outage. It is 0 at a site whose load often comes near zero."""
    stuck_at: float
    """This is the value of a meter that was stuck in the last hour, and otherwise NaN."""

    @classmethod
    def of(cls, values: Matrix, flags: Integers) -> Self:
        """Draws the lines where the hourly flags draw them for a leap that is still going on."""
        last = values[-1, -1] if flags[-1] == Flag.FLATLINE else np.nan
        sound = values[flags == Flag.NONE]
        sound = sound[np.isfinite(sound).any(axis=1)]
        if len(sound) < hourly.DAY:
            return cls(-np.inf, np.inf, 0, float(last))
        days = sound[len(sound) % hourly.DAY :].reshape(-1, hourly.DAY * values.shape[1])
        rank = min(hourly.RECORD_DAYS, len(days) // 2)
        low, high = np.sort(np.nanmin(days, axis=1))[rank], np.sort(np.nanmax(days, axis=1))[-1 - rank]
        level = np.nanmedian(sound[-1])  # after a step that the hourly flags have accepted, the new level is usual too
        low, high = min(low, level), max(high, level)
        size = max(abs(low), abs(high))
        reach = hourly.UNFINISHED_DISTANCE * max(high - low, hourly.LEAST_REACH * size) or np.inf
        keeps_clear = low > hourly.LOW_LOAD * size or high < -hourly.LOW_LOAD * size
        return cls(float(low - reach), float(high + reach), float(hourly.NEAR_ZERO * size * keeps_clear), float(last))

    def flags(self, values: Vector) -> Integers:
        faults = [
            np.abs(values - self.stuck_at) <= 1e-6 * np.abs(values),
            np.abs(values) < self.near_zero,
            (values < self.lowest) | (values > self.highest),
        ]
        return np.select(faults, [Flag.FLATLINE, Flag.OUTAGE, Flag.SPIKE], Flag.NONE)


@dataclass(frozen=True)
class FineLoad:
    values: Matrix
    """A row for each past hour of the Timeline, and a column for each of its intervals.

    Like the Timeline's load, it leaves out what was transferred, and is NaN where unknown or flagged.
    """
    check: ReadingCheck
    """This judges the readings of the hour that starts at the origin, as the meter sends them."""
    is_running_hour_usable: bool

    @classmethod
    def of(cls, readings: Readings, start: Instant, flags: Integers, moved: Vector, unusable: Mask) -> Self | None:
        """Returns None for hourly readings. `moved` and `unusable` go on through the hour that starts at the origin."""
        if not (seconds := _step_of(readings)):
            return None
        past = len(flags)
        values = readings.by_interval(start, past, seconds) + (moved[past] - moved[:past, None])
        check = ReadingCheck.of(values, flags)
        values[(flags != Flag.NONE) | unusable[:past] | check.flags(values).any(axis=1)] = np.nan
        return cls(values - moved[past], check, not unusable[past])

    def __getitem__(self, hours: slice) -> Self:
        return replace(self, values=self.values[hours])

    @property
    def seconds(self) -> int:
        return HOUR // int(self.values.shape[1])

    def sound_so_far(self, readings: Readings, hour: Instant, now: Instant, seconds: int) -> tuple[Integers, Vector]:
        """Returns the starts and the means of the running hour's finished intervals, without the faulty ones."""
        values = running_hour(readings, hour, now, seconds)
        sound = np.isfinite(values) & (self.check.flags(values) == Flag.NONE) & self.is_running_hour_usable
        return hour + seconds * np.flatnonzero(sound), values[sound]


def running_hour(readings: Readings, hour: Instant, origin: Instant, seconds: int) -> Vector:
    """The mean of each of an hour's intervals that ends by the origin. The others, and the missing ones, are NaN."""
    values: Vector = readings.known_between(hour, origin).by_interval(hour, 1, seconds)[0]
    values[(origin - hour) // seconds :] = np.nan
    return values


def _step_of(readings: Readings) -> int | None:
    """The finest of INTERVALS, in seconds, that enough of the readings fit into."""
    steps = [minutes * MINUTE for minutes in INTERVALS[:-1]]
    hours = [readings.seconds[readings.seconds <= step].sum() / HOUR for step in steps]
    needed = max(FEWEST_HOURS, min(AMPLE_HOURS, hours[-1] / 2))
    return next((step for step, covered in zip(steps, hours, strict=True) if covered >= needed), None)
