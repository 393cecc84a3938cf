"""Load on the scale that the GPs work in."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Matrix, Vector

LIMIT = 200
"""Standard deviations. Nothing real lies further out, and float32 would overflow."""


@dataclass(frozen=True)
class Scale:
    """Standardises load. Where it stays well above zero its errors grow with it, so the log is taken first."""

    knee: float | None
    """Below this load the log continues as a straight line. None for no log."""
    mean: float = 0
    sd: float = 1

    @classmethod
    def fit(cls, load: Vector, *, may_take_log: bool = True) -> Self:
        low, high = np.nanquantile(load, [0.005, 0.995]).tolist()
        unscaled = cls(low / 2 if may_take_log and low > 0.1 * high > 0 else None)
        warped = unscaled._warp(np.clip(load, low, high))
        least_sd = 0.01 if unscaled.knee else 0.01 * max(abs(low), abs(high)) or 1  # for a constant load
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
        load: Matrix = self.knee * (np.exp(np.clip(warped, 0, 30)) + np.minimum(warped, 0))
        return load
