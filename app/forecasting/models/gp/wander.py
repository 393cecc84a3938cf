"""Widens the far leads by how much the site's level has wandered from week to week.

The trials are too few and too short to show that, and they see the load with its steps taken out. So it is measured on
the whole history, with the steps left in: a site that has often been switched will probably be switched again.
"""

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.quantiles import SCORES

FEWEST_DAYS = 56
"""With fewer days than this, the pattern has absorbed the slow changes, and the wander cannot be measured."""

FEWEST_HOURS = 12
"""A day with fewer known hours than this has no level."""

FIRST_LEAD, LAST_LEAD = 24, 336
"""The wander's variance grows evenly between these leads, as a random walk's does. The trials cover the first day."""

WANDER_WEIGHT, OWN_GROWTH = 0.6, 0.1
"""By LAST_LEAD, this share of the wander is added, and the calibrated interval loses this share of its width.

The GPs follow part of the wander, and allow for some of it at every site, which would otherwise count twice.
"""


def wander_of(residual: Vector) -> float | None:
    """Returns how much more the daily level varies over one or two weeks than over a day, as a variance."""
    days = residual[len(residual) % 24 :].reshape(-1, 24)
    hours = np.isfinite(days).sum(axis=1)
    level = np.nansum(days, axis=1) / np.where(hours < FEWEST_HOURS, np.nan, hours)
    changes = [np.abs(level[apart:] - level[:-apart]) for apart in (1, 7, 14)]
    if any(np.isfinite(each).sum() < FEWEST_DAYS - 14 for each in changes):
        return None
    day, week, fortnight = (float(np.nanquantile(each, 0.95)) / 1.96 for each in changes)  # as standard deviations
    return max(((week + fortnight) / 2) ** 2 - day**2, 0)


def with_wander(offsets: Matrix, leads: Integers, wander: float | None) -> Matrix:
    """Adds the wander to `offsets`, the quantiles of the error at each lead."""
    if wander is None:
        return offsets
    far = np.interp(leads, (FIRST_LEAD, LAST_LEAD), (0, 1))[:, None]
    own = offsets * (1 - OWN_GROWTH * far)
    widened: Matrix = np.sign(SCORES) * np.sqrt(own**2 + WANDER_WEIGHT * far * wander * SCORES**2)
    return widened
