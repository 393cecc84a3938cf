"""Puts standardised load and its Covariates on the regular steps that the published methods assume."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector, runs
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.days import daily_peaks, day_starts
from app.forecasting.models.covariates import Covariates

SHORT_GAP = 3
"""A gap of up to this many hours is interpolated. A longer one takes the same hours of another week."""


@dataclass(frozen=True)
class RegularSeries:
    """A series of hours or of daily peaks. Unlike a Timeline, it has no gaps and no clock changes.

    Calendar and weather continue through the steps to forecast.
    """

    z: Vector
    """The load up to the last step that is known."""
    known: Mask
    calendar: Calendar
    weather: dict[str, Vector]
    wanted: Integers
    """For each hour or day that the timeline asks for, how many steps after the end of z it lies."""
    week: int
    """Steps in a week."""
    units: dict[str, float] = field(default_factory=dict)
    """How large a standard deviation of the load, and of each weather variable, is in its own unit."""

    @classmethod
    def of_hours(cls, z: Vector, covariates: Covariates) -> Self:
        """A day always has 24 steps, so a lag of 24 is the same hour also when the clocks change."""
        wall = np.maximum.accumulate(covariates.calendar.wall)
        steps = np.arange(wall[0], wall[-1] + 1)
        rows = np.searchsorted(wall, steps)
        past = np.count_nonzero(steps < wall[len(z)]) if len(z) < len(wall) else len(steps)
        calendar = replace(covariates.calendar[rows], wall=steps)
        weather = {name: values[rows] for name, values in covariates.weather.items()}
        return cls._of(np.r_[z, np.nan][rows[:past]], calendar, weather, wall[len(z) :] - wall[0], 168)

    @classmethod
    def of_peaks(cls, z: Vector, calendar: Calendar) -> Self:
        """Builds the series of the peaks of the days that have ended. The days from the origin's on are wanted."""
        starts = day_starts(calendar)
        ended = np.count_nonzero(starts <= len(z)) - 1 if len(z) < len(calendar) else len(starts)
        if len(z) == len(calendar) and calendar.hour[-1] < 23:
            ended -= 1
        peaks = daily_peaks(z, starts[starts < len(z)])[:ended]
        return cls._of(peaks, calendar[starts], {}, np.arange(ended, len(starts)), 7)

    @classmethod
    def _of(cls, z: Vector, calendar: Calendar, weather: dict[str, Vector], wanted: Integers, week: int) -> Self:
        if not np.isfinite(z).any():
            raise ValueError("the history has no complete hour or day to learn from")
        z = z[: np.flatnonzero(np.isfinite(z))[-1] + 1]
        return cls(_filled(z, week), np.isfinite(z), calendar, weather, wanted - len(z), week)

    def until(self, step: int) -> Self:
        return replace(self, z=self.z[:step], known=self.known[:step])

    def last_known(self, count: int, after: int = 1) -> Integers:
        """The steps to train on: the last `count` that are known, of those that have `after` steps before them."""
        steps = np.flatnonzero(self.known)
        return steps[steps >= min(after, steps[len(steps) // 2])][-count:]

    def lagged(self, steps: Integers, lags: Integers) -> Matrix:
        """Returns a row of lagged load for each step. Before the history begins, its first week repeats."""
        at = steps[:, None] - lags
        return self.z[np.where(at < 0, np.minimum(at % self.week, len(self.z) - 1), at)]

    def weather_at(self, name: str, lag: int = 0) -> Vector:
        """Returns a weather variable for every step, delayed by `lag`."""
        return self.weather[name][np.maximum(np.arange(len(self.calendar)) - lag, 0)]


def _filled(z: Vector, week: int) -> Vector:
    steps, z = np.arange(len(z)), z.copy()
    known = np.isfinite(z)
    bridged = np.interp(steps, steps[known], z[known])
    for first, stop in runs(~known):
        if first and stop - first <= SHORT_GAP * week // 168:
            z[first:stop] = bridged[first:stop]
    for period in (week, -week, week // 7, -week // 7):
        for step in np.flatnonzero(np.isnan(z))[:: np.sign(period)].tolist():
            if 0 <= step - period < len(z):
                z[step] = z[step - period]
    return np.where(np.isnan(z), bridged, z)
