"""Lauret, David and Calogine (2012): the plain network, with nothing to keep it from fitting noise."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers
from app.forecasting.models.published import day_ahead_inputs as inputs
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.network import Perceptron
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries

ITERATIONS = 400
"""Training stops after this many iterations, whether or not it has converged, to bound its time."""


class NetworkOptions(inputs.DayAheadOptions):
    hidden_units: int = Field(32, ge=1, le=48)


@dataclass(frozen=True)
class PlainNetwork(Method):
    name = "mlp"
    description = "Fits an unregularised neural network of 32 units to the inputs of day-ahead-gp (Lauret et al. 2012)."
    hours_needed = 28 * 24
    options_schema = NetworkOptions
    uses = tuple(inputs.WEATHER_LAGS)

    network: Perceptron

    @classmethod
    def learn(cls, series: RegularSeries, options: NetworkOptions) -> Self:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        steps, x = inputs.training_set(series, inputs.with_the_hour(series), options)
        mlp = MLPRegressor(
            hidden_layer_sizes=(options.hidden_units,),
            activation="tanh",
            solver="lbfgs",
            alpha=0,
            max_iter=ITERATIONS,
            random_state=0,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mlp.fit(x, series.z[steps])
        hidden, output = (np.vstack(layer) for layer in zip(mlp.coefs_, mlp.intercepts_, strict=True))
        return cls(Perceptron(hidden, output[:, 0]))

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        others = inputs.with_the_hour(series)
        return recurse(
            series,
            origins,
            horizon,
            inputs.LAGS,
            lambda steps, lagged: Step(self.network.at(np.column_stack([lagged, others[steps]]))),
        )

    def hyperparameters(self) -> dict[str, Any]:
        features = *inputs.input_names(list(self.statistics)), "hour"
        return {"features": features, "hidden_units": self.network.hidden.shape[1]}
