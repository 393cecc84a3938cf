"""Exact GP regression with the papers' stationary kernels, and hyperparameters by maximum marginal likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from app.domain.arrays import Matrix, Vector
from app.forecasting.algebra import Evidence, cholesky_with_jitter, solve, whiten
from app.forecasting.models.interface import brief

Shape = Literal["squared exponential", "rational quadratic"]

EVALUATIONS = 30
"""The search evaluates the likelihood about this often at most, because some methods fit dozens of GPs."""

REACH = 6
"""How far a log hyperparameter may move from its first guess."""

TOLERANCE = 1e-4
"""The search stops early once a step improves the loss by less than this share."""

FIRST_SIGNAL_TO_NOISE = 20
"""The search starts by assuming that the signal has this many times the variance of the noise."""

LARGEST_EXPONENT = 100
"""The kernel's decay is capped at this exponent, where it is as good as zero, to avoid underflow."""


@dataclass(frozen=True)
class Estimate:
    mean: Vector
    variance: Vector
    """The predictive variance, including the noise."""
    slopes: Matrix
    """The derivative of the mean by each input."""


@dataclass(frozen=True)
class Regression:
    """k(a, b) = s f(r²) + n δ, with r = |(a - b) / l|, and f = exp(-r²/2) or (1 + r²/2α)^-α. The mean is constant."""

    shape: Shape
    theta: Vector
    """The logs of s, n and α, then of one length scale l, or of one for each input."""
    x: Matrix
    y: Vector

    @classmethod
    def fit(cls, x: Matrix, y: Vector, shape: Shape = "squared exponential", *, by_input: bool = False) -> Self:
        variance, length = y.var() + 1e-6, np.sqrt(x.var(axis=0).sum()) + 1e-3
        guess = np.log([variance, variance / FIRST_SIGNAL_TO_NOISE, 1, *[length] * (x.shape[1] if by_input else 1)])

        def loss(theta: Vector) -> tuple[float, Vector]:
            value, gradient = cls(shape, theta, x, y).log_likelihood()
            return -value / len(y), -gradient / len(y)

        bounds = list(zip(guess - REACH, guess + REACH, strict=True))
        limits: Any = {"maxfun": EVALUATIONS, "ftol": TOLERANCE}
        return cls(shape, minimize(loss, guess, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x, x, y)

    def given(self, x: Matrix, y: Vector) -> Self:
        """Returns the GP with the same hyperparameters on other data."""
        return replace(self, x=x, y=y)

    @property
    def lengths(self) -> Vector:
        return np.exp(self.theta[3:])

    @property
    def noise(self) -> float:
        return float(np.exp(self.theta[1]))

    def _kernel(self, a: Matrix, b: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """k without the noise, -2 ∂k/∂r², and r²."""
        signal, _, alpha = np.exp(self.theta[:3])
        r2 = cdist(a / self.lengths, b / self.lengths, "sqeuclidean")
        if self.shape == "squared exponential":
            k = signal * np.exp(-0.5 * np.minimum(r2, 2 * LARGEST_EXPONENT))
            return k, k, r2
        base = 1 + r2 / (2 * alpha)
        k = signal * np.exp(-np.minimum(alpha * np.log(base), LARGEST_EXPONENT))
        return k, k / base, r2

    def log_likelihood(self) -> tuple[float, Vector]:
        """Returns the log marginal likelihood and its gradient in theta."""
        k, steepness, r2 = self._kernel(self.x, self.x)
        evidence = Evidence.of(k + self.noise * np.eye(len(k)), self.y - self.y.mean())
        slope, p, alpha = evidence.slope, self.x / self.lengths, np.exp(self.theta[2])
        weight = slope * steepness
        by_length = 2 * weight.sum(axis=1) @ p**2 - 2 * ((weight @ p) * p).sum(axis=0)
        by_alpha = 0.0
        if self.shape == "rational quadratic":
            by_alpha = np.vdot(weight, r2) / 2 - alpha * np.vdot(slope * k, np.log1p(r2 / (2 * alpha)))
        by_variance = np.vdot(slope, k), self.noise * np.trace(slope), by_alpha
        return evidence.log_likelihood, np.r_[by_variance, by_length if len(self.lengths) > 1 else by_length.sum()]

    @cached_property
    def _covariance(self) -> Matrix:
        return self._kernel(self.x, self.x)[0] + self.noise * np.eye(len(self.x))

    @cached_property
    def _solved(self) -> tuple[Matrix, Vector]:
        factor = cholesky_with_jitter(self._covariance)
        return factor, solve(factor, self.y - self.y.mean())

    def at(self, points: Matrix) -> Estimate:
        """Rasmussen and Williams, algorithm 2.1."""
        (factor, alpha), (k, steepness, _) = self._solved, self._kernel(points, self.x)
        return self._estimate(points, k * alpha, steepness * alpha, (whiten(factor, k.T) ** 2).sum(axis=0))

    def from_nearest(self, points: Matrix, count: int) -> Estimate:
        """Predicts each point with a GP on only the training points that the kernel finds most like it."""
        k, steepness, _ = self._kernel(points, self.x)
        alpha, explained, y = np.zeros(k.shape), np.zeros(len(k)), self.y - self.y.mean()
        for row, nearest in enumerate(np.argsort(-k, axis=1, kind="stable")[:, :count]):
            factor = cholesky_with_jitter(self._covariance[np.ix_(nearest, nearest)])
            alpha[row, nearest] = solve(factor, y[nearest])
            explained[row] = (whiten(factor, k[row, nearest]) ** 2).sum()
        return self._estimate(points, k * alpha, steepness * alpha, explained)

    def _estimate(self, points: Matrix, terms: Matrix, pulls: Matrix, explained: Vector) -> Estimate:
        slopes = (pulls @ self.x - pulls.sum(axis=1, keepdims=True) * points) / self.lengths**2
        variance = np.maximum(np.exp(self.theta[0]) - explained, 0) + self.noise
        return Estimate(self.y.mean() + terms.sum(axis=1), variance, slopes)

    def described(self, inputs: tuple[str, ...]) -> dict[str, Any]:
        signal, noise, alpha, *lengths = map(brief, np.exp(self.theta))
        scales = {"length_scales": dict(zip(inputs, lengths, strict=False))}
        return (
            (scales if len(lengths) == len(inputs) else {"length_scale": lengths[0]})
            | {"signal_variance": signal, "noise_variance": noise}
            | ({"alpha": alpha} if self.shape == "rational quadratic" else {})
        )
