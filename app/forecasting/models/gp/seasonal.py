"""The seasonal GP: an additive GP over calendar and weather, plus a GP over time for what that leaves."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Mask, Matrix, Vector
from app.forecasting.algebra import Posterior
from app.forecasting.models.covariates import Covariates, WeatherStatistics
from app.forecasting.models.gp import closures, residual, shifts
from app.forecasting.models.gp.additive import AdditiveGP
from app.forecasting.models.gp.basis import design_of
from app.forecasting.models.gp.noise import loadings_of, surprises
from app.forecasting.models.gp.shifts import ShiftFinder

BLOCK = 336
"""A forecast conditions on this many hours. Training treats blocks of this length as independent."""

NUDGES = (3**0.5, -(3**0.5))
"""The weather is moved by these standard errors: the outer points of three-point Gauss-Hermite quadrature.

Each of them weighs a sixth.
"""

WEIGHT_DOUBT = 3
"""The weights' posterior covariance is multiplied by this, because the pattern drifts after it has been learnt."""


@dataclass(frozen=True)
class SeasonalForecast:
    """The seasonal GP's forecast. All but `level` refers to the level of load that the model was trained on."""

    posterior: Posterior
    mean: Vector
    surprises: Matrix
    weather_errors: dict[str, Vector]
    """How far each hour moves if a weather variable is off by its standard error."""
    effects: Matrix
    """The effect of each part, over the block and the horizon."""
    past: Vector
    """The block, with its gaps filled and its steps taken out."""
    level: Vector
    """What to add to each coming hour, since the load has stepped."""
    shifts: list[int]
    """How many hours before the origin each step happened."""
    reopened: Mask
    """The past hours of the closures that are over."""


@dataclass(frozen=True)
class SeasonalGP:
    groups: tuple[str, ...]
    summer_time: bool
    additive: AdditiveGP
    noise_weights: Vector
    variances: Vector
    """The variance of each of residual.COMPONENTS."""
    shift_finder: ShiftFinder

    def predict(
        self, covariates: Covariates, statistics: dict[str, WeatherStatistics], z: Vector, switchings: tuple[int, ...]
    ) -> SeasonalForecast:
        """Forecasts the hours of `covariates` that follow those of z."""
        origin, first = len(z), max(0, len(z) - BLOCK)
        span, n = len(covariates.calendar) - first, origin - first
        doubtful = [name for name, error in covariates.errors.items() if error[origin:].any()]
        nudged = [(covariates.nudged(name, origin, by), slice(origin, None)) for name in doubtful for by in NUDGES]
        design = design_of([(covariates, slice(first, None)), *nudged], statistics, self.summer_time)
        effects = design.effects(self.additive.weights)
        pattern, nudged_pattern = np.split(effects.sum(axis=1), [span])
        moves = nudged_pattern.reshape(len(doubtful), 2, span - n) - pattern[n:]

        left = z[first:] - pattern[:n]
        level: Vector = np.zeros(span)
        off = closures.days_off(covariates.calendar[first:], n)
        working = np.where(off[:n], np.nan, left)
        if steps := self.shift_finder.find(working, pattern[:n], [hour - first for hour in switchings]):
            lift = shifts.to_the_last_level(working, pattern[:n], steps)
            left, level = left + lift, shifts.departure(working + lift, pattern)
        closed = closures.levels(left - level[:n], pattern, off, self.shift_finder.added.step)
        level = level + closed

        loadings = loadings_of(design, effects[:span], covariates.calendar[first:], self.noise_weights)
        covariance = joint_covariance(self.additive, design.matrix[:span], self.variances, loadings)
        posterior = Posterior.of(covariance, left - level[:n])
        return SeasonalForecast(
            posterior=posterior,
            mean=pattern[n:] + posterior.mean,
            surprises=surprises(posterior.innovations, np.array([n])),
            weather_errors=dict(zip(doubtful, np.sqrt((moves**2).mean(axis=1) / 3), strict=True)),
            effects=effects[:span],
            past=pattern[:n] + posterior.filled,
            level=level[n:],
            shifts=[n - step for step in steps],
            reopened=np.r_[np.zeros(first, dtype=bool), closures.ended(closed, n)],
        )


def joint_covariance(additive: AdditiveGP, design: Matrix, variances: Vector, loadings: residual.Loadings) -> Matrix:
    covariance = additive.covariance(design)
    covariance *= WEIGHT_DOUBT
    covariance += residual.covariance(variances, loadings)
    return covariance
