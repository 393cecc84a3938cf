"""Learns the small GP from a few days of load, and forecasts with it.

    standardised load = Σ weight · guide + GP(calendar, weather, time)

A guide is the standardised load of a similar substation, continued by its forecast. There need not be any.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.algebra import Evidence, Posterior, cholesky_with_jitter, solve, whiten
from app.forecasting.distribution.joint import fading
from app.forecasting.distribution.quantiles import PROBABILITIES, Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.models.covariates import Covariates, WeatherStatistics, covariates_of, sources_of
from app.forecasting.models.interface import PARTS, Prediction
from app.forecasting.models.scale import Scale
from app.forecasting.models.small import kernel
from app.forecasting.models.small.kernel import Hours

MOST_HOURS = 14 * 24
"""It learns from this many of the last known hours. The cost grows with their cube."""

FEWEST_WEATHER = 0.5
"""A weather variable is used if this share of those hours have it."""

ROUNDS = 2
"""The variances and the weights are refined this many times. More rounds cost time, and gain no accuracy."""

WEIGHT_SD = 0.4
"""A guide's weight may depart by about this much from an equal share."""

ERROR_PERSISTENCE = 0.9
"""The correlation from hour to hour of the errors in forecasts of the guides and of the weather."""

TAIL_SCORES = stdtrit(6, PROBABILITIES)
"""The errors have the tails of Student's t with six degrees of freedom."""

WIDTH, UNSEEN_HOURS = 0.85, 16
"""The spread is WIDTH · (1 + UNSEEN_HOURS / hours known) of the GP's, since a few days hide much of what can happen."""

NARROWING = 0.2
"""Guides that explain all of the load narrow the spread by this share more, since the priors allow for poorer ones."""


@dataclass(frozen=True)
class Guides:
    """Each array has a row for each hour of the timeline, and a column for each guide."""

    load: Matrix
    sd: Matrix
    """The standard error, which is 0 where the load was measured."""
    parts: Matrix
    """What each of PARTS adds to the coming hours, along a further first axis."""
    likeness: Vector
    """Each guide's correlation with the known load."""

    @classmethod
    def none(cls, timeline: Timeline) -> Self:
        empty = np.zeros((len(timeline.calendar), 0))
        return cls(empty, empty, np.zeros((len(PARTS), *empty.shape)), np.zeros(0))

    @property
    def explained(self) -> float:
        """The share of the load's variance that the best guide explains."""
        return float(self.likeness.max(initial=0) ** 2)

    @property
    def priors(self) -> Vector:
        """The usual variances of what these guides leave unexplained."""
        priors: Vector = kernel.GUIDED**self.explained * kernel.ALONE ** (1 - self.explained)
        return priors


def known_hours(timeline: Timeline) -> Integers:
    """Returns the hours that the small GP learns from."""
    return np.flatnonzero(np.isfinite(timeline.load))[-MOST_HOURS:]


@dataclass(frozen=True)
class Regression:
    timeline: Timeline
    guides: Guides
    known: Integers
    scale: Scale
    statistics: dict[str, WeatherStatistics]
    covariates: Covariates
    variances: Vector
    weights: Vector

    @classmethod
    def fit(cls, timeline: Timeline, guides: Guides, variances: Vector) -> Self:
        """Learns the guides' weights and the variances in turn, starting from these variances."""
        known = known_hours(timeline)
        scale, statistics = Scale.fit(timeline.load[known], may_take_log=False), _statistics(timeline, known)
        covariates = covariates_of(timeline, statistics)
        hours, z = Hours.of(covariates, known)[known], scale.forward(timeline.load[known])
        stack = np.array([each.ravel() for each in kernel.components(hours, hours)])
        levels = _levels(timeline, known, known)
        for is_last in [False] * ROUNDS + [True]:
            covariance = (variances @ stack).reshape(levels.shape) + levels
            weights = _weights(covariance, guides.load[known], guides.likeness, z)
            if not is_last:
                evidence = Evidence.of(covariance, z - guides.load[known] @ weights)
                variances = kernel.updated(variances, guides.priors, stack, evidence)
        return cls(timeline, guides, known, scale, statistics, covariates, variances, weights)

    def predict(self) -> Prediction:
        timeline, known, scale = self.timeline, self.known, self.scale
        coming = np.arange(len(timeline.load), len(timeline.calendar))
        guided, covariance = self.guides.load @ self.weights, self._covariance(np.r_[known, coming])
        residual = scale.forward(timeline.load[known]) - guided[known]
        posterior = Posterior.of(covariance, residual)
        alpha = solve(cholesky_with_jitter(covariance[: len(known), : len(known)]), residual)

        effects = self._effects(self.covariates, coming, alpha)
        weather_errors = {
            name: (self._effects(self.covariates.nudged(name, coming[0], 1), coming, alpha) - effects).sum(axis=0)
            for name, error in self.covariates.errors.items()
            if error[coming].any()
        }
        from_weather = np.sqrt(sum((each**2 for each in weather_errors.values()), np.zeros(len(coming))))
        joint = posterior.factor @ posterior.factor.T + _lasting(from_weather)
        sd = np.sqrt(np.diag(joint))
        width = WIDTH * (1 + UNSEEN_HOURS / len(known)) * (1 - NARROWING * self.guides.explained)
        offsets = width * sd[:, None] * TAIL_SCORES
        table = scale.back((guided[coming] + posterior.mean)[:, None] + offsets)

        parts = np.array([effects[part == kernel.PART].sum(axis=0) for part in PARTS])
        parts += self.guides.parts[:, coming] @ self.weights
        parts[0] += scale.mean / scale.sd + _levels(timeline, coming, known) @ alpha
        shares = {name: error**2 / posterior.variance for name, error in weather_errors.items()}
        return Prediction(
            quantiles=Quantiles.of(table, never_negative=not (timeline.load < 0).any()),
            correlation=joint / np.outer(sd, sd),
            weather=sources_of(timeline, self.statistics, shares),
            parts=scale.sd * parts.T,
        )

    def _covariance(self, rows: Integers) -> Matrix:
        """The guides' errors are taken to go together, since they share their weather."""
        hours = Hours.of(self.covariates, self.known)[rows]
        total = _levels(self.timeline, rows, rows) + _lasting(self.guides.sd[rows] @ self.weights)
        for variance, component in zip(self.variances, kernel.components(hours, hours), strict=True):
            total += variance * component
        return total

    def _effects(self, covariates: Covariates, coming: Integers, alpha: Vector) -> Matrix:
        """Each component's posterior mean in the coming hours."""
        hours = Hours.of(covariates, self.known)
        means = np.array([each @ alpha for each in kernel.components(hours[coming], hours[self.known])])
        return self.variances[:, None] * means


def _statistics(timeline: Timeline, known: Integers) -> dict[str, WeatherStatistics]:
    past, statistics = slice(len(timeline.load)), {}
    for name, (centre, scale) in kernel.UNITS.items():
        values = timeline.weather[name].value if name in timeline.weather else np.full(len(timeline.load), np.nan)
        seen = values[known][np.isfinite(values[known])]
        if len(seen) >= FEWEST_WEATHER * len(known) and np.ptp(seen) > 1e-6:
            climate = Climate.fit(values[past], timeline.calendar[past])
            statistics[name] = WeatherStatistics(centre, scale, np.empty(0), climate)
    return statistics


def _levels(timeline: Timeline, rows: Integers, columns: Integers) -> Matrix:
    """The covariance of an unknown level, which is free to step at each past transfer."""
    past = [hour for hour in timeline.switchings if hour < len(timeline.load) - timeline.silent_hours]
    stretch_of_row, stretch_of_column = (np.searchsorted(past, hours, side="right") for hours in (rows, columns))
    covariance: Matrix = 0.5 + 0.5 * (stretch_of_row[:, None] == stretch_of_column)
    return covariance


def _lasting(sd: Vector) -> Matrix:
    return np.outer(sd, sd) * fading(ERROR_PERSISTENCE, len(sd))


def _weights(covariance: Matrix, guides: Matrix, likeness: Vector, z: Vector) -> Vector:
    """Generalised least squares, drawn towards equal shares. A negative weight would only fit noise, so none is."""
    if not (count := len(likeness)):
        return np.zeros(0)
    factor, usual = cholesky_with_jitter(covariance), np.full(count, likeness.mean() / count)
    design = np.vstack([whiten(factor, guides), np.eye(count) / WEIGHT_SD])
    weights: Vector = nnls(design, np.r_[whiten(factor, z), usual / WEIGHT_SD])[0]
    return weights
