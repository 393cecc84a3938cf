"""How a substation's load runs within the hour, given its hourly means. It is learnt afresh from the last weeks.

    interval = spline through the hourly means + the usual departure at that time of day + scatter

The usual departure holds what recurs, such as ripple control that switches water heaters at 22:15.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import nnls

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.inputs.calendar import Calendar

BEFORE, AFTER = 2, 1
"""An hour's spline runs through this many hours on either side. A second hour ahead would let a later hour's weather
reach the hourly forecast."""

MEMORIES = ((2, 1), (14, 1), (10, 0.02))
"""The usual departure mixes three means of past days. Each has a half-life in days, and a weight for the other kind of
day: the last days, the last weeks, and the last weeks' working days or days off."""

DOUBT_DAYS = 0.3
"""Each mean starts from this many days without any departure, so that a single day is not taken for a habit."""

FIRST_DAYS = 0.1
"""The mix and the scatter are not learnt from this first share of the hours, which have too few days before them."""

LARGEST_SCATTER = 3.0
"""An hour counts with at most this many times the usual scatter, so that one switching does not set the covariance."""

PRIOR_HOURS = 12
"""Scatter that is independent from one interval to the next counts as this many hours of evidence."""

RECENT_HOURS, RECENT_POWER = 24, 0.6
"""The scatter's size follows that of the last hours, to this power. In full it would follow chance."""


@cache
def spline_weights(intervals: int) -> Matrix:
    """A row for each interval of an hour, with its weights on the hourly means from BEFORE to AFTER.

    A natural cubic spline through the running sum of the means is differenced, so the hour keeps its mean. If the load
    wanders like Brownian motion, that is its expected path.
    """
    from scipy.interpolate import CubicSpline

    hours = BEFORE + 1 + AFTER
    running_sum = CubicSpline(np.arange(hours + 1), np.tri(hours + 1, hours, -1), bc_type="natural")
    weights: Matrix = intervals * np.diff(running_sum(BEFORE + np.linspace(0, 1, intervals + 1)), axis=0)
    return weights


@dataclass(frozen=True)
class HourShape:
    """Its rows are consecutive hours, from the first of the history to the last but one of the forecast."""

    expected: Matrix
    """The spline plus the usual departure."""
    size: Vector
    """The standard deviation of the scatter."""
    scatter: Matrix
    """What each past hour's intervals scattered by, as a multiple of its usual size. It is 0 where unknown."""
    known_hours: int

    @classmethod
    def of(cls, means: Vector, values: Matrix, calendar: Calendar, fallback_size: float) -> Self:
        """`means` are the hourly load, followed by its forecast. `values` are the intervals of the past hours."""
        past, intervals = values.shape
        known = np.flatnonzero(np.isfinite(means))
        bridged = np.interp(np.arange(-BEFORE, len(means)), known, means[known])
        spline = sliding_window_view(bridged, BEFORE + 1 + AFTER) @ spline_weights(intervals).T
        departure = values - spline[:past]
        departure -= departure.mean(axis=1, keepdims=True)
        departure[~np.isfinite(means[:past] + means[1 : past + 1])] = np.nan
        departure[-1] = np.nan  # its spline leans on a forecast

        judged = np.flatnonzero(np.isfinite(departure[:, 0]))
        judged = judged[int(FIRST_DAYS * len(judged)) :]
        memories = _remembered(departure, calendar[: len(spline)])
        usual = memories @ _best_mix(memories[judged].reshape(-1, len(MEMORIES)), departure[judged].ravel())
        left = (departure - usual[:past])[judged]
        sizes, hour = np.sqrt((left**2).mean(axis=1)), calendar.hour[: len(spline)]
        size = _by_hour_of_day(sizes, hour[judged], fallback_size)[hour]
        relative = sizes / size[judged]
        scatter = np.zeros(values.shape)
        scatter[judged] = left / (size[judged] * np.maximum(1, relative / LARGEST_SCATTER))[:, None]
        recent = np.minimum(relative[judged >= past - RECENT_HOURS], 2 * LARGEST_SCATTER)
        return cls(spline + usual, size * np.r_[recent, 1, 1].mean() ** RECENT_POWER, scatter, len(judged))

    def covariance(self, first: int, hours: int) -> Matrix:
        """The covariance of the scatter over the intervals of some consecutive hours."""
        intervals = self.scatter.shape[1]
        padded = np.pad(self.scatter, ((hours - 1, hours - 1), (0, 0)))
        windows = sliding_window_view(padded.ravel(), hours * intervals)[::intervals]
        independent = np.kron(np.eye(hours), np.eye(intervals) - 1 / intervals)
        standard = (windows.T @ windows + PRIOR_HOURS * independent) / (self.known_hours + PRIOR_HOURS)
        size = np.repeat(self.size[np.minimum(first + np.arange(hours), len(self.size) - 1)], intervals)
        covariance: Matrix = standard * np.outer(size, size)
        return covariance


def _remembered(departure: Matrix, calendar: Calendar) -> Matrix:
    """The mean departure at the same time on the wall clock of earlier days, by hour, interval and memory."""
    day, hour = calendar.wall // 24 - calendar.wall.min() // 24, calendar.hour
    days, known = int(day.max()) + 1, np.flatnonzero(np.isfinite(departure[:, 0]))
    table, is_off = np.zeros((days, 24, departure.shape[1] + 1)), np.zeros(days, dtype=bool)
    table[day[known], hour[known]] = np.column_stack([departure[known], np.ones(len(known))])
    is_off[day] = calendar.day_off
    today = np.minimum(np.arange(days), day[len(departure) - 1] + 1)  # the memory does not fade over the horizon
    back, alike = today[:, None] - np.arange(days), is_off[:, None] == is_off
    weights = np.array(
        [(back > 0) * 0.5 ** (np.maximum(back - 1, 0) / life) * np.where(alike, 1, other) for life, other in MEMORIES]
    )
    sums = (weights @ table.reshape(days, -1)).reshape(len(MEMORIES), *table.shape)[:, day, hour]
    means: Matrix = np.moveaxis(sums[:, :, :-1] / (sums[:, :, -1:] + DOUBT_DAYS), 0, -1)
    return means


def _best_mix(memories: Matrix, departure: Vector) -> Vector:
    """The weights with the least absolute error, by reweighted least squares. Without evidence they are equal."""
    equal = np.full(len(MEMORIES), 1 / len(MEMORIES))
    mix, ridge = equal, np.eye(len(MEMORIES))
    for _ in range(2 if departure.any() else 0):
        errors = np.abs(departure - memories @ mix)
        usual = errors.mean() + 1e-6 * np.abs(departure).mean()
        weights = 1 / np.sqrt(np.maximum(errors, usual) * usual)
        mix = nnls(np.vstack([memories * weights[:, None], ridge]), np.r_[departure * weights, equal])[0]
    return mix


def _by_hour_of_day(sizes: Vector, hour: Integers, fallback: float) -> Vector:
    """The mean size at each hour of the day, smoothed over its neighbours. The overall mean counts as two more days."""
    overall = (sizes.sum() + fallback) / (len(sizes) + 1)
    total, count = (np.bincount(hour, x, 24) for x in (sizes, None))
    total, count = (2 * x + np.roll(x, 1) + np.roll(x, -1) for x in (total, count))
    means: Vector = (total / 4 + 2 * overall) / (count / 4 + 2)
    return means
