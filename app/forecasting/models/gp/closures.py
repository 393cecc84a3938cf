"""Follows the load through a holiday that moves it far more than the model has learnt, such as a works' closure.

Such a level ends with the holiday. It is therefore no step, and must not carry over to the working day after it.
"""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Mask, Vector, runs
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.gp import shifts

FEWEST_HOURS = shifts.FEWEST_AFTER
"""A holiday's own level is followed after as many hours as a step is."""


CLEAR = 3
"""A short holiday's level must stand out from its own scatter by this much. Part of a day at a standstill does not."""

LONG_HOURS = 72
"""A holiday of this length outweighs the single days that a model has seen before."""


def days_off(calendar: Calendar, origin: int) -> Mask:
    """Marks the holidays, and the weekends between those that lie before the origin."""
    off = calendar.holiday.copy()
    for first, stop in runs(~off):
        off[first:stop] = first > 0 and stop < origin and calendar.weekend[first:stop].all()
    return off


def unproven(calendar: Calendar, origin: int, recent: int) -> Mask:
    """Marks the long holidays of the `recent` hours. Their level must not be learnt before their end is."""
    marked = np.zeros(origin, dtype=bool)
    for first, stop in runs(calendar.holiday[:origin]):
        marked[first:stop] = stop - first >= LONG_HOURS and stop > origin - recent and first >= stop - first
    return marked


def levels(residual: Vector, pattern: Vector, off: Mask, least: float) -> Vector:
    """Returns what closures add to each hour of the pattern, which may go on beyond the residual.

    A closure counts if it lies `least` from the working days before it.
    """
    level = np.zeros(len(pattern))
    working = np.flatnonzero(np.isfinite(residual) & ~off[: len(residual)])
    for first, stop in runs(off):
        during, beside = residual[first:stop], working[working < first][-shifts.SIZING_HOURS :]
        beside = beside if len(beside) else working[: shifts.SIZING_HOURS]
        if np.isfinite(during).sum() >= FEWEST_HOURS:
            during = during - (residual[beside].mean() if len(beside) else 0)
            scatter = float(np.nanstd(during)) if len(during) < LONG_HOURS else 0
            if abs(np.nanmean(during)) > max(least, CLEAR * scatter):
                level[first:stop] = shifts.departure(during, pattern[first:stop])
    return level


def ended(level: Vector, origin: int) -> Mask:
    """Marks the past hours of the closures that are over. They say nothing about the working days after them."""
    over = np.zeros(origin, dtype=bool)
    for first, stop in runs(level != 0):
        over[first:stop] = stop <= origin
    return over


def as_a_gap(timeline: Timeline, closed: Mask) -> Timeline:
    """Turns past hours into ordinary days of unknown load, so that no lag reaches back to a holiday."""
    hours = np.r_[closed, np.zeros(timeline.horizon, dtype=bool)]
    calendar = replace(
        timeline.calendar,
        holiday=timeline.calendar.holiday & ~hours,
        before_holiday=timeline.calendar.before_holiday & ~hours,
        after_holiday=timeline.calendar.after_holiday & ~hours,
    )
    return replace(timeline, load=np.where(closed, np.nan, timeline.load), calendar=calendar)
