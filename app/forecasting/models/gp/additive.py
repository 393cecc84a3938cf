"""The additive GP over calendar and weather, in weight space (R&W, section 2.1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.blas import ssyrk, strmm
from scipy.linalg.lapack import dtrtri, stpttr, strttp

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter

FIRST_PRIOR = 0.01
"""Every group's prior variance starts here, before MacKay's updates."""

LEAST_PRIOR, GREATEST_PRIOR = 1e-8, 10
"""These bounds let a group all but switch off, yet keep the posterior precision well enough conditioned to factor."""


SINGLE_PRECISION_PARTS = 8
"""This many parts are summed in single precision at a time. More would be faster, but gather more rounding error."""


class Gram:
    """Sums AᵀA over parts of A: in single precision for speed, but only a few parts at a time. Lower triangle only."""

    def __init__(self, columns: int) -> None:
        self._sum, self._recent = np.zeros((columns, columns), order="F"), np.zeros((columns, columns), "f", order="F")
        self._parts = 0

    def add(self, part: Matrix, weight: float) -> None:
        ssyrk(weight, part.T, 1, self._recent, lower=True, overwrite_c=True)
        self._parts += 1
        if self._parts % SINGLE_PRECISION_PARTS == 0:
            self._sum += self._recent
            self._recent[:] = 0

    def total(self) -> Matrix:
        return self._sum + self._recent


@dataclass(frozen=True)
class AdditiveGP:
    priors: Vector
    """The prior variance of each group's weights."""
    weights: Vector
    packed_root: Vector
    """The lower triangle of R, where RᵀR is the posterior covariance of the weights."""

    @classmethod
    def fit(cls, gram: Matrix, group: Integers, priors: Vector, rounds: int, trust: Vector | float = 1) -> Self:
        """Fits from the lower triangle of [X y]ᵀ[X y] of whitened data. Each round is one of MacKay's updates.

        Each update is multiplied by the group's `trust`. This acts as a hyperprior that favours small variances.
        """
        for _ in range(rounds):
            precision = 1 / priors[group]
            posterior = gram[:-1, :-1].copy(order="F")
            posterior[np.diag_indices_from(posterior)] += precision
            root, _ = dtrtri(cholesky_with_jitter(posterior), lower=True, overwrite_c=True)
            weights = root.T @ (root @ gram[-1, :-1])
            well_determined = np.bincount(group, 1 - precision * np.einsum("ij,ij->j", root, root))
            priors = trust * np.bincount(group, weights**2) / np.maximum(well_determined, 1e-6)
            priors = np.clip(priors, LEAST_PRIOR, GREATEST_PRIOR)
        return cls(priors, weights.astype(np.float32), strttp(root.astype(np.float32), "L")[0].astype(np.float16))

    @cached_property
    def _root(self) -> Matrix:
        root: Matrix = stpttr(len(self.weights), self.packed_root.astype(np.float32), "L")[0]
        return root

    def covariance(self, design: Matrix) -> Matrix:
        """Returns the covariance of the fitted values that comes from uncertainty about the weights."""
        doubt: Matrix = strmm(1, self._root, design.T, lower=True)
        return doubt.T @ doubt
