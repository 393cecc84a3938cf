"""Flags the hours whose readings show a meter fault or an outage rather than demand. Models ignore them."""

from enum import IntEnum

import numpy as np

from app.domain.arrays import Integers, Mask, Vector, runs
from app.forecasting.inputs.calendar import Calendar

DAY, WEEK = 24, 168
REFERENCE_HOURS = 4 * WEEK
"""An hour is judged by the weeks around it."""

NEAR_ZERO = 0.015
"""Load within this share of the typical load counts as zero, because a dead channel still jitters."""

SHORTEST_FLATLINE = 4
"""This many equal hours make a flatline. Fewer can be equal by chance."""

LONGEST_OUTAGE = DAY
"""Supply is seldom lost for longer. A longer run of zeros is taken for a dead meter."""

LONGEST_SPIKE, LONGEST_ABSURDITY = 3, 2 * DAY
"""A spike, and an absurd value, may last this many hours. Anything longer is taken for a real change of level."""


RECORD_DAYS = 3
"""The usual range leaves out this many of the most extreme days, so that spikes do not widen it."""

LEAST_REACH = 0.6
"""For spikes, the usual range counts as at least this share of the load, so that a steady site may still move."""

SPIKE_DISTANCE, UNFINISHED_DISTANCE, ABSURD_DISTANCE = 0.5, 1, 20
"""A value must lie this many usual ranges outside the usual range to be flagged. Lower values would flag real peaks.

A leap that has not come back yet needs more, because it may be a step. An absurd value needs no leap.
"""

RATING_RUNS = 2
"""An extreme that is reached more often than this is taken for a generator's rating rather than a stuck meter."""

COARSE_RUNS, HOURS_PER_COARSE_RUN = 5, 100
"""A meter counts as coarse if it repeats itself at least this many times, and at least once in this many hours."""

COARSE_QUANTILE, COARSE_MULTIPLE = 0.9, 2
"""A coarse meter's flatline must be longer by this multiple of this quantile of its chance runs."""

DAILY_HABIT, WEEKLY_HABIT = 0.25, 0.5
"""A state is a habit rather than a fault if the same hour shows it on this share of nearby days, or of nearby weeks."""

SURPRISING_SHARE = 1 / 8
"""A run is unexpected if this share of its hours is, so that a fault is still found where it overlaps a habit."""

CALM_HOURS, USUAL_CALMS = 3, 3
"""A site is often calm if more than USUAL_CALMS nearby runs of zeros last longer than CALM_HOURS."""

LOW_LOAD, OFTEN_LOW, OFTEN_CROSSING = 0.1, 0.05, 0.005
"""These tell whether zero is an ordinary load at a site, where an outage then needs more evidence.

It is if the load is under LOW_LOAD of its size in over OFTEN_LOW of the hours, or if the shares of positive and of
negative hours multiply to over OFTEN_CROSSING.
"""

ABRUPT_EDGE, DEAD_ZERO = 0.15, 0.005
"""Where zero is ordinary, an outage must drop from above the first share of the load and stay under the second."""

PARTIAL_HOUR = 0.75
"""An hour next to an outage belongs to it if its load is under this share of its other neighbour's."""


class Flag(IntEnum):
    NONE = 0
    SPIKE = 1
    FLATLINE = 2
    OUTAGE = 3
    EXCLUDED = 4
    FILLED = 5
    UNSIGNED = 6
    SCALE_CHANGE = 7

    @property
    def label(self) -> str | None:
        return self.name.lower() if self else None


def flags_of(load: Vector, calendar: Calendar) -> Integers:
    """A Flag for each hour."""
    flags = np.zeros(len(load), dtype=np.int8)
    known = np.flatnonzero(np.isfinite(load))
    if len(known) < DAY:
        return flags
    x, days = load[known], calendar[known]
    repeats = np.r_[False, np.abs(np.diff(x)) <= 1e-9 * np.abs(x[1:])]
    low, high = _usual_range(x, moving=~repeats)
    size = np.maximum(np.abs(low), np.abs(high))
    zero = np.abs(x) <= NEAR_ZERO * size

    found = np.where(_spikes(x, low, high), Flag.SPIKE, Flag.NONE)
    clipped = np.isin(x, _ratings(x))
    for first, stop in unexpected_runs(_long_runs(repeats & ~zero & ~clipped), days):
        found[first:stop] = Flag.FLATLINE
    lulls = unexpected_runs(zero, days)
    for first, stop in lulls:
        calms = sum(b - a > CALM_HOURS and abs(a - first) < REFERENCE_HOURS for a, b in lulls)
        if _is_cut_off(x, first, stop, size[first], often_calm=calms > USUAL_CALMS):
            first, stop = _with_partial_hours(x, first, stop)
            found[first:stop] = Flag.OUTAGE if stop - first <= LONGEST_OUTAGE else Flag.FLATLINE
    flags[known] = found
    return flags


def _usual_range(x: Vector, moving: Mask) -> tuple[Vector, Vector]:
    """For each hour, the lows and highs that the days around it reach about once a week."""
    days = np.pad(x, (-len(x) % DAY, 0), "reflect").reshape(-1, DAY)
    alive = np.flatnonzero(np.pad(moving, (-len(x) % DAY, 0)).reshape(-1, DAY).any(axis=1))
    alive = alive if len(alive) else np.arange(len(days))
    count = min(len(alive), REFERENCE_HOURS // DAY)
    first = np.clip(np.searchsorted(alive, np.arange(len(days))) - count // 2, 0, len(alive) - count)
    near, rank = alive[first[:, None] + np.arange(count)], min(RECORD_DAYS, count // 2)
    low, high = np.sort(days.min(axis=1)[near])[:, rank], np.sort(days.max(axis=1)[near])[:, -1 - rank]
    return np.repeat(low, DAY)[-len(x) :], np.repeat(high, DAY)[-len(x) :]


def _spikes(x: Vector, low: Vector, high: Vector) -> Mask:
    """Finds short leaps far outside the usual range. A gradual climb to a peak, or a step that stays, is no spike."""
    reach = np.maximum(high - low, LEAST_REACH * np.maximum(np.abs(low), np.abs(high)))
    beyond = np.divide(np.maximum(x - high, low - x), reach, out=np.zeros(len(x)), where=reach > 0)
    spikes = np.zeros(len(x), dtype=bool)
    for first, stop in runs(beyond > ABSURD_DISTANCE):
        spikes[first:stop] = stop - first <= LONGEST_ABSURDITY
    for first, stop in runs(beyond > SPIKE_DISTANCE):
        leaps = np.abs(np.diff(x[max(first - 1, 0) : stop + 1]))
        came_back = stop < len(x) and leaps[-1] > reach[first]
        if stop - first <= LONGEST_SPIKE and leaps[0] > reach[first]:
            spikes[first:stop] |= came_back or (stop == len(x) and beyond[first:stop].min() > UNFINISHED_DISTANCE)
    return spikes


def _ratings(x: Vector) -> list[float]:
    """The extremes, if they are reached again and again: a generator at its full output holds one value."""
    return [extreme for extreme in (x.min(), x.max()) if len(runs(x == extreme)) > RATING_RUNS]


def _long_runs(repeats: Mask) -> Mask:
    """Finds the runs of equal values that are too long for chance. A coarse meter must repeat itself for longer."""
    spans, shortest = runs(repeats), SHORTEST_FLATLINE - 1.0
    if len(spans) >= max(COARSE_RUNS, len(repeats) / HOURS_PER_COARSE_RUN):
        shortest += 1 + COARSE_MULTIPLE * np.quantile([stop - first for first, stop in spans], COARSE_QUANTILE)
    long = np.zeros(len(repeats), dtype=bool)
    for first, stop in spans:
        long[first:stop] = stop - first >= shortest
    return long


def unexpected_runs(state: Mask, days: Calendar) -> list[tuple[int, int]]:
    """The runs of a state, unless the site is used to it at those hours: at night, say, or on Sundays."""
    spans = np.array(runs(state), dtype=int).reshape(-1, 2)
    if not len(spans):
        return []
    hours = np.concatenate([np.arange(first, stop) for first, stop in spans])
    run = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])

    def share(offsets: Integers) -> Vector:
        """Returns the share of the hours at these offsets, outside the run, that are in the state, or NaN if none."""
        wanted = days.wall[hours, None] + offsets
        at = np.minimum(np.searchsorted(days.wall, wanted), len(state) - 1)
        seen = (days.wall[at] == wanted) & ((at < spans[run, :1]) | (at >= spans[run, 1:]))
        shares: Vector = (seen & state[at]).sum(axis=1) / np.where(seen.any(axis=1), seen.sum(axis=1), np.nan)
        return shares

    weeks = WEEK * np.r_[-4:0, 1:5]
    daily, weekly = share(DAY * np.r_[-28:0, 1:29]), share(weeks)
    on_sundays = share(DAY * (6 - days.weekday[hours, None]) + np.r_[0, weeks])
    free = days.is_day_off[hours]
    surprising = (daily < DAILY_HABIT) & ~(weekly >= WEEKLY_HABIT) & ~(free & (on_sundays >= WEEKLY_HABIT))
    enough = np.maximum(1, (spans[:, 1] - spans[:, 0]) * SURPRISING_SHARE)
    return [(int(a), int(b)) for a, b in spans[np.bincount(run, surprising) >= enough]]


def _is_cut_off(x: Vector, first: int, stop: int, size: float, *, often_calm: bool) -> bool:
    """Whether a run of zeros is more than generation that meets the load, or a wind farm in a calm."""
    around = np.r_[x[max(0, first - REFERENCE_HOURS) : first], x[stop : stop + REFERENCE_HOURS]]
    often_low = np.mean(np.abs(around) < LOW_LOAD * size) > OFTEN_LOW
    often_crossing = np.mean(around < 0) * np.mean(around > 0) > OFTEN_CROSSING
    if not (often_low or often_crossing):
        return True
    edges = np.r_[x[max(0, first - 1) : first], x[stop : stop + 1]]
    dead = np.abs(x[first:stop]).max() < DEAD_ZERO * size
    abrupt = stop - first > 1 and np.abs(edges).min() > ABRUPT_EDGE * size and dead
    return bool(abrupt or (stop - first > LONGEST_OUTAGE and not often_calm))


def _with_partial_hours(x: Vector, first: int, stop: int) -> tuple[int, int]:
    """Widens an outage by the hours in which it began and ended, whose means it lowered."""
    began = first >= 2 and abs(x[first - 1]) < PARTIAL_HOUR * abs(x[first - 2])
    ended = stop + 1 < len(x) and abs(x[stop]) < PARTIAL_HOUR * abs(x[stop + 1])
    return first - int(began), stop + int(ended)
