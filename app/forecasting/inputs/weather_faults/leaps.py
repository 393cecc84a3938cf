"""Finds values that are out of line with the rest: glitches, and stretches in another unit.

Real weather reaches its extremes step by step, so a heat wave or a cold snap is never cut off from the days before it.
The values in use are therefore cut only where they leap. Each piece then joins the earlier pieces that it could follow,
and the largest such family is taken for the site's weather.
"""

from itertools import pairwise

import numpy as np

from app.domain.arrays import Integers, Mask
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.inputs.weather_faults.trace import RECENT, Normal, Trace

LEAPS = {"temperature": 12.0, "dew_point": 15.0, "pressure": 40.0, "wind_speed": 20.0}
"""Only the sharpest fronts move a variable by more than this from one value to the next."""

TOO_FAR = 2 / 3
"""A piece cannot follow if it exceeds a leap by this share of one, or lies as far outside the recent range.

The two excesses add up. For temperature, that is a step of 20 °C in an hour, or a median 8 °C beyond the range.
"""

LONGEST_GLITCH = 6 * HOUR
"""Observations that leap away and back within this time are a glitch, even if their values are possible."""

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

MOST_PIECES = 200
"""The check gives up on a series with more pieces than this, such as one of random numbers."""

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
    families, strays = _families(top, trace, leap), np.ones(len(top), dtype=bool)
    impossible = np.zeros(len(top), dtype=bool)
    if normal:
        mean, spread = normal.at(top.time)
        (leaps, deviations), departure = FAR_FOR_LONG, top.value - mean
        far = np.abs(departure) > np.maximum(leaps * leap, deviations * spread)
        families = [rows for rows in families if far[rows].mean() <= 0.5]
        impossible = np.abs(departure) > np.maximum(FAR_AT_ONCE[0] * leap, FAR_AT_ONCE[1] * spread)
    if families:
        weights = np.where(trace.on_top < trace.observations, 1, FORECAST_WEIGHT)
        strays[max(families, key=lambda rows: weights[rows].sum())] = False
    return strays | impossible


def _families(top: Trace, trace: Trace, leap: float) -> list[Integers]:
    """Groups the rows of `top` that could follow each other. A glitch belongs to no family."""
    cuts = np.flatnonzero(np.abs(np.diff(top.value)) > leap) + 1
    if not len(cuts) or len(cuts) > MOST_PIECES * max(1, (top.time[-1] - top.time[0]) // RECENT):
        return [np.arange(len(top))]
    families: list[Integers] = []
    for first, stop in pairwise([0, *cuts.tolist(), len(top)]):
        rows, is_observed = np.arange(first, stop), bool(trace.on_top[first] < trace.observations)
        if is_observed and _is_glitch(top, first, stop, leap):
            continue
        families.sort(key=len, reverse=True)
        piece = top[first:stop]
        for index, family in enumerate(families):
            if _could_follow(top, family, piece, leap, is_observed=is_observed) or (
                index == 0 and is_observed and _was_foreseen(piece, trace, top.time[family[-1]], leap)
            ):
                families[index] = np.r_[family, rows]
                break
        else:
            families.append(rows)
    return families


def _is_glitch(top: Trace, first: int, stop: int, leap: float) -> bool:
    if first == 0 or stop == len(top) or top.time[stop] - top.time[first - 1] > LONGEST_GLITCH + HOUR:
        return False
    around = top.value[[first - 1, stop]]
    return bool(np.ptp(around) < leap < np.abs(top.value[first:stop, None] - around).min())


def _could_follow(top: Trace, family: Integers, piece: Trace, leap: float, *, is_observed: bool) -> bool:
    first = int(np.searchsorted(top.time, piece.time[0]))
    if piece.time[0] - top.time[first - 1] > RECENT:
        return True  # after a long gap, the season has changed
    end = top.time[family[-1]]
    before = top[family[np.searchsorted(family, np.searchsorted(top.time, end - RECENT)) :]]
    level = np.median(piece.value[piece.time < piece.time[0] + SETTLING])
    has_settled = is_observed and piece.time[-1] - piece.time[0] >= SETTLED
    if has_settled and abs(level - np.median(before.value[before.time > end - SETTLING])) < leap:
        return True
    if piece.time[0] - end <= LONGEST_GLITCH and _is_in_fahrenheit(before.value[-1], piece.value[0], leap):
        return False
    gap = (piece.time[0] - end - HOUR) / DAY
    step = max(abs(piece.value[0] - before.value[-1]) / leap - 1, 0) / (TOO_FAR + gap)
    beyond = max(before.value.min() - level, level - before.value.max(), 0) / leap / TOO_FAR
    return bool(step + beyond < 1)


def _is_in_fahrenheit(one: float, other: float, leap: float) -> bool:
    """Whether the higher value is about the lower one in °F. In a frost, both may well be possible in °C."""
    low, high = sorted((one, other))
    return bool(high - low > leap and abs((high - 32) / 1.8 - low) < leap / 3)


def _was_foreseen(piece: Trace, trace: Trace, last_sound: Instant, leap: float) -> bool:
    """Whether forecasts from before the leap agree with the observations after it, as they do at a real front."""
    older = trace[trace.observations :]
    older = older[(older.issued_at <= last_sound) & (older.time >= piece.time[0]) & (older.time <= piece.time[-1])]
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
