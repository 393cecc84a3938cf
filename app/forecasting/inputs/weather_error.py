"""How wrong a site's weather forecasts tend to be."""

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
"""Likewise for sun and rain, as a share of their spread at that hour and season."""

PRIOR_HOURS = 24
"""The assumed error counts as so many hours of evidence."""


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
    judged = np.isfinite(missed) & (series.lead[:past] <= day_ahead.lead / 4)  # a much newer forecast is near the truth
    prior = PRIOR_HOURS * np.mean(_typical(name, np.full(len(spread), 24), spread) ** 2)
    scaled: Vector = error * np.sqrt((np.sum(missed[judged] ** 2) + prior) / (np.sum(expected[judged] ** 2) + prior))
    return scaled


def _typical(name: str, lead: Vector, spread: Vector) -> Vector:
    base, growth = TYPICAL_ERROR.get(name, TYPICAL_SHARE)
    error = base + growth * np.minimum(lead, 168)
    bounded: Vector = np.minimum(error if name in TYPICAL_ERROR else error * spread, 0.8 * spread)
    return bounded
