"""Tails that know a site's capacity.

A factory or a wind farm is hard to forecast, yet tops out at much the same load each day. Errors as wide above as
below would take it far beyond that, and the highest of many such hours further still.
"""

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.quantiles import PROBABILITIES, Quantiles
from app.forecasting.inputs.days import daily_peaks, day_starts
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

FEWEST_DAYS = 14

ROOM = 1.5
"""Above the upper quartile of daily peaks, the 95% interval may reach so many times as far as the month's record."""

LEAST_ROOM = 0.05
"""And always this share of the largest load."""

MEDIAN, UPPER = np.searchsorted(PROBABILITIES, [0.5, 0.975])


def with_capped_tails(quantiles: Quantiles, timeline: Timeline) -> Quantiles:
    """Above and below alike. Medians stay, and so do the tails of hours that are forecast to break the record."""
    load = timeline.load[-CONTEXT_HOURS:]
    starts = day_starts(timeline.calendar[len(timeline.load) - len(load) : len(timeline.load)])
    table = _from_above(quantiles.table, load, starts)
    return Quantiles(-_from_above(-table[:, ::-1], -load, starts)[:, ::-1])


def _from_above(table: Matrix, load: Vector, starts: Integers) -> Matrix:
    peaks = daily_peaks(load, starts)
    if np.isfinite(peaks).sum() < FEWEST_DAYS:
        return table
    high, record = np.nanquantile(peaks, 0.75), np.nanmax(load)
    room = max(ROOM * (record - high), LEAST_ROOM * np.nanmax(np.abs(load)))
    knee = np.maximum(table[:, [MEDIAN]], high)
    reach = table[:, [UPPER]] - knee
    too_far = (reach > room) & (knee <= record) & (room > 0)
    share = np.divide(room, reach, out=np.ones_like(reach), where=too_far)
    return np.where(too_far & (table > knee), knee + share * (table - knee), table).astype(table.dtype)
