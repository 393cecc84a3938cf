"""Trains the seasonal GP: a rough fit first, then the variances of its residual, and then the weights again."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.blas import strsm

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter, whiten, without
from app.forecasting.models.covariates import Covariates, WeatherStatistics
from app.forecasting.models.gp import closures, rarity, residual, shifts
from app.forecasting.models.gp.additive import FIRST_PRIOR, AdditiveGP, Gram
from app.forecasting.models.gp.basis import Design, design_of
from app.forecasting.models.gp.features import columns
from app.forecasting.models.gp.noise import fit_noise, loadings_of, outliers, surprises
from app.forecasting.models.gp.seasonal import BLOCK, SeasonalGP, joint_covariance
from app.forecasting.models.gp.shifts import ShiftFinder
from app.forecasting.models.scale import Scale

SAMPLED_BLOCKS = (0, 1, 2, 4, 10, 17, 24, 25, 26, 34)
"""The blocks, counted from the newest, that set the residual's variances: recent weeks, and every season."""

HALF_LIFE = 12_000
"""A block of this age, in hours, counts half towards the weights. Less would follow change sooner, on less data."""

PERSISTENCE = 0.85
"""A residual's correlation with the one before, as the first, rough fit assumes it."""

NUGGET = 0.2
"""White noise that the weights' fit assumes on top, as a share of the residual's variance. Without it they would be
set by hour-to-hour changes alone, where the noise in the weather data weakens every effect."""

ROUGH_ROUNDS, WEIGHT_ROUNDS, VARIANCE_ROUNDS = 3, 4, 7
"""A cold start refines each fit this many times, trading time for convergence. A warm start needs only one round."""

FIRST_VARIANCE_DIVISOR = 30
"""A cold start gives each component the residual's variance divided by this, so that together they roughly share it."""

REVIVAL_DIVISOR = 300
"""A warm start gives each component at least its cold start divided by this. A variance near zero never recovers."""

REVIVED_PRIOR = 1e-6
"""Each group's prior variance starts from at least this, so that a group that was switched off can return."""

SPARSE_BLOCK_DIVISOR = 5
"""A block is left out unless it has over a fifth of the fullest one's hours, since it costs as much as a full one."""

FORGOTTEN_HOURS = 50
"""PERSISTENCE is raised to at most this power across a gap, by which it is negligible."""


@dataclass(frozen=True)
class SeasonalFit:
    """The fitted seasonal GP, with the intermediate results that the lag GPs and the trials reuse."""

    model: SeasonalGP
    z: Vector
    """The standardised load, with its steps taken out."""
    design: Design
    loadings: residual.Loadings
    blocks: list[slice]
    gram_before: dict[int, Matrix]
    """For some of the blocks, the whitened [X y]ᵀ[X y] of all older ones."""

    @classmethod
    def of(
        cls,
        covariates: Covariates,
        statistics: dict[str, WeatherStatistics],
        z: Vector,
        switchings: tuple[int, ...],
        scale: Scale,
        previous: SeasonalGP | None,
        tried: list[int],
    ) -> Self:
        """`tried` are the blocks to keep `gram_before` for."""
        summer_time = (
            previous.summer_time if previous else bool(covariates.calendar.summer_time[np.isfinite(z)].mean() > 0.5)
        )
        design = design_of([(covariates, slice(None))], statistics, summer_time)
        trust = rarity.trust(rarity.hours_of_evidence(design.energy()[:, np.isfinite(z)]))
        proven = np.where(closures.unproven(covariates.calendar, len(z), BLOCK), np.nan, z)
        rough = previous.additive if previous else rough_fit(design, proven, trust)
        pattern = design.matrix @ rough.weights
        finder = ShiftFinder.fit(z - pattern, pattern, scale)
        off = closures.days_off(covariates.calendar[: len(z)], len(z))
        working = np.where(off, np.nan, z - pattern)
        if steps := finder.find(working, pattern, switchings):
            z = z + shifts.to_the_last_level(working, pattern, steps)
        z = z - closures.levels(z - pattern, pattern, off, finder.added.step)
        if steps and (not previous or steps[-1] > len(z) - BLOCK):
            rough = rough_fit(design, z, trust)

        effects = design.effects(rough.weights)
        left = (z - effects.sum(axis=1)).astype(np.float32)
        noise_weights = fit_noise(design, effects.sum(axis=1), left)
        loadings = loadings_of(design, effects, covariates.calendar, noise_weights)
        left[outliers(left / loadings.spread)] = np.nan

        blocks = blocks_of(np.isfinite(z))
        variances = residual_variances(blocks, loadings, left, previous.variances if previous else None)

        gram, gram_before = Gram(design.matrix.shape[1] + 1), {}
        for index, block in reversed(list(enumerate(blocks))):
            if index in tried:
                gram_before[index] = gram.total()
            weight = 0.5 ** ((len(z) - block.stop) / HALF_LIFE)
            gram.add(*whitened(design.matrix[block], z[block], left[block], loadings[block], variances, weight))
        priors = np.maximum(rough.priors, REVIVED_PRIOR)
        additive = AdditiveGP.fit(gram.total(), design.group, priors, 1 if previous else WEIGHT_ROUNDS, trust)
        model = SeasonalGP(design.names, summer_time, additive, noise_weights, variances, finder)
        return cls(model, z, design, loadings, blocks, gram_before)

    @property
    def effects(self) -> Matrix:
        return self.design.effects(self.model.additive.weights)

    def span_of(self, index: int) -> slice:
        """A block, with the hours that its first forecast conditions on."""
        return slice(max(0, self.blocks[index].start - BLOCK), self.blocks[index].stop)

    def hindcast(self, index: int, origins: Integers, hours: Integers) -> tuple[Vector, Vector, Matrix, Matrix]:
        """Forecasts of a block's hours, each from its origin, with weights that know only older blocks.

        One Cholesky factor L serves every origin o: with the innovations e = L⁻¹r, hour t has the mean L[t, :o] e[:o]
        and the variance ΣL[t, o:]². Returns the means, the variances, the surprises, and the effects over the span.
        """
        span = self.span_of(index)
        additive = AdditiveGP.fit(self.gram_before[index], self.design.group, self.model.additive.priors, rounds=1)
        effects = self.design.effects(additive.weights, span)
        pattern = effects.sum(axis=1)
        left, (o, t) = self.z[span] - pattern, (origins - span.start, hours - span.start)
        covariance = joint_covariance(additive, self.design.matrix[span], self.model.variances, self.loadings[span])
        factor = cholesky_with_jitter(without(np.isnan(left), covariance))
        innovations = whiten(factor, np.nan_to_num(left))
        mean, explained = np.cumsum(factor * innovations, axis=1), np.cumsum(factor**2, axis=1, dtype=float)
        each, of_row = np.unique(o, return_inverse=True)
        seen = surprises(np.where(np.isnan(left), np.nan, innovations), each)[of_row]
        return pattern[t] + mean[t, o - 1], explained[t, t] - explained[t, o - 1], seen, effects


def blocks_of(known: Mask) -> list[slice]:
    """Cuts the history into blocks, newest first, and leaves out those that are nearly empty."""
    blocks = [slice(max(0, stop - BLOCK), stop) for stop in range(len(known), 0, -BLOCK)]
    fullest = max(known[block].sum() for block in blocks)
    return [block for block in blocks if known[block].sum() > fullest / SPARSE_BLOCK_DIVISOR]


def rough_fit(design: Design, z: Vector, trust: Vector) -> AdditiveGP:
    """Fits the weights as if the residual were a first-order autoregression."""
    gram, known = Gram(design.matrix.shape[1] + 1), np.flatnonzero(np.isfinite(z))
    for first in range(0, len(known) - 1, BLOCK):
        hours = known[first : first + BLOCK + 1]
        both = columns(design.matrix[hours], z[hours])
        remembered = (PERSISTENCE ** np.minimum(np.diff(hours), FORGOTTEN_HOURS)).astype(np.float32)[:, None] * both[
            :-1
        ]
        gram.add(both[1:] - remembered, 1 / (1 - PERSISTENCE) ** 2)
    return AdditiveGP.fit(gram.total(), design.group, np.full(len(design.names), FIRST_PRIOR), ROUGH_ROUNDS, trust)


def residual_variances(
    blocks: list[slice], loadings: residual.Loadings, left: Vector, previous: Vector | None
) -> Vector:
    """Fits them on a sample of the blocks. The holidays' own variance may only grow with the hours that show it."""
    sampled = [blocks[i] for i in SAMPLED_BLOCKS if i < len(blocks)]
    sample = [(loadings[block], left[block]) for block in sampled]
    cold = np.full(len(residual.COMPONENTS), np.nanvar(left) / FIRST_VARIANCE_DIVISOR + residual.LEAST_VARIANCE)
    start = cold if previous is None else np.maximum(previous, cold / REVIVAL_DIVISOR)
    variances = residual.fit_variances(sample, start, rounds=VARIANCE_ROUNDS if previous is None else 1)
    hours = sum(np.isfinite(values[each.holiday]).sum() for each, values in sample)
    largest = cold[residual.ON_HOLIDAYS] + np.nanvar(left) * (hours / rarity.RARE_HOURS) ** 2
    variances[residual.ON_HOLIDAYS] = min(variances[residual.ON_HOLIDAYS], largest)
    return variances


def whitened(
    design: Matrix, z: Vector, left: Vector, loadings: residual.Loadings, variances: Vector, weight: float
) -> tuple[Matrix, float]:
    """L⁻¹[X y] of a block, for generalised least squares, and its weight. One that fits badly counts less."""
    unknown = np.isnan(left)
    covariance = residual.covariance(variances, loadings)
    covariance.flat[:: len(z) + 1] *= 1 + NUGGET
    factor, both = cholesky_with_jitter(without(unknown, covariance)), columns(design, z)
    both[unknown] = 0
    misfit = float(np.sum(whiten(factor, np.nan_to_num(left)) ** 2)) / max(1, (~unknown).sum())
    return strsm(1, factor, both.T, side=1, lower=True, trans_a=True, overwrite_b=True).T, weight / max(1, misfit)
