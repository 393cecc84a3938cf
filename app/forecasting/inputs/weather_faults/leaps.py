"""Finds values that are out of line with the rest: glitches, and stretches in another unit.

Real weather reaches its extremes step by step, so a heat wave or a cold snap is never cut off from the days before it.
The values in use are therefore cut only where they leap. Each piece then joins the earlier pieces that it could follow,
and the largest such family is taken for the site's weather.
"""

from collections import Counter
from itertools import pairwise

import numpy as np

from app.domain.arrays import Integers, Mask
from app.domain.time import DAY, HOUR
from app.domain.weather import OBSERVED
from app.forecasting.inputs.weather_faults.trace import RECENT, Normal, Trace

LEAPS = {"temperature": 12.0, "dew_point": 15.0, "pressure": 40.0, "wind_speed": 20.0}
"""Only the sharpest fronts move a variable by more than this from one value to the next."""

TOO_FAR = 2 / 3
"""A piece cannot follow if it exceeds a leap by this share of one, or lies as far outside the recent range.

The two excesses add up. For temperature, that is a step of 20 °C in an hour, or a median 8 °C beyond the range.
"""

LONGEST_GLITCH = 6 * HOUR
"""Observations that leap away and back within this time are a glitch, even if their values are possible."""

UNIT_GAP = 3 * HOUR
"""A leap that matches °F is taken for a change of unit only across this long a gap. A longer one may span a sunrise."""

SETTLED, SETTLING = 3 * DAY, 14 * DAY
"""Observations that go on for the first time after a leap are judged by their median over up to the second.

If that is within a leap of the median before, the leap was weather, and it must not cost months of sound history.
"""

FAR_FOR_LONG, FAR_AT_ONCE = (1.5, 4), (3, 8)
"""A family's median, or a single value, is impossible if it departs from the climate by both this many leaps and this
many standard deviations.
"""

DOUBLING_AGE = 7 * DAY
"""A forecast of this age may miss by twice as much as a new one. Real ones have missed by two leaps after five days."""

FORECAST_WEIGHT = 0.01
"""In choosing the largest family, a forecast counts this much of an observation, so that measurements decide."""

MOST_PIECES, WILD = 300, 4
"""More pieces would take too long. Such a series loses only the values that are this many leaps from its median."""

MOST_FAMILIES = 3
"""A piece is compared with this many of the largest families."""

NO_FAMILY = 0
"""This is the family number of a glitch."""

MOST_ROUNDS = 3
"""Taking out a value uncovers an older forecast, which is judged in the next round."""


def out_of_line(name: str, trace: Trace, normal: Normal | None) -> Mask:
    """Marks the rows that are out of line, including those of older forecasts that a newer value covers."""
    leap, faulty = LEAPS[name], np.zeros(len(trace), dtype=bool)
    left, rows = trace, np.arange(len(trace))
    for _ in range(MOST_ROUNDS):
        strays = _strays(left, leap, normal)
        faulty[rows] = _with_those_beneath(left, strays, leap)
        if not strays.any() or faulty.all():
            break
        left, rows = trace[~faulty], np.flatnonzero(~faulty)
    return faulty


def _strays(trace: Trace, leap: float, normal: Normal | None) -> Mask:
    """Marks those of the rows on top that are not the site's weather."""
    top = trace[trace.on_top]
    family, strays = _families(top, trace, leap), np.zeros(len(top), dtype=bool)
    weights = np.bincount(family, np.where(top.issued_at == OBSERVED, 1, FORECAST_WEIGHT))
    weights[NO_FAMILY] = 0
    if normal:
        mean, spread = normal.at(top.time)
        departure = np.abs(top.value - mean)
        far, strays = (departure > np.maximum(leaps * leap, sds * spread) for leaps, sds in (FAR_FOR_LONG, FAR_AT_ONCE))
        weights[2 * np.bincount(family, far) > np.bincount(family)] = 0
    strays |= (family != weights.argmax()) | (family == NO_FAMILY)
    return strays


def _families(top: Trace, trace: Trace, leap: float) -> Integers:
    """Gives the same number, from 1 on, to the rows of `top` that could follow each other."""
    cuts = np.flatnonzero(np.abs(top.value[1:] - top.value[:-1]) > leap) + 1
    if not len(cuts):
        return np.ones(len(top), dtype=int)
    if len(cuts) >= MOST_PIECES:
        return (np.abs(top.value - np.median(top.value)) < WILD * leap).astype(int)
    family, sizes, ends = np.full(len(top), NO_FAMILY), Counter[int](), dict[int, int]()
    for first, stop in pairwise([0, *cuts.tolist(), len(top)]):
        piece = top[first:stop]
        if _is_glitch(top, first, stop, leap):
            continue
        joined, after_a_season = len(sizes) + 1, piece.time[0] - top.time[first - 1] > RECENT
        for rank, (each, _) in enumerate(sizes.most_common(MOST_FAMILIES)):
            recent = slice(np.searchsorted(top.time, top.time[ends[each] - 1] - RECENT), ends[each])
            before = top[recent][family[recent] == each]
            if (
                after_a_season
                or _could_follow(before, piece, leap)
                or (not rank and _was_foreseen(before, piece, trace, leap))
            ):
                joined = each
                break
        family[first:stop], ends[joined] = joined, stop
        sizes[joined] += len(piece)
    return family


def _is_glitch(top: Trace, first: int, stop: int, leap: float) -> bool:
    if first == 0 or stop == len(top) or top.time[stop] - top.time[first - 1] > LONGEST_GLITCH + HOUR:
        return False
    around = top.value[[first - 1, stop]]
    leaps_back = np.ptp(around) < leap < np.abs(top.value[first:stop, None] - around).min()
    return bool(leaps_back and top.issued_at[first] == OBSERVED)


def _could_follow(before: Trace, piece: Trace, leap: float) -> bool:
    end = before.time[-1]
    level = np.median(piece.value[piece.time < piece.time[0] + SETTLING])
    has_settled = piece.issued_at[0] == OBSERVED and piece.time[-1] - piece.time[0] >= SETTLED
    if has_settled and abs(level - np.median(before.value[before.time > end - SETTLING])) < leap:
        return True
    if piece.time[0] - end <= UNIT_GAP and _is_in_fahrenheit(before.value[-1], piece.value[0], leap):
        return False
    gap = (piece.time[0] - end - HOUR) / DAY
    step = max(abs(piece.value[0] - before.value[-1]) / leap - 1, 0) / (TOO_FAR + gap)
    beyond = max(before.value.min() - level, level - before.value.max(), 0) / leap / TOO_FAR
    return bool(step + beyond < 1)


def _is_in_fahrenheit(one: float, other: float, leap: float) -> bool:
    """Whether the higher value is about the lower one in °F. In a frost, both may well be possible in °C."""
    low, high = sorted((one, other))
    return bool(high - low > leap and abs((high - 32) / 1.8 - low) < leap / 3)


def _was_foreseen(before: Trace, piece: Trace, trace: Trace, leap: float) -> bool:
    """Whether forecasts from before the leap agree with the observations after it, as they do at a real front."""
    if piece.issued_at[0] != OBSERVED:
        return False
    older = trace[slice(*np.searchsorted(trace.issued_at, [before.time[-1] - RECENT, before.time[-1] + 1]))]
    older = older[(older.time >= piece.time[0]) & (older.time <= piece.time[-1])]
    misses = np.abs(older.value - np.interp(older.time, piece.time, piece.value))
    return bool(len(misses) and np.median(misses) < leap / 2)


def _with_those_beneath(trace: Trace, strays: Mask, leap: float) -> Mask:
    """Adds the covered forecasts that side with a stray value, or lie far from a sound one.

    They would otherwise take the stray's place, or be learnt as the provider's bias.
    """
    faulty = np.zeros(len(trace), dtype=bool)
    top = trace[trace.on_top]
    if strays.all():
        return np.abs(trace.value - np.interp(trace.time, top.time, top.value)) < leap
    if len(top) < len(trace):
        expected = np.zeros(top.slot[-1] + 1)
        expected[top.slot] = np.interp(top.time, top.time[~strays], top.value[~strays])
        miss, issues = np.abs(trace.value - expected[trace.slot]), trace.batches(RECENT)
        covered = trace.shares_a_time_with(trace.on_top[~strays])
        allowed = leap * (1 + np.maximum(trace.time - trace.issued_at, 0) / DOUBLING_AGE)
        is_off = issues.mean(covered & (miss > allowed)) > issues.mean(covered) / 2
        faulty = issues.rows(is_off) | (covered & (miss > (1 + TOO_FAR) * allowed))
        if strays.any():
            faulty |= ~covered & (np.abs(trace.value - np.interp(trace.time, top.time, top.value)) < miss)
    faulty[trace.on_top] = strays
    return faulty
