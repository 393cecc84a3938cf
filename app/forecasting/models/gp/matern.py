"""The kernel of the lag GPs, and the search for its hyperparameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.blas import get_blas_funcs
from scipy.optimize import minimize

from app.domain.arrays import Matrix, Vector
from app.forecasting.algebra import Evidence

PRIOR_VARIANCE = 2.0
"""The prior variance of each log hyperparameter. The prior is weak, but it keeps a short history from extremes."""

BELOW, ABOVE = 5, 4
"""How far a log hyperparameter may move from its first guess. Beyond that, factors fail on real series."""

LONGEST_STEP = 0.1
"""One step moves a log hyperparameter by at most this much, so that one night's samples cannot undo the fit."""


Samples = Sequence[tuple[Matrix, Vector]]
"""Independent sets of inputs and targets that share their hyperparameters."""

STEP_DAMPING = 4
"""A step is this many times shorter than Newton's. It learns more slowly, but averages over several nights' samples."""

FIRST_LOG_RELEVANCE, FIRST_LOG_VARIANCES = -2.2, (0, -4, -2)
"""The search starts from a smooth, mostly Matérn function of a standardised target. The prior is centred there too."""

RELEVANCE_CURVATURE, VARIANCE_CURVATURES = 0.004, (0.04, 0.02, 0.15)
"""Each point adds roughly this curvature to the loss.

The data say far more about the variances than about one input.
"""


@dataclass(frozen=True)
class MaternLinear:
    """k(a, b) = m (1 + r) exp(-r) + l (a·b + 1), with r = |w ∘ (a - b)|, plus noise of variance n."""

    theta: Vector
    """The logs of: each input's relevance w, then m, l and n."""

    @classmethod
    def first_guess(cls, inputs: int) -> Self:
        return cls(np.r_[np.full(inputs, FIRST_LOG_RELEVANCE), FIRST_LOG_VARIANCES])

    @property
    def relevance(self) -> Vector:
        return np.exp(self.theta[:-3])

    @property
    def variances(self) -> list[float]:
        """Matérn, linear and noise."""
        return list(np.exp(self.theta[-3:]).tolist())

    def with_noise(self, x: Matrix) -> Matrix:
        return self._plus_linear_and_noise(self._matern(x)[0], x)

    def _matern(self, x: Matrix) -> tuple[Matrix, Matrix]:
        """The Matérn term, and its factor m exp(-r)."""
        p = x * self.relevance.astype(x.dtype)
        r = _distances(p, _as_targets(p))
        decay = np.subtract(float(self.theta[-3]), r)
        np.exp(decay, out=decay)
        r += 1
        r *= decay
        return r, decay

    def _plus_linear_and_noise(self, matern: Matrix, x: Matrix) -> Matrix:
        """Adds the other two terms to the Matérn term, in place."""
        _, linear, noise = self.variances
        terms = _with_ones(x)
        total: Matrix = get_blas_funcs("gemm", (x,))(linear, terms, terms.T, 1, matern.T, overwrite_c=True).T
        total.flat[:: len(x) + 1] += noise
        return total

    def mean(self, x: Matrix, alpha: Vector) -> Callable[[Matrix], Vector]:
        """The posterior mean k(·, x) α, with all that does not depend on its argument worked out."""
        relevance, (matern, linear, _) = self.relevance.astype(x.dtype), self.variances
        targets = np.ascontiguousarray(_as_targets(x * relevance))
        weights, slope, offset = matern * alpha, linear * alpha @ x, linear * alpha.sum()

        def at(points: Matrix) -> Vector:
            r = _distances(points * relevance, targets)
            decay = np.negative(r)
            np.exp(decay, out=decay)
            r *= decay
            values: Vector = r @ weights + decay @ weights + points @ slope + offset
            return values

        return at

    def log_likelihood(self, x: Matrix, y: Vector) -> tuple[float, Vector]:
        """log p(y | x), and its gradient in theta."""
        matern, decay = self._matern(x)
        evidence = Evidence.of(self._plus_linear_and_noise(matern.copy(), x), y)
        slope, terms, (_, linear, noise) = evidence.slope, _with_ones(x), self.variances
        # ∂k/∂log wᵢ = -m exp(-r) (pᵢ - qᵢ)². Expanding the square sums it over all pairs with no 3-d array.
        p, weight = x * self.relevance.astype(x.dtype), slope * decay
        by_relevance = 2 * ((weight @ p) * p).sum(axis=0) - 2 * weight.sum(axis=1) @ p**2
        by_variance = np.vdot(slope, matern), linear * np.vdot(slope @ terms, terms), noise * np.trace(slope)
        return evidence.log_likelihood, np.r_[by_relevance, by_variance].astype(float)

    def optimised(self, samples: Samples, evaluations: int) -> Self:
        """The most probable hyperparameters, by L-BFGS from these."""
        guess = self.first_guess(len(self.relevance)).theta
        unit = 1 / np.sqrt(self._curvature(samples))  # in these units the first steps are of the right length

        def loss(scaled: Vector) -> tuple[float, Vector]:
            value, gradient = type(self)(scaled * unit)._loss(samples)
            return value, gradient * unit

        bounds = list(zip((guess - BELOW) / unit, (guess + ABOVE) / unit, strict=True))
        start = self.theta / unit
        best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": evaluations})
        return type(self)(unit * best.x)

    def stepped(self, samples: Samples) -> Self:
        """Takes one gradient step.

        With fresh samples each night, the kernel goes on learning from the whole history.
        """
        guess = self.first_guess(len(self.relevance)).theta
        step = -self._loss(samples)[1] / (STEP_DAMPING * self._curvature(samples))
        step = np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        return type(self)(np.clip(self.theta + step, guess - BELOW, guess + ABOVE))

    def _loss(self, samples: Samples) -> tuple[float, Vector]:
        """The negative log posterior, and its gradient."""
        values, gradients = zip(*(self.log_likelihood(x, y) for x, y in samples), strict=True)
        away = self.theta - self.first_guess(len(self.relevance)).theta
        return float(away @ away / (2 * PRIOR_VARIANCE) - sum(values)), away / PRIOR_VARIANCE - sum(gradients)

    def _curvature(self, samples: Samples) -> Vector:
        """Approximates the loss's second derivative in each hyperparameter."""
        points = sum(len(y) for _, y in samples)
        per_point = np.r_[np.full(len(self.relevance), RELEVANCE_CURVATURE), VARIANCE_CURVATURES]
        curvature: Vector = 1 / PRIOR_VARIANCE + points * per_point
        return curvature


def _with_ones(x: Matrix) -> Matrix:
    return np.column_stack([x, np.ones(len(x), dtype=x.dtype)])


def _as_targets(q: Matrix) -> Matrix:
    return np.vstack([-2 * q.T, np.einsum("ij,ij->i", q, q)])


def _distances(p: Matrix, targets: Matrix) -> Matrix:
    """|p - q|, from |p|² - 2 p·q + |q|²."""
    r: Matrix = p @ targets[:-1]
    r += targets[-1]
    r += np.vecdot(p, p)[:, None]
    return np.sqrt(np.abs(r, out=r), out=r)
