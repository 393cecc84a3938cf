"""Gaussian-process algebra, after Rasmussen and Williams, "Gaussian Processes for Machine Learning" (R&W).

Everything works in the precision of its arguments. The models use float32, which halves their time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import LinAlgError, lapack

from app.domain.arrays import Mask, Matrix, Vector

LOG_2PI = float(np.log(2 * np.pi))
JITTERS = (0, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3)
"""The shares of the diagonal to try adding. A matrix that needs more has a fault that rounding cannot explain."""


def _lapack(name: str, matrix: Matrix) -> Callable[..., tuple[Matrix, int]]:
    routine: Callable[..., tuple[Matrix, int]] = getattr(lapack, ("s" if matrix.dtype == np.float32 else "d") + name)
    return routine


def cholesky_with_jitter(covariance: Matrix) -> Matrix:
    """The lower triangular L with L Lᵀ = K, after adding the least jitter that makes K positive definite."""
    potrf = _lapack("potrf", covariance)
    for jitter in JITTERS:
        if 0 < jitter < np.finfo(covariance.dtype).eps:
            continue
        jittered = covariance.copy(order="K") if jitter else covariance
        if jitter:
            jittered[np.diag_indices_from(jittered)] *= 1 + jitter
        factor, failed = potrf(jittered if jittered.flags.f_contiguous else jittered.T, lower=True)  # in LAPACK's order
        if not failed and np.isfinite(np.diag(factor)).all():
            return factor
    raise LinAlgError(f"a covariance is not positive definite, even with a jitter of {JITTERS[-1]}")


def whiten(factor: Matrix, values: Matrix) -> Matrix:
    """L⁻¹y: each value's surprise, given those before it, in standard deviations."""
    return _lapack("trtrs", factor)(factor, values, lower=True)[0]


def solve(factor: Matrix, values: Vector, leading: Mask | bool = True) -> Vector:
    """K⁻¹y (R&W, algorithm 2.1). With `leading`, as if the points that follow those were not there."""
    return _lapack("trtrs", factor)(factor, whiten(factor, values) * leading, lower=True, trans=1)[0]


def inverse(factor: Matrix) -> Matrix:
    """K⁻¹."""
    lower, _ = _lapack("potri", factor)(factor, lower=True)
    whole: Matrix = lower + lower.T
    np.fill_diagonal(whole, np.diag(lower))
    return whole.T if whole.flags.f_contiguous else whole


def without(unknown: Mask, covariance: Matrix) -> Matrix:
    """Makes unknown points independent of all others.

    With their values at 0, this equals deleting them, but no index shifts.
    """
    if not unknown.any():
        return covariance
    loose = covariance.copy()
    loose[unknown] = loose[:, unknown] = 0
    loose[unknown, unknown] = 1
    return loose


@dataclass(frozen=True)
class Evidence:
    """The marginal likelihood of values y under a covariance K."""

    log_likelihood: float
    """log p(y) = -½ yᵀK⁻¹y - ½ log|K| - (n/2) log 2π  (R&W, eq. 2.30)."""
    alpha: Vector
    """K⁻¹y."""
    precision: Matrix
    """K⁻¹."""

    @classmethod
    def of(cls, covariance: Matrix, y: Vector) -> Self:
        factor = cholesky_with_jitter(covariance)
        alpha = solve(factor, y)
        log_likelihood = -0.5 * y @ alpha - np.log(np.diag(factor)).sum(dtype=float) - 0.5 * len(y) * LOG_2PI
        return cls(float(log_likelihood), alpha, inverse(factor))

    @property
    def slope(self) -> Matrix:
        """∂ log p(y) / ∂K = ½ (ααᵀ - K⁻¹). Summed against ∂K/∂θ, it gives the gradient (R&W, eq. 5.9)."""
        slope: Matrix = np.outer(self.alpha, self.alpha)
        slope -= self.precision
        slope *= 0.5
        return slope


@dataclass(frozen=True)
class Posterior:
    """The later points of a zero-mean GP, given the earlier ones (R&W, eq. 2.19, by one factor of the whole)."""

    mean: Vector
    factor: Matrix
    """The Cholesky factor of the later points' joint covariance."""
    innovations: Vector
    """The earlier values, whitened. NaN where unknown."""
    innovation_sd: Vector
    """The standard deviation of each earlier value, given those before it."""
    filled: Vector
    """The earlier values, with the posterior mean for each that is unknown."""

    @classmethod
    def of(cls, covariance: Matrix, earlier: Vector) -> Self:
        n = len(earlier)
        unknown = np.isnan(earlier)
        y = np.nan_to_num(earlier)
        factor = cholesky_with_jitter(without(np.pad(unknown, (0, len(covariance) - n)), covariance))
        past = np.asfortranarray(factor[:n, :n])
        innovations = whiten(past, y)
        if unknown.any():
            y[unknown] = covariance[:n, :n][unknown] @ solve(past, y)
        return cls(
            factor[n:, :n] @ innovations, factor[n:, n:], np.where(unknown, np.nan, innovations), np.diag(past), y
        )

    @property
    def variance(self) -> Vector:
        variance: Vector = (self.factor**2).sum(axis=1)
        return variance
