"""Finds the past hours that say most about the next one."""

import numpy as np

from app.domain.arrays import Integers, Vector
from app.forecasting.models.published.regular_series import RegularSeries


def autocorrelation(series: RegularSeries, steps: Integers, longest: int) -> Vector:
    """Returns the correlation of the load at those steps with itself, at each lag from 1 to the longest."""
    table = series.lagged(steps, np.arange(longest + 1))
    table = table - table.mean(axis=0)
    sizes = np.linalg.norm(table, axis=0) + 1e-12
    correlation: Vector = (table[:, 0] @ table / (sizes[0] * sizes))[1:]
    return correlation


def best_first(correlation: Vector) -> Integers:
    return np.argsort(-correlation, kind="stable") + 1
