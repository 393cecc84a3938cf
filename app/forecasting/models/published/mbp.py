"""Samarasinghe and Al-Hawani (2012): multiple back-propagation, after Lopes and Ribeiro.

A space network says how much each hidden unit of the main network counts for the present input. Both learn together.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import Field
from scipy.special import expit

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.interface import NoOptions
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.network import first_weights, trained, with_bias
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.published.signature import FEATURES, LAGS, TRAINING_HOURS, Signature, changes

EVALUATIONS, DECAY = 600, 2e-4
"""More evaluations of the loss fit more closely and take longer. The weight decay limits overfitting."""


class MbpOptions(NoOptions):
    hidden_units: int = Field(10, ge=1, le=100)


def forward(weights: Vector, x: Matrix, units: int) -> tuple[Vector, Matrix, Matrix]:
    """y = v · (m ∘ tanh(W x)) with m = σ(S x) (the thesis's eq. 4.14). Also gives tanh(W x) and m."""
    main, space = with_bias(x) @ weights[: -units - 1].reshape(2, -1, units)
    active, importance = np.tanh(main), expit(space)
    return with_bias(importance * active) @ weights[-units - 1 :], active, importance


def loss(weights: Vector, x: Matrix, y: Vector, units: int) -> tuple[float, Vector]:
    """Half the mean squared error, and its gradient."""
    made, active, importance = forward(weights, x, units)
    error = (made - y) / len(y)
    back = np.outer(error, weights[-units - 1 : -1]) * importance
    by_layer = with_bias(x).T @ np.array([back * (1 - active**2), back * active * (1 - importance)])
    return float(error @ (made - y)) / 2, np.r_[by_layer.ravel(), error @ with_bias(importance * active)]


@dataclass(frozen=True)
class MultipleBackPropagation(Method):
    name = "mbp"
    description = "Forecasts each hour's change with a network that a second network gates (Samarasinghe et al. 2012)."
    hours_needed = 21 * 24
    options_schema = MbpOptions
    uses = ("temperature",)
    held_out_weeks = (1, 1, 1)

    signature: Signature
    units: int
    weights: Vector
    usual_change: float

    @classmethod
    def learn(cls, series: RegularSeries, options: MbpOptions) -> Self:
        steps, units = series.last_known(TRAINING_HOURS), options.hidden_units
        signature, y = Signature.normalised(series, steps, FEATURES), changes(series, steps)
        x, usual = signature.of(series, steps), float(y.std()) + 1e-9
        start = first_weights((x.shape[1] + 1, 2 * units), (units + 1, 1))
        return cls(
            signature, units, trained(partial(loss, x=x, y=y / usual, units=units), start, EVALUATIONS, DECAY), usual
        )

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        def step(steps: Integers, lagged: Matrix) -> Step:
            change = forward(self.weights, self.signature.of(series, steps, lagged), self.units)[0]
            return Step(lagged[:, 0] + self.usual_change * change)

        return recurse(series, origins, horizon, LAGS, step)

    def hyperparameters(self) -> dict[str, Any]:
        return {"features": self.signature.names, "hidden_units": self.units, "weights": len(self.weights)}
