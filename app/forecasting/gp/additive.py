"""The additive GP over calendar and weather, in weight space (R&W, section 2.1)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.lapack import dtrtri

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.gp.core import cholesky_with_jitter

FIRST_PRIOR = 0.01
LEAST_PRIOR, GREATEST_PRIOR = 1e-8, 10


@dataclass(frozen=True)
class AdditiveGP:
    priors: Vector
    """The prior variance of each group's weights."""
    weights: Vector
    root: Matrix
    """R, where RᵀR is the posterior covariance of the weights."""

    @classmethod
    def fit(cls, gram: Matrix, group: Integers, priors: Vector, rounds: int) -> Self:
        """From [X y]ᵀ[X y] of whitened data. Each round is one of MacKay's evidence updates of the priors."""
        for _ in range(rounds):
            precision = 1 / priors[group]
            root, _ = dtrtri(cholesky_with_jitter(gram[:-1, :-1] + np.diag(precision)), lower=True)
            weights = root.T @ (root @ gram[:-1, -1])
            well_determined = np.bincount(group, 1 - precision * np.einsum("ij,ij->j", root, root))
            priors = np.bincount(group, weights**2) / np.maximum(well_determined, 1e-6)
            priors = np.clip(priors, LEAST_PRIOR, GREATEST_PRIOR)
        return cls(priors, weights.astype(np.float32), root.astype(np.float16))

    def covariance(self, design: Matrix) -> Matrix:
        """Of the fitted values, from what is uncertain about the weights."""
        doubt = design @ self.root.astype(np.float32).T
        return doubt @ doubt.T
