"""Estimates the size of the residual, from calendar and weather and from the errors of the last days."""

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.models.gp import rarity
from app.forecasting.models.gp.basis import Design
from app.forecasting.models.gp.features import columns, smooth
from app.forecasting.models.gp.residual import Loadings

OUTLIER_QUANTILE, OUTLIER_MULTIPLE = 0.8, 8
"""An outlier lies this multiple of this quantile of all distances from its neighbours. Less would drop real peaks."""

SWING_WEIGHT, SWING_HALF_LIFE = 0.5, 8
"""An hour's size adds to its change this share of its distance from the recent level, so that slow swings count too."""

SIZE_CAP = 0.995
"""Sizes are capped at this quantile, so that a few wild hours cannot set the regression."""

RIDGE = 30
"""This ridge shortens the regression's steps for the inputs that the data say little about."""

ROUNDS, STEP_LENGTH = 8, 0.7
"""The regression takes this many shortened steps. Full steps would converge sooner, but can overshoot."""

LOG_LIMIT, LARGEST_PULL = 5, 10
"""Within a step, each hour's log size and its relative error are bounded, so that the regression cannot diverge."""

DAMPING, LOG_SPREAD_RANGE = 0.7, (-1.9, 1.6)
"""The full estimate of the log spread overfits, so it is damped and bounded. `mixing.CONTRAST` restores some of it."""

SURPRISE_HALF_LIVES = np.array([4, 24, 120])
"""These half-lives, in hours, stand for the last hours, day and week. Short ones react sooner but are noisier."""

LARGEST_SURPRISE = 25
"""A squared innovation counts up to this much, so that one bad reading cannot widen the interval for days."""


def outliers(residual: Vector) -> Mask:
    """Hours far from the median of their neighbours."""
    known = np.flatnonzero(np.isfinite(residual))
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(residual[known], 2, "reflect"), 5)
    distance = np.abs(residual[known] - np.sort(neighbours)[:, 2])
    far = np.zeros(len(residual), dtype=bool)
    far[known] = distance > OUTLIER_MULTIPLE * np.quantile(distance, OUTLIER_QUANTILE)
    return far


def fit_noise(design: Design, pattern: Vector, residual: Vector) -> Vector:
    """A gamma regression, with a log link, of the residual's size. A penalty holds back the rare inputs."""
    known = np.isfinite(residual)
    r, x = residual[known], columns(design.noise_inputs, pattern)[known][1:].astype(float)
    size = np.abs(np.diff(r)) + SWING_WEIGHT * np.abs(r[1:] - smooth(r, SWING_HALF_LIFE)[:-1]) + 1e-6
    size = np.minimum(size, np.quantile(size, SIZE_CAP))
    penalty = rarity.RARE_HOURS * (1 - rarity.trust(rarity.hours_of_evidence(x.T**2)))
    step = np.linalg.inv(x.T @ x + np.diag(RIDGE + penalty))
    weights = np.zeros(x.shape[1])
    for _ in range(ROUNDS):
        expected = np.exp(np.clip(x @ weights, -LOG_LIMIT, LOG_LIMIT))
        pull = np.minimum(size / size.mean() / expected - 1, LARGEST_PULL)
        weights += STEP_LENGTH * step @ (pull @ x - penalty * weights)
    return weights.astype(np.float32)


def loadings_of(design: Design, effects: Matrix, calendar: Calendar, noise_weights: Vector) -> Loadings:
    """Returns the loadings of the design's first rows, which have these effects."""
    pattern = effects.sum(axis=1)
    size = columns(design.noise_inputs[: len(pattern)], pattern) @ noise_weights
    return Loadings(
        spread=np.exp(np.clip(DAMPING * size, *LOG_SPREAD_RANGE)),
        day_off=calendar.day_off,
        drifting=columns(pattern, effects[:, 1:]),
        passing=columns(np.ones(len(pattern)), calendar.holiday, effects[:, 2:]),
    )


def surprises(innovations: Vector, origins: Integers) -> Matrix:
    """Returns for each origin the mean squared innovation of the last hours, day and week. 1 is as expected."""
    known = np.isfinite(innovations)
    energy = np.where(known, np.minimum(innovations**2, LARGEST_SURPRISE), 0)
    age = origins[:, None] - np.arange(len(innovations))
    weights = (known & (age > 0)) * 0.5 ** (np.maximum(age, 0) / SURPRISE_HALF_LIVES[:, None, None])
    means: Matrix = (weights @ energy + 1) / (weights.sum(axis=2) + 1)
    return means.T
