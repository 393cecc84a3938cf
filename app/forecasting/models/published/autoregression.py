"""The order of an autoregression, and the outliers that would mislead it."""

import numpy as np

from app.domain.arrays import Integers, Mask, Vector

SIGNIFICANT = 3.3
"""A lag is significant at this many standard errors. Of 48 meaningless lags, one passes once in twenty times."""

NEGLIGIBLE = 0.05
"""A partial autocorrelation under this is ignored, because a long history makes even tiny ones significant."""

OUTLYING = 6
"""An outlier stands out by this many standard deviations. A lower value would remove real peaks."""


LEAST_SPREAD = 0.01
"""An hour's spread counts as at least this, so that ordinary changes in a very steady load are not outliers."""


def partial_autocorrelation(series: Vector, longest: int) -> Vector:
    """Solves the Yule-Walker equations for the lags from 1, by the recursion of Durbin and Levinson."""
    centred = series - series.mean()
    covariance = np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in range(longest + 1)])
    weights, variance, partial = np.empty(0), covariance[0] + 1e-12, []
    for lag in range(1, longest + 1):
        last = (covariance[lag] - weights @ covariance[lag - 1 : 0 : -1]) / variance
        weights, variance = np.r_[weights - last * weights[::-1], last], variance * (1 - last**2)
        partial.append(last)
    return np.array(partial)


def order_of(series: Vector, longest: int) -> int:
    """The lag after which the partial autocorrelation cuts off."""
    notable = np.abs(partial_autocorrelation(series, longest)) > max(SIGNIFICANT / np.sqrt(len(series)), NEGLIGIBLE)
    return int(np.flatnonzero(notable).max(initial=0)) + 1


def outliers_of(series: Vector, hours: Integers) -> Mask:
    """Hampel's test, on how far each value stands out from its two neighbours, for its hour of the day."""
    bump = series - np.convolve(np.pad(series, 1, "edge"), [0.5, 0, 0.5], "valid")
    score = np.zeros(len(series))
    for rows in (hours == hour for hour in np.unique(hours)):
        distance = np.abs(bump[rows] - np.median(bump[rows]))
        score[rows] = distance / max(1.4826 * np.median(distance), LEAST_SPREAD)
    neighbours = np.pad(np.abs(bump), 1)
    outlying: Mask = (score > OUTLYING) & (np.abs(bump) >= np.maximum(neighbours[:-2], neighbours[2:]))
    return outlying
