"""The load at the meter's own step, for substations whose readings are shorter than an hour."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.domain.readings import Readings
from app.domain.time import DAY, HOUR, INTERVALS, MINUTE, Instant
from app.forecasting.inputs.load_faults import flags as hourly
from app.forecasting.inputs.load_faults.flags import Flag

FEWEST_HOURS, AMPLE_HOURS = 12, 72
"""A step can be forecast once it has the first many hours of readings.

Where the meter's step has changed, the finer one takes over only when it has the second many, since what was learnt at
the coarser step is then lost.
"""

LAST_READINGS = 3
"""The median length of this many readings is the meter's present step, so that one odd reading does not change it."""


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
    def of(cls, values: Matrix, moved: Matrix, flags: Integers) -> Self:
        """Draws the lines where the hourly flags draw them for a leap that is still going on."""
        last = values[-1, -1] if flags[-1] == Flag.FLATLINE else np.nan
        sound = (values - moved)[flags == Flag.NONE]
        sound = sound[np.isfinite(sound).any(axis=1)]
        if len(sound) < hourly.DAY:
            return cls(-np.inf, np.inf, 0, float(last))
        days = sound[len(sound) % hourly.DAY :].reshape(-1, hourly.DAY * values.shape[1])
        rank = min(hourly.RECORD_DAYS, len(days) // 2)
        low, high = np.sort(np.nanmin(days, axis=1))[rank], np.sort(np.nanmax(days, axis=1))[-1 - rank]
        # After a step that the hourly flags have accepted, the level of the whole last hour is usual too.
        low, high = min(low, np.nanmax(sound[-1])), max(high, np.nanmin(sound[-1]))
        size = max(abs(low), abs(high))
        reach = hourly.UNFINISHED_DISTANCE * max(high - low, hourly.LEAST_REACH * size) or np.inf
        keeps_clear = low + moved.min() > hourly.LOW_LOAD * size or high + moved.max() < -hourly.LOW_LOAD * size
        return cls(float(low - reach), float(high + reach), float(hourly.NEAR_ZERO * size * keeps_clear), float(last))

    def allowing(self, moved: Vector) -> Self:
        """Returns the check for readings to which declared transfers add any of these amounts."""
        lowest, highest = self.lowest + float(moved.min()), self.highest + float(moved.max())
        return replace(self, lowest=lowest, highest=highest, near_zero=0 if moved.any() else self.near_zero)

    def flags(self, values: Vector, moved: Vector | float = 0) -> Integers:
        faults = [
            np.abs(values - self.stuck_at) <= 1e-6 * np.abs(values),
            np.abs(values) < self.near_zero,
            (values - moved < self.lowest) | (values - moved > self.highest),
        ]
        return np.select(faults, [Flag.FLATLINE, Flag.OUTAGE, Flag.SPIKE], Flag.NONE)


ANY_READING = ReadingCheck(-np.inf, np.inf, 0, np.nan)


@dataclass(frozen=True)
class FineLoad:
    values: Matrix
    """A row for each past hour of the Timeline, and a column for each of its intervals.

    Like the Timeline's load, it leaves out what was transferred, and is NaN where unknown or flagged.
    """
    check: ReadingCheck
    """This judges the readings of the hour that starts at the origin, as the meter sends them."""
    is_running_hour_usable: bool
    moving: Matrix
    """What declared transfers add to each interval of the coming hours."""

    @classmethod
    def of(
        cls, values: Matrix, moved: Matrix, flags: Integers, trusted: Mask, *, is_running_hour_usable: bool
    ) -> tuple[Self, Integers]:
        """Also returns the hours' flags, in which a single faulty reading flags its hour, whose mean it has spoilt.

        `moved` is what transfers add to each interval, and goes on through the coming hours. `trusted` marks the
        past hours and the running one in which no reading is flagged.
        """
        past, coming = np.split(moved, [len(values)])
        check = ReadingCheck.of(values, past, flags)
        faults = replace(check, stuck_at=np.nan).flags(values, past) * ~trusted[:-1, None]
        sound = np.where(faults | flags[:, None], np.nan, values - past)
        fine = cls(sound, ANY_READING if trusted[-1] else check.allowing(coming[0]), is_running_hour_usable, coming)
        return fine, np.where(flags, flags, faults.max(axis=1))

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


def step_of(readings: Readings) -> int | None:
    """The finest step under an hour, in seconds, that the meter now sends and has sent for long enough."""
    steps = [minutes * MINUTE for minutes in INTERVALS[:-1]]
    last_day = readings.seconds[readings.start >= readings.start.max(initial=0) - DAY]
    if not len(lately := last_day[last_day <= steps[-1]][-LAST_READINGS:]):
        return None
    hours = {step: readings.seconds[readings.seconds <= step].sum() / HOUR for step in steps}
    needed = max(FEWEST_HOURS, min(AMPLE_HOURS, hours[steps[-1]] / 2))
    return next((step for step in steps if hours[step] >= needed and step >= np.median(lately)), None)
