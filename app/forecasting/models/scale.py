"""Converts load to and from the standardised scale that the models work in."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Matrix, Vector

LIMIT = 200
"""Load is clipped at this many standard deviations. Nothing real lies further out, and float32 would overflow."""

TAILS = (0.005, 0.995)
"""The scale is fitted to the load between these quantiles, so that a few extreme hours cannot set it."""

CLEAR_OF_ZERO = 0.1
"""The log is taken only if the low load is over this share of the high load, as it magnifies noise near zero."""

LEAST_SD = 0.01
"""The standard deviation is at least this share of the load, so that a constant load can be scaled too."""

LARGEST_LOG = 30
"""A log is capped here before it is turned back into load, so that the result cannot overflow."""


@dataclass(frozen=True)
class Scale:
    """Standardises load. Where it stays well above zero its errors grow with it, so the log is taken first."""

    knee: float | None
    """Below this load the log continues as a straight line. It is None if no log is taken."""
    mean: float = 0
    sd: float = 1

    @classmethod
    def fit(cls, load: Vector, *, may_take_log: bool = True) -> Self:
        low, high = np.nanquantile(load, TAILS).tolist()
        unscaled = cls(low / 2 if may_take_log and low > CLEAR_OF_ZERO * high > 0 else None)
        warped = unscaled._warp(np.clip(load, low, high))
        least_sd = LEAST_SD if unscaled.knee else LEAST_SD * max(abs(low), abs(high)) or 1
        return replace(unscaled, mean=float(np.nanmean(warped)), sd=max(float(np.nanstd(warped)), least_sd))

    def _warp(self, load: Vector) -> Vector:
        if self.knee is None:
            return load
        warped: Vector = np.log(np.maximum(load / self.knee, 1)) + np.minimum(load / self.knee - 1, 0)
        return warped

    def forward(self, load: Vector) -> Vector:
        return np.clip((self._warp(load) - self.mean) / self.sd, -LIMIT, LIMIT)

    def back(self, z: Matrix) -> Matrix:
        warped: Matrix = z.astype(float) * self.sd + self.mean
        if self.knee is None:
            return warped
        load: Matrix = self.knee * (np.exp(np.clip(warped, 0, LARGEST_LOG)) + np.minimum(warped, 0))
        return load
