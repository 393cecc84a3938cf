"""The order of an autoregression, and the outliers that would mislead it."""

import numpy as np

from app.domain.arrays import Integers, Mask, Vector

SIGNIFICANT = 3.3
"""Standard errors. Of 48 lags that mean nothing, one passes this once in twenty times."""

NEGLIGIBLE = 0.05
OUTLYING = 6


def partial_autocorrelation(series: Vector, longest: int) -> Vector:
    """At the lags from 1, from the Yule-Walker equations by the recursion of Durbin and Levinson."""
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
        score[rows] = distance / max(1.4826 * np.median(distance), 0.01)
    neighbours = np.pad(np.abs(bump), 1)
    outlying: Mask = (score > OUTLYING) & (np.abs(bump) >= np.maximum(neighbours[:-2], neighbours[2:]))
    return outlying
