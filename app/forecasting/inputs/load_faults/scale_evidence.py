"""Tells a change of scale from real changes of the load, and from the jitter of a dead meter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from app.forecasting.inputs.load_faults.fills import resolution_of
from app.forecasting.inputs.load_faults.flags import DAY, LONGEST_SPIKE, REFERENCE_HOURS, WEEK
from app.forecasting.inputs.load_faults.sizes import OUTER, Sizes, ratio

LEAST_FACTOR = 3
"""Switching and weather change real load by no more than this."""

BEYOND_REAL = 30
"""No holiday changes the load by this factor. Such a change, or one of sign, is believed on less evidence."""

FEWEST_HOURS = 2
"""A change that cannot be real is reported after this many hours. A single hour is a spike or an outage."""

LONGEST_LULL = 3 * DAY
"""A calm, or a stoppage at a site without a regular day, may last this many hours."""

ROUGHER, NEGLIGIBLE = 4, 0.01
"""The load may move from hour to hour this many times more or less than usual, and always by this share."""

FITS, MISFITS = 2, 25
"""Load that crosses zero is clearly reversed if its misfit is over the second, and under the first once mended."""

SAME_SHAPE = 0.4
"""Load that has shrunk must correlate with the daily shape by this much, if the site has one."""

ROUND_POWER, ROUND_NUMBER, SAME_SCALE = 1.4, 1.12, 1.8
"""A factor is rounded to a power of ten, to a whole number, or to an earlier scale that lies within these ratios."""


@dataclass(frozen=True)
class Suspect:
    """Some hours that may be `factor` times what they should be."""

    first: int
    stop: int
    factor: float
    fades: bool = False
    """Whether the load soon comes back gradually, as no faulty feed does."""


def confirmed(hours: Sizes, suspect: Suspect, earlier: Iterable[float]) -> float | None:
    """Returns the rounded factor of a change, or None if the load has changed in some other way.

    `earlier` are the factors that lead back to scales that the history has had. A return needs no further proof.
    """
    before, after = hours[: suspect.first], hours[suspect.first : suspect.stop]
    measured, is_open = suspect.factor, suspect.stop == len(hours)
    for other in earlier:
        if other * measured > 0 and ratio(measured, other) < max(SAME_SCALE, ratio(other) ** 0.25):
            return other if is_open or len(after) > LONGEST_SPIKE else None
    usual = before[-REFERENCE_HOURS:]
    factor = float(np.copysign(_rounded(abs(measured), roughly=measured < 0 or not usual.is_steady), measured))
    if suspect.fades or len(after) < _hours_needed(usual, after, factor, is_open=is_open):
        return None
    if _could_be_real(before, after, factor):
        return None
    return factor if _keeps_its_shape(usual, after[:REFERENCE_HOURS].over(factor), has_shrunk=abs(factor) < 1) else None


def _rounded(size: float, *, roughly: bool) -> float:
    """Units change by powers of a thousand, so those are rounded to from further away, above all `roughly`."""
    unit, power = (10.0 ** (digits * round(np.log10(size) / digits)) for digits in (3, 1))
    whole = round(size) if size > 1 else 1 / round(1 / size)
    rounds = (unit, LEAST_FACTOR if roughly else SAME_SCALE), (power, ROUND_POWER), (whole, ROUND_NUMBER)
    return next((near for near, within in rounds if ratio(size, near) < within), size)


def _hours_needed(usual: Sizes, after: Sizes, factor: float, *, is_open: bool) -> float:
    """A few hours that have ended are left to the flags for spikes and outages."""
    fewest = FEWEST_HOURS if is_open else LONGEST_SPIKE + 1
    if abs(factor) >= BEYOND_REAL:
        return fewest
    if abs(factor) <= 1 / BEYOND_REAL:
        is_unheard_of = np.quantile(np.abs(after.value), 0.7) < np.quantile(np.abs(usual.value), 1 / OUTER)
        is_a_unit = round(np.log10(abs(factor)), 6) % 3 == 0  # any other remnant may be what an outage leaves
        return fewest if is_unheard_of and is_a_unit else LONGEST_LULL
    if factor < 0 and not usual.is_steady:
        if usual.is_regular and usual.misfit(after.over(factor)).mean() < FITS < MISFITS < usual.misfit(after).mean():
            return LONGEST_SPIKE + 1
        return DAY if usual.is_regular or usual.clipped.min() * usual.clipped.max() > 0 else np.inf
    if 0 < factor < 1 and not (usual.is_steady and usual.is_regular):
        return WEEK if usual.is_erratic else LONGEST_LULL
    return fewest if factor < 0 else LONGEST_SPIKE + 1


def _could_be_real(before: Sizes, after: Sizes, factor: float) -> bool:
    """Whether switching, wind, days off, a first weekend or a return to an old level could explain the change."""
    if factor != -1:
        quieter = after if abs(factor) < 1 else before[-REFERENCE_HOURS:]
        if ratio(factor) <= LEAST_FACTOR:
            return True
        may_be_days_off = quieter.is_day_off.mean() > 0.5 or (len(before) < WEEK and len(after) < LONGEST_LULL)
        if ratio(factor) < BEYOND_REAL and factor > 0 and may_be_days_off:
            return True
        if before[-REFERENCE_HOURS:].is_erratic and ratio(after.top, before.top) < SAME_SCALE:
            return True
    elif (usual := before[-REFERENCE_HOURS:]).is_regular:
        return bool(usual.misfit(after.over(-1)).mean() > usual.misfit(after).mean() / ROUGHER)
    return bool(before.share_like(after.value).mean() >= before.share_like(after.value / factor).mean() + 1e-9)


def _keeps_its_shape(usual: Sizes, mended: Sizes, *, has_shrunk: bool) -> bool:
    """Whether the load goes on as before once it is divided by the factor."""
    if usual.is_steady and ratio(mended[:WEEK].times_the_size_of(usual[-WEEK:])) > LEAST_FACTOR:
        return False
    slack = NEGLIGIBLE * usual.top + (resolution_of(mended.value) if len(mended) > DAY / 2 else 0)
    if len(mended) < DAY:
        strays, used_to = (np.abs(np.diff(each.clipped - usual.expected(each))).mean() for each in (mended, usual))
        return bool(strays < ROUGHER * used_to + slack or (len(mended) > LONGEST_SPIKE and not has_shrunk))
    moves, used_to = (np.abs(np.diff(each.clipped)).mean() for each in (mended, usual))
    if not used_to / ROUGHER < moves < ROUGHER * used_to + slack:
        return False
    covariance = np.mean((mended.shape - mended.shape.mean()) * usual.shape)
    is_alike = covariance >= SAME_SHAPE * mended.shape.std() * usual.shape.std()
    return bool(is_alike or not has_shrunk or not usual.is_regular)
