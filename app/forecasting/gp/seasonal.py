"""The seasonal GP: an additive GP over calendar and weather, plus a GP over time for what that leaves."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Mask, Matrix, Vector
from app.forecasting.calendar import Calendar
from app.forecasting.gp import residual
from app.forecasting.gp.additive import FIRST_PRIOR, AdditiveGP
from app.forecasting.gp.basis import Design, design_of
from app.forecasting.gp.conditions import Conditions, Sensor
from app.forecasting.gp.core import Posterior, cholesky_with_jitter, whiten, without
from app.forecasting.gp.features import columns, smooth

BLOCK = 504
"""Hours that a forecast conditions on. Training takes blocks of this length for independent."""

SAMPLED_BLOCKS = (0, 1, 3, 7, 12, 16, 17)
"""The blocks, counted from the newest, that set the residual's variances: recent weeks, and every season."""

HALF_LIFE = 12_000
"""Hours after which a block counts half towards the weights."""

PERSISTENCE = 0.85
"""A residual's correlation with the one before, as the first, rough fit assumes it."""


@dataclass(frozen=True)
class SeasonalForecast:
    mean: Vector
    variance: Vector
    weather_variance: dict[str, Vector]
    """What the error of each weather variable adds."""
    past: Vector
    """The hours that it conditioned on, with their gaps filled."""


@dataclass(frozen=True)
class SeasonalGP:
    groups: tuple[str, ...]
    summer_time: bool
    additive: AdditiveGP
    noise_weights: Vector
    variances: Vector
    """Of residual.COMPONENTS."""

    @classmethod
    def fit(
        cls, conditions: Conditions, sensors: dict[str, Sensor], z: Vector, previous: Self | None
    ) -> tuple[Self, Vector]:
        """The model, and z with its gaps filled."""
        summer_time = bool(conditions.calendar.summer_time[np.isfinite(z)].mean() > 0.5)
        design = design_of([(conditions, slice(None))], sensors, summer_time)
        known_priors = dict(zip(previous.groups, previous.additive.priors, strict=True)) if previous else {}
        priors = np.array([max(known_priors.get(name, FIRST_PRIOR), 1e-6) for name in design.names])
        rough = AdditiveGP.fit(_rough_gram(design.matrix, z), design.group, priors, rounds=1 if previous else 3)

        effects = design.effects(rough.weights)
        left = (z - effects.sum(axis=1)).astype(np.float32)
        noise_weights = _fit_noise(columns(design.noise_inputs, effects.sum(axis=1)), left)
        loadings = _loadings(design, effects, conditions.calendar, noise_weights)
        left[_spikes(left / loadings.spread)] = np.nan

        blocks = _blocks(np.isfinite(left))
        sample = [(loadings[blocks[i]], left[blocks[i]]) for i in SAMPLED_BLOCKS if i < len(blocks)]
        start = np.full(len(residual.COMPONENTS), np.nanvar(left) / 30 + residual.LEAST_VARIANCE)
        if previous:
            start = np.maximum(previous.variances, start / 300)  # a variance near zero would never recover
        variances = residual.fit_variances(sample, start, rounds=2 if previous else 8)

        gram = _whitened_gram(design.matrix, z, left, blocks, loadings, variances)
        additive = AdditiveGP.fit(gram, design.group, rough.priors, rounds=2 if previous else 5)
        fitted = design.matrix @ additive.weights
        return cls(design.names, summer_time, additive, noise_weights, variances), fitted + _interpolated(z - fitted)

    def predict(self, conditions: Conditions, sensors: dict[str, Sensor], z: Vector) -> SeasonalForecast:
        """The hours of `conditions` that follow those of z."""
        origin, first = len(z), max(0, len(z) - BLOCK)
        span, n = len(conditions.calendar) - first, origin - first
        doubtful = [name for name, error in conditions.errors.items() if error[origin:].any()]
        nudged = [(conditions.nudged(name, origin, sign), slice(origin, None)) for name in doubtful for sign in (1, -1)]
        design = design_of([(conditions, slice(first, None)), *nudged], sensors, self.summer_time)

        effects = design.effects(self.additive.weights)
        prior, nudged_prior = np.split(effects.sum(axis=1), [span])
        loadings = _loadings(design, effects[:span], conditions.calendar[first:], self.noise_weights)
        covariance = residual.covariance(self.variances, loadings)
        covariance += self.additive.covariance(design.matrix[:span])
        posterior = Posterior.of(covariance, z[first:] - prior[:n])

        shifts = nudged_prior.reshape(len(doubtful), 2, span - n) - prior[n:]
        return SeasonalForecast(
            mean=prior[n:] + posterior.mean,
            variance=_volatility(posterior.innovations) * posterior.variance,
            weather_variance=dict(zip(doubtful, (shifts**2).mean(axis=1), strict=True)),
            past=prior[:n] + posterior.filled,
        )


def _rough_gram(design: Matrix, z: Vector) -> Matrix:
    """[X y]ᵀ[X y], whitened as if the residual were a first-order autoregression."""
    gram = np.zeros((design.shape[1] + 1,) * 2)
    known = np.flatnonzero(np.isfinite(z))
    for first in range(0, len(known) - 1, 4 * BLOCK):
        hours = known[first : first + 4 * BLOCK + 1]
        both = columns(design[hours], z[hours])
        white = both[1:] - (PERSISTENCE ** np.minimum(np.diff(hours), 50)).astype(np.float32)[:, None] * both[:-1]
        gram += white.T @ white
    return gram / (1 - PERSISTENCE) ** 2


def _whitened_gram(
    design: Matrix, z: Vector, left: Vector, blocks: list[slice], loadings: residual.Loadings, variances: Vector
) -> Matrix:
    """[X y]ᵀ K⁻¹ [X y], for generalised least squares. Old blocks, and those that fit badly, count less."""
    gram = np.zeros((design.shape[1] + 1,) * 2)
    for block in blocks:
        unknown = np.isnan(left[block])
        factor = cholesky_with_jitter(without(unknown, residual.covariance(variances, loadings[block])))
        both = columns(design[block], z[block], left[block])
        both[unknown] = 0
        white = whiten(factor, both)
        misfit = float(white[:, -1] @ white[:, -1]) / (~unknown).sum()
        weight = 0.5 ** ((len(z) - block.stop) / HALF_LIFE) / max(1, misfit)
        gram += np.float32(weight) * (white[:, :-1].T @ white[:, :-1])
    return gram


def _blocks(known: Mask) -> list[slice]:
    """The newest first, without those that hold next to nothing."""
    blocks = [slice(max(0, stop - BLOCK), stop) for stop in range(len(known), 0, -BLOCK)]
    fullest = max(known[block].sum() for block in blocks)
    return [block for block in blocks if known[block].sum() > fullest / 5]


def _interpolated(x: Vector) -> Vector:
    known = np.flatnonzero(np.isfinite(x))
    return np.interp(np.arange(len(x)), known, x[known])


def _spikes(left: Vector) -> Mask:
    """Hours far from the median of their neighbours."""
    known = np.flatnonzero(np.isfinite(left))
    distance = np.abs(left[known] - np.median(sliding_window_view(np.pad(left[known], 2, "reflect"), 5), axis=1))
    spikes = np.zeros(len(left), dtype=bool)
    spikes[known] = distance > 8 * np.quantile(distance, 0.8)
    return spikes


def _fit_noise(inputs: Matrix, left: Vector) -> Vector:
    """A gamma regression, with a log link, of the residual's size."""
    known = np.isfinite(left)
    r, x = left[known], inputs[known][1:].astype(float)
    size = np.abs(np.diff(r)) + 0.5 * np.abs(r[1:] - smooth(r, 8)[:-1]) + 1e-6
    size = np.minimum(size, np.quantile(size, 0.995))
    step = np.linalg.solve(x.T @ x + 30 * np.eye(x.shape[1]), x.T)
    weights = np.zeros(x.shape[1])
    for _ in range(8):
        weights += 0.7 * step @ np.minimum(size / size.mean() / np.exp(np.clip(x @ weights, -5, 5)) - 1, 10)
    return weights.astype(np.float32)


def _loadings(design: Design, effects: Matrix, calendar: Calendar, noise_weights: Vector) -> residual.Loadings:
    whole = effects.sum(axis=1)
    size = columns(design.noise_inputs[: len(whole)], whole) @ noise_weights
    return residual.Loadings(
        spread=np.exp(np.clip(0.6 * size, -1.9, 1.6)),  # the full estimate overfits, so it is damped and bounded
        day_off=calendar.day_off,
        drifting=columns(whole, effects[:, 1:]),
        passing=columns(np.ones(len(whole)), calendar.holiday, effects[:, 2:]),
    )


def _volatility(innovations: Vector) -> float:
    """How much larger than expected the surprises of the last day and week were, as a ratio of variances."""
    energy = np.concatenate([[1], np.minimum(innovations[np.isfinite(innovations)] ** 2, 16)])
    age = np.arange(len(energy))[::-1]
    day, week = (np.average(energy, weights=0.5 ** (age / half_life)) for half_life in (24, 168))
    return float(0.2 + 0.4 * day + 0.4 * week)
