"""How large the residual is: as calendar and weather foretell it, and as the last days have shown it."""

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.models.gp.basis import Design
from app.forecasting.models.gp.features import columns, smooth
from app.forecasting.models.gp.residual import Loadings


def outliers(residual: Vector) -> Mask:
    """Hours far from the median of their neighbours."""
    known = np.flatnonzero(np.isfinite(residual))
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(residual[known], 2, "reflect"), 5)
    distance = np.abs(residual[known] - np.sort(neighbours)[:, 2])
    far = np.zeros(len(residual), dtype=bool)
    far[known] = distance > 8 * np.quantile(distance, 0.8)
    return far


def fit_noise(design: Design, pattern: Vector, residual: Vector) -> Vector:
    """A gamma regression, with a log link, of the residual's size."""
    known = np.isfinite(residual)
    r, x = residual[known], columns(design.noise_inputs, pattern)[known][1:].astype(float)
    size = np.abs(np.diff(r)) + 0.5 * np.abs(r[1:] - smooth(r, 8)[:-1]) + 1e-6
    size = np.minimum(size, np.quantile(size, 0.995))
    step = np.linalg.inv(x.T @ x + 30 * np.eye(x.shape[1]))
    weights = np.zeros(x.shape[1])
    for _ in range(8):
        weights += 0.7 * step @ (np.minimum(size / size.mean() / np.exp(np.clip(x @ weights, -5, 5)) - 1, 10) @ x)
    return weights.astype(np.float32)


def loadings_of(design: Design, effects: Matrix, calendar: Calendar, noise_weights: Vector) -> Loadings:
    """For the design's first rows, which have these effects."""
    pattern = effects.sum(axis=1)
    size = columns(design.noise_inputs[: len(pattern)], pattern) @ noise_weights
    return Loadings(
        spread=np.exp(np.clip(0.7 * size, -1.9, 1.6)),  # the full estimate overfits, so it is damped and bounded
        day_off=calendar.day_off,
        drifting=columns(pattern, effects[:, 1:]),
        passing=columns(np.ones(len(pattern)), calendar.holiday, effects[:, 2:]),
    )


def surprises(innovations: Vector, origins: Integers) -> Matrix:
    """A row an origin: the mean square of the innovations of the last hours, day and week. 1 is as expected."""
    known = np.isfinite(innovations)
    energy = np.where(known, np.minimum(innovations**2, 25), 0)
    age = origins[:, None] - np.arange(len(innovations))
    weights = (known & (age > 0)) * 0.5 ** (np.maximum(age, 0) / np.array([4, 24, 120])[:, None, None])
    means: Matrix = (weights @ energy + 1) / (weights.sum(axis=2) + 1)
    return means.T
