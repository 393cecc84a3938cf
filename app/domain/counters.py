"""Works out how far a meter's counter rose between readings, across its rollovers and resets."""

from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from app.domain.arrays import Integers, Mask, Vector
from app.domain.readings import MOST_SLACK_SECONDS
from app.domain.time import DAY, local_time, midnight

RECENT = 100
"""A rise is judged by the fastest of this many before it. That is a day of quarter hours, and so includes a peak."""

CONTEXT = 2 * RECENT
"""A rise depends on no more than this many earlier readings."""

PLAUSIBLE_MULTIPLE = 3
"""A rollover or a daily reset explains a fall only if the implied rise is within this many times the fastest."""

LEAP_MULTIPLE, LEAP_SHARE = 100, 0.1
"""A rise of this many times the fastest, and of this share of the count too, is a new meter and not a load."""

BINARY_ROLLOVERS = (2.0**16, 2.0**32)
"""Besides at a power of ten, counters roll over where a register of 16 or 32 bits is full."""

LONE_ROLLOVER_SHARE = 0.2
"""With no other rise to judge by, a fall is a rollover if it implies a rise within this share of the range."""

DIGITS = 13
"""A count is trusted to this many digits. The rest are rounding errors from the conversion of its unit."""


def rises(time: Integers, count: Vector, is_counted: Mask, timezone: str) -> Vector:
    """Returns the rise from each reading to the next. It is NaN where that is unknown, or not `is_counted`."""
    if not is_counted.any():
        return np.full(len(is_counted), np.nan)
    seconds, before, after = np.diff(time), np.nan_to_num(count[:-1]), np.nan_to_num(count[1:])
    rollover = 10 ** (np.floor(np.log10(np.maximum(np.abs(before), 1))) + 1)
    precision = rollover / 10.0**DIGITS
    rise = np.where(is_counted, np.round((after - before) / precision) * precision, np.nan)

    # A counter that dropped out, and read 0 for a while, comes back to where it had been.
    record = _highest_so_far(before)
    returns = (before < record) & (record <= after)
    fastest = _fastest_before(np.where((rise >= 0) & ~returns, rise / seconds, -1))
    plausible = np.where(fastest >= 0, PLAUSIBLE_MULTIPLE * fastest * seconds, LONE_ROLLOVER_SHARE * rollover)
    leaps = (fastest > 0) & (rise > LEAP_MULTIPLE * fastest * seconds) & (rise > LEAP_SHARE * before)
    known = np.where((rise < 0) | leaps | (returns & (rise > plausible)), np.nan, rise)

    # A daily counter's last reading may be just under a power of ten, so its reset must not pass for a rollover.
    is_daily = (rise < 0) & (before <= PLAUSIBLE_MULTIPLE / 2 * fastest * DAY)
    at_midnight = partial(are_at_midnight, wanted=is_daily, timezone=timezone)
    resets_before = at_midnight(time[1:])
    resets_after = at_midnight(time[:-1]) & ~(resets_before & (after == 0))  # a count at 23:59 precedes the reset
    explanations = [np.where(resets_after, after, np.nan)] + [
        np.where((before < full) & ~resets_before, full + rise, np.nan) for full in (rollover, *BINARY_ROLLOVERS)
    ]
    for implied in explanations:
        known = np.where(np.isnan(known) & (rise < 0) & (after >= 0) & (implied <= plausible), implied, known)
    return known


def _highest_so_far(values: Vector) -> Vector:
    """Returns the highest of each value and the RECENT - 1 before it."""
    highest: Vector = maximum_filter1d(values, RECENT, mode="nearest", origin=(RECENT - 1) // 2)
    return highest


def _fastest_before(rates: Vector) -> Vector:
    """Returns the highest recent rate before each, or else the next rate. An unknown rate is -1."""
    earlier = np.append(-1, _highest_so_far(rates)[:-1])
    return np.where(earlier >= 0, earlier, np.append(rates[1:], -1))


def are_at_midnight(time: Integers, wanted: Mask, timezone: str) -> Mask:
    """Marks those of the `wanted` times that are at midnight, on the local clock or in UTC."""
    found = np.zeros(len(time), dtype=bool)
    for at in np.flatnonzero(wanted):
        moment = int(time[at]) + MOST_SLACK_SECONDS
        past = min(moment % DAY, moment - midnight(local_time(moment, timezone).date(), timezone))
        found[at] = past <= 2 * MOST_SLACK_SECONDS
    return found
