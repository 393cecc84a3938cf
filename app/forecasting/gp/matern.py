"""The kernel of the lag GPs, and the search for its hyperparameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from app.domain.arrays import Matrix, Vector
from app.forecasting.gp.core import Evidence

PRIOR_VARIANCE = 2.0
"""Of each log hyperparameter about its first guess: weak, but it keeps a short history from extremes."""

BELOW, ABOVE = 5, 4
"""How far a log hyperparameter may move from its first guess. Beyond that, factors fail on real series."""


@dataclass(frozen=True)
class MaternLinear:
    """k(a, b) = m (1 + r) exp(-r) + l (a·b + 1), with r = |w ∘ (a - b)|, plus noise of variance n."""

    theta: Vector
    """The logs of: each input's relevance w, then m, l and n."""

    @classmethod
    def first_guess(cls, inputs: int) -> Self:
        return cls(np.r_[np.full(inputs, -1.8), 0, -3, -2])

    @property
    def relevance(self) -> Vector:
        return np.exp(self.theta[:-3])

    @property
    def variances(self) -> list[float]:
        """Matérn, linear and noise."""
        return list(np.exp(self.theta[-3:]).tolist())

    def __call__(self, a: Matrix, b: Matrix) -> Matrix:
        matern, _, linear = self._terms(a, b)
        matern += linear
        return matern

    def with_noise(self, x: Matrix) -> Matrix:
        covariance = self(x, x)
        covariance.flat[:: len(x) + 1] += self.variances[2]
        return covariance

    def _terms(self, a: Matrix, b: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """The Matérn term, its factor m exp(-r), and the linear term."""
        relevance = self.relevance.astype(a.dtype)
        p, q = a * relevance, b * relevance
        r = (-2 * p) @ q.T
        r += np.einsum("ij,ij->i", p, p)[:, None]
        r += np.einsum("ij,ij->i", q, q)
        np.sqrt(np.abs(r, out=r), out=r)
        decay = np.exp(float(self.theta[-3]) - r)
        linear = (self.variances[1] * a) @ b.T
        linear += self.variances[1]
        r += 1
        r *= decay
        return r, decay, linear

    def log_likelihood(self, x: Matrix, y: Vector) -> tuple[float, Vector]:
        """log p(y | x), and its gradient in theta."""
        matern, decay, linear = self._terms(x, x)
        noise = self.variances[2]
        evidence = Evidence.of(matern + linear + noise * np.eye(len(x), dtype=x.dtype), y)
        slope = evidence.slope
        # ∂k/∂log wᵢ = -m exp(-r) (pᵢ - qᵢ)². Expanding the square sums it over all pairs with no 3-d array.
        p, weight = x * self.relevance.astype(x.dtype), slope * decay
        by_relevance = 2 * ((weight @ p) * p).sum(axis=0) - 2 * weight.sum(axis=1) @ p**2
        by_variance = np.vdot(slope, matern), np.vdot(slope, linear), noise * np.trace(slope)
        return evidence.log_likelihood, np.r_[by_relevance, by_variance].astype(float)

    def optimised(self, samples: Sequence[tuple[Matrix, Vector]], evaluations: int) -> Self:
        """The most probable hyperparameters for independent samples that share them, by L-BFGS from these."""
        guess = self.first_guess(len(self.relevance)).theta

        def loss(theta: Vector) -> tuple[float, Vector]:
            values, gradients = zip(*(type(self)(theta).log_likelihood(x, y) for x, y in samples), strict=True)
            away = theta - guess
            return float(away @ away / (2 * PRIOR_VARIANCE) - sum(values)), away / PRIOR_VARIANCE - sum(gradients)

        bounds = list(zip(guess - BELOW, guess + ABOVE, strict=True))
        best = minimize(loss, self.theta, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": evaluations})
        return type(self)(best.x)
