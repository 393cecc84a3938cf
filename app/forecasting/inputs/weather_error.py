"""Estimates how wrong a site's weather forecasts tend to be."""

import numpy as np

from app.domain.arrays import Vector
from app.forecasting.inputs.weather import Series

TYPICAL_ERROR = {
    "temperature": (1.0, 0.011),
    "dew_point": (1.2, 0.012),
    "wind_speed": (1.0, 0.007),
    "humidity": (7.0, 0.05),
    "pressure": (0.6, 0.035),
}
"""The standard error assumed at lead 0, and its growth an hour, until a site's own forecasts show otherwise."""

TYPICAL_SHARE = (0.45, 0.003)
"""For sun and rain, the same two numbers are shares of their spread at that hour and season."""

PRIOR_HOURS = 24
"""The assumed error counts as this many hours of evidence."""

NEWER_LEAD_SHARE = 1 / 4
"""A forecast with at most this share of another's lead stands in for the truth, so sites need no observations."""

LARGEST_ERROR = 0.8
"""The assumed error is capped at this share of the climate's spread, since a forecast should beat typical weather."""


def forecast_error(name: str, series: Series, day_ahead: Series | None, spread: Vector) -> Vector:
    """The standard error of each value of a series: 0 for an observation.

    The typical error by lead is scaled by how the forecasts for the past hours compare with what then came.
    """
    error = np.where(series.lead > 0, _typical(name, series.lead, spread), 0)
    if day_ahead is None:
        return error
    past = len(day_ahead.value)
    expected = _typical(name, day_ahead.lead, spread[:past])
    missed = day_ahead.value - series.value[:past]
    judged = np.isfinite(missed) & (series.lead[:past] <= day_ahead.lead * NEWER_LEAD_SHARE)
    prior = PRIOR_HOURS * np.mean(_typical(name, np.full(len(spread), 24), spread) ** 2)
    scaled: Vector = error * np.sqrt((np.sum(missed[judged] ** 2) + prior) / (np.sum(expected[judged] ** 2) + prior))
    return scaled


def _typical(name: str, lead: Vector, spread: Vector) -> Vector:
    base, growth = TYPICAL_ERROR.get(name, TYPICAL_SHARE)
    error = base + growth * np.minimum(lead, 168)
    bounded: Vector = np.minimum(error if name in TYPICAL_ERROR else error * spread, LARGEST_ERROR * spread)
    return bounded
