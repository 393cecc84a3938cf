"""Hours whose load tells of the meter or an outage, and not of the demand. Models ignore them."""

from enum import IntEnum

import numpy as np

from app.domain.arrays import Integers, Mask, Vector, runs
from app.forecasting.inputs.calendar import Calendar

DAY, WEEK = 24, 168
REFERENCE_HOURS = 4 * WEEK
"""An hour is judged by the weeks around it."""

NEAR_ZERO = 0.015
"""As a share of the typical load. A dead channel jitters within it."""

SHORTEST_FLATLINE = 4
LONGEST_OUTAGE = DAY
"""Supply is seldom lost for longer. A longer run of zeros is taken for a dead meter."""

LONGEST_SPIKE, LONGEST_ABSURDITY = 3, 2 * DAY


class Flag(IntEnum):
    NONE = 0
    SPIKE = 1
    FLATLINE = 2
    OUTAGE = 3
    EXCLUDED = 4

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
    for first, stop in _unexpected(_long_runs(repeats & ~zero & ~clipped), days):
        found[first:stop] = Flag.FLATLINE
    lulls = _unexpected(zero, days)
    for first, stop in lulls:
        calms = sum(b - a > 3 and abs(a - first) < REFERENCE_HOURS for a, b in lulls)
        if _is_cut_off(x, first, stop, size[first], often_calm=calms > 3):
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
    near, rank = alive[first[:, None] + np.arange(count)], min(3, count // 2)
    low, high = np.sort(days.min(axis=1)[near])[:, rank], np.sort(days.max(axis=1)[near])[:, -1 - rank]
    return np.repeat(low, DAY)[-len(x) :], np.repeat(high, DAY)[-len(x) :]


def _spikes(x: Vector, low: Vector, high: Vector) -> Mask:
    """Short leaps far out of the usual range. A heat wave's peak is climbed to, and a switched load stays."""
    reach = np.maximum(high - low, 0.6 * np.maximum(np.abs(low), np.abs(high)))
    beyond = np.divide(np.maximum(x - high, low - x), reach, out=np.zeros(len(x)), where=reach > 0)
    spikes = np.zeros(len(x), dtype=bool)
    for first, stop in runs(beyond > 20):
        spikes[first:stop] = stop - first <= LONGEST_ABSURDITY
    for first, stop in runs(beyond > 0.5):
        leaps = np.abs(np.diff(x[max(first - 1, 0) : stop + 1]))
        came_back = stop < len(x) and leaps[-1] > reach[first]
        if stop - first <= LONGEST_SPIKE and leaps[0] > reach[first]:
            spikes[first:stop] |= came_back or (stop == len(x) and beyond[first:stop].min() > 1)
    return spikes


def _ratings(x: Vector) -> list[float]:
    """The extremes, if they are reached again and again: a generator at its full output holds one value."""
    return [extreme for extreme in (x.min(), x.max()) if len(runs(x == extreme)) > 2]


def _long_runs(repeats: Mask) -> Mask:
    """A coarse meter repeats itself by chance, so it must do so for longer."""
    spans, shortest = runs(repeats), SHORTEST_FLATLINE - 1.0
    if len(spans) >= max(5, len(repeats) / 100):
        shortest += 1 + 2 * np.quantile([stop - first for first, stop in spans], 0.9)
    long = np.zeros(len(repeats), dtype=bool)
    for first, stop in spans:
        long[first:stop] = stop - first >= shortest
    return long


def _unexpected(state: Mask, days: Calendar) -> list[tuple[int, int]]:
    """The runs of a state, unless the site is used to it at those hours: at night, say, or on Sundays."""
    spans = np.array(runs(state), dtype=int).reshape(-1, 2)
    if not len(spans):
        return []
    hours = np.concatenate([np.arange(first, stop) for first, stop in spans])
    run = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])

    def share(offsets: Integers) -> Vector:
        """Of the hours so far away, outside the run itself, those in the state. NaN where there are none."""
        wanted = days.wall[hours, None] + offsets
        at = np.minimum(np.searchsorted(days.wall, wanted), len(state) - 1)
        seen = (days.wall[at] == wanted) & ((at < spans[run, :1]) | (at >= spans[run, 1:]))
        shares: Vector = (seen & state[at]).sum(axis=1) / np.where(seen.any(axis=1), seen.sum(axis=1), np.nan)
        return shares

    weeks = WEEK * np.r_[-4:0, 1:5]
    daily, weekly = share(DAY * np.r_[-28:0, 1:29]), share(weeks)
    on_sundays = share(DAY * (6 - days.weekday[hours, None]) + np.r_[0, weeks])
    free = (days.holiday | days.year_end)[hours]
    surprising = (daily < 0.25) & ~(weekly >= 0.5) & ~(free & (on_sundays >= 0.5))
    enough = np.maximum(1, (spans[:, 1] - spans[:, 0]) / 8)
    return [(int(a), int(b)) for a, b in spans[np.bincount(run, surprising) >= enough]]


def _is_cut_off(x: Vector, first: int, stop: int, size: float, *, often_calm: bool) -> bool:
    """Whether a run of zeros is more than generation that meets the load, or a wind farm in a calm."""
    around = np.r_[x[max(0, first - REFERENCE_HOURS) : first], x[stop : stop + REFERENCE_HOURS]]
    comes_near_zero = np.mean(np.abs(around) < 0.1 * size) > 0.05 or np.mean(around < 0) * np.mean(around > 0) > 0.005
    if not comes_near_zero:
        return True
    edges = np.r_[x[max(0, first - 1) : first], x[stop : stop + 1]]
    abrupt = stop - first > 1 and np.abs(edges).min() > 0.15 * size and np.abs(x[first:stop]).max() < 0.005 * size
    return bool(abrupt or (stop - first > LONGEST_OUTAGE and not often_calm))


def _with_partial_hours(x: Vector, first: int, stop: int) -> tuple[int, int]:
    """An outage begins and ends within an hour, and lowers that hour's mean."""
    began = first >= 2 and abs(x[first - 1]) < 0.75 * abs(x[first - 2])
    ended = stop + 1 < len(x) and abs(x[stop]) < 0.75 * abs(x[stop + 1])
    return first - int(began), stop + int(ended)
