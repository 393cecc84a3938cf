"""Simulates the coming hours jointly. Each keeps its calibrated quantiles, and a Gaussian copula links them."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from app.domain.arrays import Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter
from app.forecasting.distribution.quantiles import Quantiles

PATHS = 2000
"""A probability that is estimated from this many paths is accurate to about one percentage point."""

LONGEST_PATH = 48 * 12
"""This is enough for two days of five-minute intervals, and for the hours of a week's peaks."""

MOST_PERSISTENCE = 0.99
"""A persistence of 1 would make the correlation matrix singular."""


def sample_paths(quantiles: Quantiles, correlation: Matrix, count: int = PATHS) -> Matrix:
    """Returns a row for each hour and a column for each path.

    The same inputs give the same paths, and more hours only lengthen them.
    """
    factor = cholesky_with_jitter(correlation.astype(float)).astype(np.float32)
    return quantiles.of_paths(factor @ _normals(count)[: len(quantiles)])


@cache
def _normals(count: int) -> Matrix:
    """A Latin hypercube: each row holds the same evenly spaced quantiles, in an order of its own."""
    scores = ndtri((np.arange(count) + 0.5) / count).astype(np.float32)
    return np.random.default_rng(0).permuted(np.tile(scores, (LONGEST_PATH, 1)), axis=1)


def fading(persistence: float, count: int) -> Matrix:
    """The correlation of errors that each keep this share of the one before."""
    steps = np.arange(count)
    correlation: Matrix = persistence ** np.abs(steps[:, None] - steps)
    return correlation


def persistence_of(errors: Vector, following: Vector) -> float:
    """Estimates the persistence for `fading` from errors and their successors. It uses signs, to resist outliers."""
    agreement = np.sign(errors * following)
    agreement = agreement[np.isfinite(agreement)]
    return float(np.clip(np.sin(np.pi / 2 * agreement.sum() / max(len(agreement), 1)), 0, MOST_PERSISTENCE))
