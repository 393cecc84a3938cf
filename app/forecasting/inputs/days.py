"""Groups hours into local days."""

import numpy as np

from app.domain.arrays import Integers, Vector
from app.forecasting.inputs.calendar import Calendar

MOST_MISSING_HOURS = 2
"""If more hours are missing, a day's highest known hour is too likely not to be its peak."""


def day_starts(calendar: Calendar) -> Integers:
    """The first hour of each local day that the calendar touches."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(calendar.wall // 24), prepend=-1))


def daily_peaks(load: Vector, starts: Integers) -> Vector:
    """Returns each day's highest load, or NaN for a day with too few known hours."""
    known = np.add.reduceat(np.isfinite(load), starts, dtype=int)
    return np.where(known >= 24 - MOST_MISSING_HOURS, np.fmax.reduceat(load, starts), np.nan)
