"""Scores of forecasts, which are arrays whose last axis holds the lower bound, the median and the upper bound.

An actual value that is NaN is left out.
"""

import numpy as np
import pandas as pd

from tests.support.service import column

MISS_PENALTY = 40
"""The interval score charges 2 / (1 - level) for each unit by which an interval misses, and the level is 95%."""


def bounds_of(forecast):
    return np.column_stack([column(forecast, name) for name in ("lower", "load", "upper")])


def mae(median, actual):
    return np.nanmean(np.abs(median - actual))


def held(bounds, actual):
    return ((bounds[..., 0] <= actual) & (actual <= bounds[..., 2]))[np.isfinite(actual)].mean()


def interval_scores(bounds, actual):
    lower, upper = bounds[..., 0], bounds[..., 2]
    return upper - lower + MISS_PENALTY * np.maximum(np.maximum(lower - actual, actual - upper), 0)


def with_geometric_mean(rows):
    return rows | {"geometric mean": np.exp(np.log(pd.DataFrame(rows)).mean(axis=1))} if len(rows) > 1 else rows
