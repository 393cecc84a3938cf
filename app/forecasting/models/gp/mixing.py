"""Blends the three GPs' forecasts into one, with weights learnt from trials on hours that they had not seen."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.calibration import FEWEST_ERRORS, KNOTS, Calibration, evidence, near_knots
from app.forecasting.models.gp.features import cross, fourier

USUAL_WEIGHTS = np.array(
    [
        [0.48, 0.51, 0.01],
        [0.5, 0.43, 0.07],
        [0.49, 0.28, 0.23],
        [0.45, 0.2, 0.35],
        [0.45, 0.18, 0.37],
        [0.45, 0.17, 0.38],
    ]
)
"""The default weights of the seasonal, the next-hour and the day-ahead GP at each of KNOTS.

They are about the mean of what real sites learn.
"""

WEIGHTS_PRIOR_DAYS = 20
"""The default weights count as this many days of trials. Fewer would follow a site sooner, and its noise too."""


UNTRIED_SIZE = 0.75
"""The mean size of an error, in standard deviations, where the history is too short for a trial."""

SURPRISE_POWERS = np.array([[0.16, 0.04], [0.08, 0.17]])
"""How far the surprises of the last hours and the last day carry over, to the next hour and to later ones."""

WEEKS_SURPRISE, TAKEN_AS_LASTING = (-20, -2, -1, 0.5, 1, 20), (-20, -2, 0, 0, 1, 20)
"""These map the week's log surprise to the part that is taken to last.

A mildly unusual week predicts nothing, but after a very unusual one the interval follows in full.
"""

CONTRAST = 0.17
"""The seasonal GP damps the differences between easy and hard hours, for its mean's sake. This power restores them.

It fades out by FAR_LEAD. Beyond that a large variance mostly means an unfamiliar season, and needs no magnifying.
"""

PROFILE_PRIOR = 120
"""This ridge keeps the daily profile of the errors flat unless the trials clearly show otherwise."""


PROFILE_WORTH = (0.5, 0.08, 0.02)
"""An error counts this much at leads of up to two hours, up to a day, and beyond.

Later ones count less, because the errors of one forecast are much alike.
"""

LARGEST_PULL = 8
"""An error pulls on the profile by at most this multiple of its expected size, so that outliers cannot shape it."""

LARGEST_LOG_CONTRAST = 3
"""CONTRAST applies up to this log ratio to the usual variance, so that it is not extrapolated to extreme hours."""

DISAGREEMENT_WEIGHT = 1.4
"""The variance between the GPs' forecasts is added this many times.

More widens the hours in which they disagree, and calibration then narrows the others.
"""

FAR_LEAD = 12
"""What holds for the next hour fades into what holds for later ones by this lead, in hours."""

ROUNDS = 5
"""The weights and the profile are each refined this many times.

More rounds would cost time for ever smaller changes.
"""

SMALL_ERROR = 0.2
"""Errors under this share of the mean error are reweighted alike, so that a few near-exact hours cannot dominate."""

RIDGE = 1e-3
"""This ridge keeps the weights stable when the GPs' errors are nearly the same."""


@dataclass(frozen=True)
class ComponentForecasts:
    """The separate forecasts of the three GPs for some hours, before they are blended."""

    leads: Integers
    hours: Integers
    """The local hour of the day."""
    means: Matrix
    """There is a column for each GP. In a trial, the actual load is subtracted, so these are errors."""
    variance: Vector
    """The variance that the seasonal GP expects."""
    surprises: Matrix

    @classmethod
    def joined(cls, trials: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(trial, field.name) for trial in trials]) for field in fields(cls)))

    @property
    def near_and_far(self) -> Matrix:
        far = np.minimum(np.log(self.leads, dtype=float) / np.log(FAR_LEAD), 1)
        return np.column_stack([1 - far, far])

    @property
    def profile_terms(self) -> Matrix:
        return cross(self.near_and_far, fourier(self.hours / 24, 3))


@dataclass(frozen=True)
class Mixture:
    weights: Matrix
    usual_log_variance: Vector
    """The mean log variance in the trials, at each of KNOTS. It is empty if there were no trials."""
    profile: Vector
    """How the size of the errors varies over the day, beyond what the seasonal GP expects."""
    calibration: Calibration

    @classmethod
    def fit(cls, trials: list[ComponentForecasts]) -> Self:
        nothing = np.empty(0)
        untried = cls(
            USUAL_WEIGHTS, nothing, np.zeros(12), Calibration.fit(nothing, nothing.astype(int), 0, UNTRIED_SIZE)
        )
        if not sum(len(trial.leads) for trial in trials):
            return untried
        tried = ComponentForecasts.joined(trials)
        days, near = np.count_nonzero(tried.leads == 1) / 24, near_knots(tried.leads)
        weights = [_best_weights(tried, *each) for each in zip(near.T, USUAL_WEIGHTS, evidence(days), strict=True)]
        seen = near.any(axis=0)
        usual = np.interp(KNOTS, KNOTS[seen], np.log(tried.variance) @ near[:, seen] / near[:, seen].sum(axis=0))
        mixture = replace(untried, weights=np.array(weights), usual_log_variance=usual)
        mixture = replace(mixture, profile=_profile(tried, np.abs(np.divide(*mixture.mixed(tried)))))
        overshoot, sd = mixture.mixed(tried)
        return replace(mixture, calibration=Calibration.fit(-overshoot / sd, tried.leads, days, UNTRIED_SIZE))

    def mixed(self, components: ComponentForecasts) -> tuple[Vector, Vector]:
        """The weighted mean, and its standard deviation: larger after surprises, and where the GPs disagree."""
        near = near_knots(components.leads)
        weights, surprises = near @ self.weights, np.log(components.surprises, dtype=float)
        centre = (weights * components.means).sum(axis=1)
        disagreement = (weights * (components.means - centre[:, None]) ** 2).sum(axis=1)
        lasting = np.interp(surprises[:, 2], WEEKS_SURPRISE, TAKEN_AS_LASTING)
        log_factor = (
            (components.near_and_far @ SURPRISE_POWERS * (surprises[:, :2] - lasting[:, None])).sum(axis=1)
            + 0.5 * lasting
            + components.profile_terms @ self.profile
        )
        if len(self.usual_log_variance):
            log_ratio = np.log(components.variance) - near @ self.usual_log_variance
            near_share = components.near_and_far[:, 0]
            log_factor += CONTRAST * near_share * np.clip(log_ratio, -LARGEST_LOG_CONTRAST, LARGEST_LOG_CONTRAST)
        return centre, np.sqrt(components.variance + DISAGREEMENT_WEIGHT * disagreement) * np.exp(log_factor)


def _profile(tried: ComponentForecasts, sizes: Vector) -> Vector:
    """Fits the size of the errors over the day, by a gamma regression with a log link."""
    terms, (next_hours, same_day, later) = tried.profile_terms, PROFILE_WORTH
    weights = np.select([tried.leads <= 2, tried.leads <= 24], [next_hours, same_day], later)
    sizes = sizes / (sizes.mean() + 1e-12)
    step = np.linalg.inv(terms.T * weights @ terms + PROFILE_PRIOR * np.eye(terms.shape[1]))
    profile = np.zeros(terms.shape[1])
    for _ in range(ROUNDS):
        profile += step @ (
            weights * np.minimum(sizes / np.exp(terms @ profile) - 1, LARGEST_PULL) @ terms - PROFILE_PRIOR * profile
        )
    return profile


def _best_weights(tried: ComponentForecasts, relevance: Vector, usual: Vector, days: float) -> Vector:
    """Finds the weights with the least absolute error by reweighted least squares, and shrinks them to the usual."""
    errors, relevance = tried.means[relevance > 0].astype(float), relevance[relevance > 0]
    if len(errors) < FEWEST_ERRORS:
        return usual
    weights, floor = usual, SMALL_ERROR * np.abs(errors @ usual).mean() + 1e-9
    for _ in range(ROUNDS):
        scatter = errors.T * (relevance / np.maximum(np.abs(errors @ weights), floor)) @ errors
        weights = np.maximum(
            np.linalg.solve(scatter + (RIDGE * np.diag(scatter).min() + 1e-12) * np.eye(3), np.ones(3)), 0
        )
        weights /= weights.sum()
    shrunk: Vector = usual + (weights - usual) * days / (days + WEIGHTS_PRIOR_DAYS)
    return shrunk
