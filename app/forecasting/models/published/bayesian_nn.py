"""Lauret, David and Calogine (2012): a network whose weight decay is set by MacKay's evidence, with error bars."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter, inverse, solve
from app.forecasting.models.interface import brief
from app.forecasting.models.published import day_ahead_inputs as inputs
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.mlp import NetworkOptions
from app.forecasting.models.published.network import Perceptron, first_weights
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries

ITERATIONS = 40
"""Training takes this many Gauss-Newton steps, which trades time for convergence."""


DAMPING_FACTOR, TRIES = 4, 8
"""The damping falls by this factor after a good step, and rises by it after a bad one, for up to this many tries."""

LEAST_NOISE = 1e-5
"""This is added to the mean squared error, so that a perfect fit cannot make the noise's precision infinite."""


@dataclass(frozen=True)
class Posterior:
    """Laplace's approximation about the most probable weights (MacKay 1992)."""

    network: Perceptron
    covariance: Matrix
    """The covariance of the weights is A⁻¹, with A = β JᵀJ + α I."""
    alpha: float
    """The precision of the weights' prior."""
    beta: float
    """The precision of the noise."""
    gamma: float
    """How many weights the data determine."""

    @classmethod
    def fit(cls, x: Matrix, y: Vector, units: int) -> Self:
        """Damped Gauss-Newton steps, each followed by γ = k - α tr A⁻¹, α = γ / |w|² and β = (n - γ) / |e|²."""
        weights = first_weights((x.shape[1] + 1, units), (units + 1, 1))
        alpha, beta, damping, identity = 1.0, 1 / (float(y.var()) + 1e-6), float(len(y)), np.eye(len(weights))

        def misfit(weights: Vector) -> Vector:
            return y - Perceptron.of(weights, units).at(x)

        def cost(weights: Vector) -> float:
            return beta * float(np.square(misfit(weights)).sum()) + alpha * float(weights @ weights)

        for _ in range(ITERATIONS):
            jacobian = Perceptron.of(weights.astype(np.float32), units).derivatives(x.astype(np.float32))[0]
            hessian = beta * (jacobian.T @ jacobian).astype(float) + alpha * identity
            descent = beta * (misfit(weights).astype(np.float32) @ jacobian) - alpha * weights
            for _ in range(TRIES):
                tried = weights + solve(cholesky_with_jitter(hessian + damping * identity), descent)
                if cost(tried) < cost(weights):
                    weights, damping = tried, damping / DAMPING_FACTOR
                    break
                damping *= DAMPING_FACTOR
            covariance = inverse(cholesky_with_jitter(hessian))
            gamma = float(np.clip(len(weights) - alpha * np.trace(covariance), 1, len(y) - 1))
            alpha = gamma / (float(weights @ weights) + 1e-6)
            beta = (len(y) - gamma) / (float(np.square(misfit(weights)).sum()) + LEAST_NOISE * len(y))
        return cls(Perceptron.of(weights, units), covariance.astype(np.float32), alpha, beta, gamma)

    def at(self, x: Matrix) -> Step:
        """σ² = 1/β + gᵀA⁻¹g, where g is the output's gradient in the weights."""
        by_weights, by_inputs = self.network.derivatives(x)
        doubt = ((by_weights.astype(np.float32) @ self.covariance) * by_weights).sum(axis=1)
        return Step(self.network.at(x), 1 / self.beta + np.maximum(doubt, 0), by_inputs[:, : len(inputs.LAGS)])


@dataclass(frozen=True)
class BayesianNetwork(Method):
    name = "bayesian-nn"
    description = (
        "Fits a Bayesian neural network (MacKay's evidence) to the inputs of day-ahead-gp (Lauret et al. 2012)."
    )
    hours_needed = 28 * 24
    options_schema = NetworkOptions
    uses = tuple(inputs.WEATHER_LAGS)

    posterior: Posterior

    @classmethod
    def learn(cls, series: RegularSeries, options: NetworkOptions) -> Self:
        steps, x = inputs.training_set(series, inputs.with_the_hour(series), options)
        return cls(Posterior.fit(x, series.z[steps], options.hidden_units))

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        others = inputs.with_the_hour(series)
        return recurse(
            series,
            origins,
            horizon,
            inputs.LAGS,
            lambda steps, lagged: self.posterior.at(np.column_stack([lagged, others[steps]])),
        )

    def hyperparameters(self) -> dict[str, Any]:
        posterior = self.posterior
        return {
            "features": (*inputs.input_names(list(self.statistics)), "hour"),
            "hidden_units": posterior.network.hidden.shape[1],
            "weights": len(posterior.covariance),
            "well_determined_weights": brief(posterior.gamma),
            "weight_precision": brief(posterior.alpha),
            "noise_variance": brief(1 / posterior.beta),
        }
