"""De Rocco, Aoki and Lamar: Elman's recurrent network, for hourly load and for daily peaks."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.interface import NoOptions
from app.forecasting.models.published.lags import autocorrelation, best_first
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.network import first_weights, trained, with_bias
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries

EVALUATIONS = 300
"""Training stops after about this many evaluations of the loss, which trades time for convergence."""


LAG_COUNT, LONGEST_LAG = 26, 170
"""The paper uses 26 lags, which all lie within a week and two hours."""

SCORED_PER_SETTLING = 3
"""A training sequence is scored on this many times its settling steps. Longer ones waste less, but run more slowly."""


def layers_of(weights: Vector, units: int) -> tuple[Matrix, Matrix, Vector]:
    """Splits the weights into those from the inputs, those from the context, and those to the output."""
    inner = weights[: -units - 1].reshape(-1, units)
    return inner[:-units], inner[-units:], weights[-units - 1 :]


def states_of(weights: Vector, x: Matrix, units: int, context: Matrix | None = None) -> Matrix:
    """hₜ = tanh(W xₜ + U hₜ₋₁). The axes of x are the step, the sequence and the input."""
    from_inputs, from_context, _ = layers_of(weights, units)
    states = with_bias(x) @ from_inputs
    for state in states:
        state += 0 if context is None else context @ from_context
        context = np.tanh(state, out=state)
    return states


def loss(weights: Vector, x: Matrix, y: Matrix, units: int) -> tuple[float, Vector]:
    """Half the mean squared error, and its gradient by back-propagation through time. A target may be NaN."""
    (_, from_context, output), states = layers_of(weights, units), states_of(weights, x, units)
    missed, count = np.nan_to_num(states @ output[:-1] + output[-1] - y), np.isfinite(y).sum()
    back = missed[:, :, None] * output[:-1] / count
    for step in reversed(range(len(x))):
        back[step] *= 1 - states[step] ** 2
        if step:
            back[step - 1] += back[step] @ from_context.T
    pairs = (with_bias(x), back), (states[:-1], back[1:]), (with_bias(states), missed / count)
    gradients = (np.tensordot(source, error, ((0, 1), (0, 1))).ravel() for source, error in pairs)
    return float(np.square(missed).sum() / (2 * count)), np.concatenate(list(gradients))


@dataclass(frozen=True)
class Elman(Method):
    name = "elman"
    description = "Runs a recurrent network on the best-correlated lags, or on the last daily peak (de Rocco et al.)."
    training_steps: ClassVar[int]
    settling: ClassVar[int]
    """The network runs for this many steps to build up its context before a forecast counts."""
    decay: ClassVar[float]
    """The penalty on large weights, which trades a closer fit for less overfitting."""

    lags: Integers
    units: int
    weights: Vector

    @classmethod
    def _trained(cls, series: RegularSeries, lags: Integers, units: int) -> Self:
        first, scored = series.last_known(cls.training_steps, after=lags.max())[0], SCORED_PER_SETTLING * cls.settling
        ends = np.arange(len(series.z), first, -scored)
        steps = np.maximum(ends + np.arange(-scored - cls.settling, 0)[:, None], 0)
        y = np.where(series.known[steps] & (steps >= first), series.z[steps], np.nan)
        y[: cls.settling] = np.nan
        start = first_weights((len(lags) + 1 + units, units), (units + 1, 1))
        objective = partial(loss, x=_inputs(series, steps, lags), y=y, units=units)
        return cls(lags, units, trained(objective, start, EVALUATIONS, cls.decay))

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        before = _inputs(series, origins + np.arange(-self.settling, 0)[:, None], self.lags)
        context, output = states_of(self.weights, before, self.units)[-1], layers_of(self.weights, self.units)[2]

        def step(_: Integers, lagged: Matrix) -> Step:
            nonlocal context
            context = states_of(self.weights, lagged[None], self.units, context)[0]
            return Step(with_bias(context) @ output)

        return recurse(series, origins, horizon, self.lags, step)

    def hyperparameters(self) -> dict[str, Any]:
        return {"lags" if self.target == "load" else "lags_in_days": self.lags.tolist(), "hidden_units": self.units}


def _inputs(series: RegularSeries, steps: Integers, lags: Integers) -> Matrix:
    return series.lagged(steps.ravel(), lags).reshape(*steps.shape, len(lags))


class LoadOptions(NoOptions):
    hidden_units: int = Field(
        25, ge=1, le=50, description="The size of the hidden layer. For daily peaks the default is 10."
    )


class PeakOptions(NoOptions):
    hidden_units: int = Field(10, ge=1, le=50)


@dataclass(frozen=True)
class ElmanForLoad(Elman):
    hours_needed = 28 * 24
    options_schema = LoadOptions
    training_steps, settling, decay = 180 * 24, 12, 1e-4

    @classmethod
    def learn(cls, series: RegularSeries, options: LoadOptions) -> Self:
        correlation = autocorrelation(series, series.last_known(cls.training_steps, after=LONGEST_LAG), LONGEST_LAG)
        return cls._trained(series, np.sort(best_first(correlation)[:LAG_COUNT]), options.hidden_units)


@dataclass(frozen=True)
class ElmanForPeaks(Elman):
    target = "peak"
    hours_needed = 63 * 24
    options_schema = PeakOptions
    held_out_weeks = (4, 4, 4)
    training_steps, settling, decay = 730, 14, 1e-3

    @classmethod
    def learn(cls, series: RegularSeries, options: PeakOptions) -> Self:
        return cls._trained(series, np.array([1]), options.hidden_units)
