"""Draws in the tails of a forecast that reach far beyond a site's recent record.

A factory or a wind farm is hard to forecast, yet tops out at much the same load each day. Errors as wide above as
below would take it far beyond that, and the highest of many such hours further still.
"""

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.quantiles import PROBABILITIES, Quantiles
from app.forecasting.inputs.days import daily_peaks, day_starts
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

FEWEST_DAYS = 14
"""With fewer daily peaks than this, the record says too little about the site's capacity and nothing is capped."""


ROOM = 1.5
"""The 95% interval may reach this many times as far above the HIGH_PEAK quantile as the month's record does."""

LEAST_ROOM = 0.05
"""The room is at least this share of the largest load, so that a site with equal peaks still has an upper tail."""

LOWER, MEDIAN, UPPER = np.searchsorted(PROBABILITIES, [0.025, 0.5, 0.975])

HIGH_PEAK = 0.75
"""Tails are drawn in only above this quantile of the daily peaks, so that ordinary load is left alone."""


def with_capped_tails(quantiles: Quantiles, timeline: Timeline) -> Quantiles:
    """Caps both tails. Medians are unchanged, and so are the tails of hours that are forecast to break the record."""
    load = timeline.load[-CONTEXT_HOURS:]
    starts = day_starts(timeline.calendar[len(timeline.load) - len(load) : len(timeline.load)])
    table = _from_above(quantiles.table, load, starts)
    return Quantiles(-_from_above(-table[:, ::-1], -load, starts)[:, ::-1])


def no_wider_than(table: Matrix, low: float, high: float) -> Matrix:
    """Narrows each 95% interval that is wider than the range from low to high, at the ends that lie outside it.

    Such an interval would say less than the range does. An hour whose median lies outside the range is left alone.
    Quantiles beyond an end move with it, so a record stays possible.
    """
    outside = table - np.clip(table, low, high)
    below, above = outside[:, [LOWER]], outside[:, [UPPER]]
    excess, median = table[:, [UPPER]] - table[:, [LOWER]] - (high - low), table[:, [MEDIAN]]
    too_wide = (excess > 0) & (low < median) & (median < high) & (below < above)
    cut = np.divide(excess, above - below, out=np.zeros_like(excess), where=too_wide)
    return np.maximum.accumulate(table - np.clip(outside, cut * below, cut * above), axis=1)  # rounding can cross ties


def _from_above(table: Matrix, load: Vector, starts: Integers) -> Matrix:
    peaks = daily_peaks(load, starts)
    if np.isfinite(peaks).sum() < FEWEST_DAYS:
        return table
    high, record = np.nanquantile(peaks, HIGH_PEAK), np.nanmax(load)
    room = max(ROOM * (record - high), LEAST_ROOM * np.nanmax(np.abs(load)))
    knee = np.maximum(table[:, [MEDIAN]], high)
    reach = table[:, [UPPER]] - knee
    too_far = (reach > room) & (knee <= record) & (room > 0)
    share = np.divide(room, reach, out=np.ones_like(reach), where=too_far)
    return np.where(too_far & (table > knee), knee + share * (table - knee), table).astype(table.dtype)
