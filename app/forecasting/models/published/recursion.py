"""Forecasts one step at a time, with each forecast standing in for the load that later steps need."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.published.regular_series import RegularSeries

MARGIN = 2
"""A run may leave the range of its past by this many standard deviations. One that goes further has run away."""

MOST_DOUBT = 2
"""A forecast's error is capped at this many standard deviations of the load, as linearising can overstate it."""


@dataclass(frozen=True)
class Step:
    """One step of several runs."""

    mean: Vector
    variance: Vector | None = None
    """The variance if the lagged load were known. It is None for a method without error bars."""
    slopes: Matrix | None = None
    """The derivative of the mean by each lagged load."""


@dataclass(frozen=True)
class Runs:
    """A row for each origin, and a column for each step ahead."""

    mean: Matrix
    sd: Matrix
    """All ones for a method without error bars."""


Stepper = Callable[[Integers, Matrix], Step]
"""Takes the step that each run has come to, and its lagged load."""


def recurse(
    series: RegularSeries, origins: Integers, horizon: int, lags: Integers, step: Stepper, past: Matrix | None = None
) -> Runs:
    """Forecasts from the load before each origin, or from the given `past`, which is ordered oldest first.

    Uncertainty is carried forward by matching moments to first order (Girard 2004): a step's error is its own noise,
    plus the errors of its lagged inputs times the mean's slopes. `loadings` holds each error in terms of those noises.
    """
    past = series.lagged(origins, np.arange(max(lags.max(), series.week), 0, -1)) if past is None else past
    memory, low, high = past.shape[1], past.min(axis=1) - MARGIN, past.max(axis=1) + MARGIN
    values = np.pad(past, ((0, 0), (0, horizon)))
    loadings, sd = np.zeros((len(origins), horizon, horizon), np.float32), np.ones((len(origins), horizon))
    for ahead in range(horizon):
        made = step(np.minimum(origins + ahead, len(series.calendar) - 1), values[:, memory + ahead - lags])
        values[:, memory + ahead] = np.clip(made.mean, low, high)
        if made.variance is not None and made.slopes is not None:
            forecast = lags <= ahead
            error = (made.slopes[:, None, forecast] @ loadings[:, ahead - lags[forecast], : ahead + 1])[:, 0]
            error[:, ahead] = np.sqrt(made.variance)
            size = np.linalg.norm(error, axis=1)
            sd[:, ahead] = np.minimum(size, MOST_DOUBT)
            loadings[:, ahead, : ahead + 1] = error * (sd[:, ahead] / size)[:, None]
    return Runs(values[:, memory:], sd)
