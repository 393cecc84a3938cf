"""A perceptron with one hidden layer of tanh units, and the training that the other networks share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize

from app.domain.arrays import Matrix, Vector

Loss = Callable[[Vector], tuple[float, Vector]]
"""A loss takes all the weights as one vector, and returns its value and its gradient."""

FIRST_SIZE = 0.5
"""The first weights give each unit's input about this spread, so that tanh does not start out saturated."""


def with_bias(x: Matrix) -> Matrix:
    return np.concatenate([x, np.ones((*x.shape[:-1], 1), x.dtype)], axis=-1)


def first_weights(*layers: tuple[int, int]) -> Vector:
    """Returns small random weights that are the same every time. A layer is given by its inputs and its units."""
    random = np.random.default_rng(0)
    return np.concatenate([random.normal(0, FIRST_SIZE / np.sqrt(inputs), inputs * units) for inputs, units in layers])


def trained(loss: Loss, weights: Vector, evaluations: int, decay: float) -> Vector:
    """Trains by L-BFGS on back-propagated gradients, with a penalty of decay · |w|² / 2."""

    def penalised(weights: Vector) -> tuple[float, Vector]:
        value, gradient = loss(weights)
        return value + decay * float(weights @ weights) / 2, gradient + decay * weights

    limits: Any = {"maxfun": evaluations}
    best: Vector = minimize(penalised, weights, jac=True, method="L-BFGS-B", options=limits).x
    return best


@dataclass(frozen=True)
class Perceptron:
    """y = v · tanh(W x), with a bias in both layers."""

    hidden: Matrix
    output: Vector

    @classmethod
    def of(cls, weights: Vector, units: int) -> Self:
        return cls(weights[: -units - 1].reshape(-1, units), weights[-units - 1 :])

    def at(self, x: Matrix) -> Vector:
        return with_bias(np.tanh(with_bias(x) @ self.hidden)) @ self.output

    def derivatives(self, x: Matrix) -> tuple[Matrix, Matrix]:
        """Returns the derivatives of each row's y, by the weights and by the inputs."""
        active = np.tanh(with_bias(x) @ self.hidden)
        by_unit = (1 - active**2) * self.output[:-1]
        by_hidden = (with_bias(x)[:, :, None] * by_unit[:, None, :]).reshape(len(x), -1)
        return np.column_stack([by_hidden, with_bias(active)]), by_unit @ self.hidden[:-1].T
