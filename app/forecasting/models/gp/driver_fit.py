"""Learns what each driver adds to the load, and keeps only the drivers that prove their worth on held-out days.

Load and drivers both drift, so a plain regression would credit even a random walk. Here both are first whitened with
the covariance of the seasonal GP's residual, and cleared of all that calendar and weather explain.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.covariates import covariates_of, weather_statistics_of
from app.forecasting.models.gp import rarity, seasonal_fit
from app.forecasting.models.gp.additive import FIRST_PRIOR, AdditiveGP
from app.forecasting.models.gp.basis import Design, design_of
from app.forecasting.models.gp.drivers import NO_DRIVERS, VARYING_GROUPS, DriverBasis, DriverEffect, Drivers
from app.forecasting.models.gp.features import columns
from app.forecasting.models.gp.noise import fit_noise, loadings_of
from app.forecasting.models.scale import Scale

FEWEST_HOURS = 7 * 24
"""A driver is tried once this many hours have both it and load."""

FOLDS = 5
"""Days are dealt into this many folds in turn, and each fold is predicted with the weights that the others give."""

LEAST_GAIN, LEAST_GAIN_AN_HOUR = 35, 0.003
"""A driver must lower the held-out loss by both of these, in units of an hour's variance.

The first keeps out luck in a short history, and the second an effect that is too small to be worth depending on.
"""

HUBER = 3
"""An error counts only in proportion beyond this many standard deviations, so that a few faults cannot decide."""

LEFT_TO_THE_CALENDAR, WIDE_PRIOR = ("calendar: hour", "calendar: hour x day off"), 100
"""These groups get this prior variance, so that a driver earns nothing by repeating the time of day."""

MEMORY_LAGS = (1, 2, 3, 24)
"""What whitening leaves of the correlation at these lags, in hours, is filtered out."""

PASSES = 2
"""The first pass takes the drivers' effects for noise, and so misjudges the noise. The second knows better."""

PRIOR_ROUNDS, HUBER_ROUNDS = 6, 3
"""The prior variances, and the weights of outliers, are refined this many times."""


def fit_drivers(history: Timeline) -> Drivers:
    known = np.isfinite(history.load)
    seen = {name: values[known & np.isfinite(values)] for name, values in history.drivers.items()}
    tried = [name for name, values in seen.items() if len(values) >= FEWEST_HOURS]
    if not tried:
        return NO_DRIVERS
    effects = _effects(history, {name: DriverBasis.of(seen[name]) for name in tried if _varies(seen[name])})
    useless = tuple(name for name in tried if name not in effects)
    return Drivers(effects, useless, never_negative=bool(np.nanmin(history.load) >= 0))


def _varies(values: Vector) -> bool:
    """Averaging a constant over an hour may change its last digits."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max() + 1e-100)


def _effects(history: Timeline, bases: dict[str, DriverBasis]) -> dict[str, DriverEffect]:
    if not bases:
        return {}
    scale, statistics = Scale.fit(history.load, may_take_log=False), weather_statistics_of(history)
    z, calendar = scale.forward(history.load), history.calendar
    summer_time = bool(calendar.summer_time[np.isfinite(z)].mean() > 0.5)
    design = design_of([(covariates_of(history, statistics), slice(None))], statistics, summer_time)
    groups = {name: basis.groups(history.drivers[name], calendar) for name, basis in bases.items()}
    added: Vector = np.zeros(len(z))
    for _ in range(PASSES):
        regression = _Regression.of(design, calendar, groups, z, added)
        if not (groups := {name: groups[name] for name in regression.useful()}):
            return {}
        weights = regression.weights(list(groups))
        added = np.nansum([columns(*groups[name]) @ weights[name] for name in groups], axis=0)
    residual = scale.sd * regression.residual
    return {
        name: DriverEffect.of(bases[name], scale.sd * weights[name], history.drivers[name], calendar, residual)
        for name in groups
    }


@dataclass(frozen=True)
class _Regression:
    """The load on the drivers' basis functions, in rows whose errors are independent and have a variance of 1."""

    rows: Matrix
    """The last column is the load."""
    day: Integers
    grams: Matrix
    """Each fold's rowsᵀ rows, in which outliers count less."""
    group: Integers
    owner: np.typing.NDArray[np.str_]
    """The name of each column's driver."""
    is_steady: Mask
    """Marks the columns whose effect is the same all day.

    Only these can prove a driver's worth. With the others, any slow series would follow the drift of the daily shape.
    """
    residual: Vector
    """What the pattern and the effects of the pass before leave of each hour, before whitening."""

    @classmethod
    def of(cls, design: Design, calendar: Calendar, groups: dict[str, list[Matrix]], z: Vector, added: Vector) -> Self:
        every = [(name, group) for name, own in groups.items() for group in own]
        sizes, x = [group.shape[1] for _, group in every], columns(*(group for _, group in every))
        lacking = columns(*(np.isnan(own[0]) for own in groups.values()))
        z = np.where(lacking.all(axis=1), np.nan, z)
        rows, hours, residual = _cleared(design, calendar, lacking, columns(np.nan_to_num(x), z), z - added)
        rows, fold = _in_units_of_noise(_without_memory(rows)), hours // 24 % FOLDS
        tempered = rows * np.sqrt(_huber_weights(rows))[:, None]
        grams = np.array([tempered[fold == each].T @ tempered[fold == each] for each in range(FOLDS)])
        owner = np.repeat([name for name, _ in every], sizes)
        steady = np.repeat([at < len(own) - VARYING_GROUPS for own in groups.values() for at in range(len(own))], sizes)
        return cls(rows, hours // 24, grams, np.repeat(range(len(every)), sizes), owner, steady, residual)

    def useful(self) -> list[str]:
        """Adds the best of the remaining drivers for as long as that gains enough. A copy of one gains nothing."""
        chosen: list[str] = []
        others, errors = set(self.owner.tolist()), self.rows[:, -1]
        while others:
            tried = {name: self._held_out_errors([*chosen, name]) for name in others}
            gain, best = max((self._gain(errors, after), name) for name, after in tried.items())
            if gain < max(LEAST_GAIN, LEAST_GAIN_AN_HOUR * len(self.rows)):
                break
            chosen.append(best)
            others, errors = others - {best}, tried[best]
        return chosen

    def weights(self, names: list[str]) -> dict[str, Vector]:
        weights = self._solved(np.isin(self.owner, names), self.grams.sum(axis=0))
        return {name: weights[self.owner == name] for name in names}

    def _held_out_errors(self, names: list[str]) -> Vector:
        used, whole = np.isin(self.owner, names) & self.is_steady, self.grams.sum(axis=0)
        weights = np.column_stack([self._solved(used, whole - own) for own in self.grams])
        errors: Vector = self.rows[:, -1] - (self.rows[:, :-1] @ weights)[np.arange(len(self.rows)), self.day % FOLDS]
        return errors

    def _gain(self, before: Vector, after: Vector) -> float:
        """How far the loss falls. That counts for less if a day's errors go together, as a sandwich estimate finds."""
        moved = before - after
        by_day = np.bincount(self.day, moved * np.clip(after, -HUBER, HUBER))
        return (_huber_loss(before) - _huber_loss(after)) / max(float(by_day @ by_day / (moved @ moved or 1)), 1)

    def _solved(self, used: Mask, gram: Matrix) -> Vector:
        """Returns a weight for every column, which is 0 for those that are not used."""
        kept, weights = np.r_[used, True], np.zeros(len(used))
        names, group = np.unique(self.group[used], return_inverse=True)
        fit = AdditiveGP.fit(gram[np.ix_(kept, kept)], group, np.full(len(names), FIRST_PRIOR), PRIOR_ROUNDS)
        weights[used] = fit.weights
        return weights


def _cleared(
    design: Design, calendar: Calendar, lacking: Matrix, series: Matrix, rest: Vector
) -> tuple[Matrix, Integers, Vector]:
    """Whitens the columns of `series`, and takes from each what the design and the marks of `lacking` explain.

    Each block also has a straight line of its own, so that a slow series earns nothing by the load's growth.

    `rest` is the load without the drivers' effects, as far as they are known, and sets the noise. Returns the rows,
    the hour of each, and the residual of `rest`.
    """
    known = np.isfinite(rest)
    rough = seasonal_fit.rough_fit(design, rest, rarity.trust(rarity.hours_of_evidence(design.energy()[:, known])))
    effects = design.effects(rough.weights)
    left = (rest - effects.sum(axis=1)).astype(np.float32)
    loadings = loadings_of(design, effects, calendar, fit_noise(design, effects.sum(axis=1), left))
    blocks = seasonal_fit.blocks_of(known)
    variances = seasonal_fit.residual_variances(blocks, loadings, left, None)

    priors = np.where(np.isin(design.names, LEFT_TO_THE_CALENDAR), WIDE_PRIOR, np.maximum(rough.priors, FIRST_PRIOR))
    precision = 1 / np.r_[priors[design.group], np.ones(lacking.shape[1])]
    parts, width = [], len(precision)
    for block in blocks:
        line = np.vander(np.linspace(-1, 1, block.stop - block.start), 2)
        inputs = columns(line, design.matrix[block], lacking[block], series[block, :-1])
        rows, weight = seasonal_fit.whitened(inputs, series[block, -1], left[block], loadings[block], variances, 1)
        own_line, rows = np.split(rows[known[block]] * weight**0.5, [2], axis=1)
        parts.append(rows - own_line @ (np.linalg.pinv(own_line) @ rows))
    gram = np.zeros((width, width + series.shape[1]))
    for part in parts:
        gram += part[:, :width].T.astype(float) @ part
    explained = np.linalg.solve(gram[:, :width] + np.diag(precision), gram[:, width:])
    hours = np.concatenate([block.start + np.flatnonzero(known[block]) for block in blocks])
    return np.concatenate([part[:, width:] - part[:, :width] @ explained for part in parts]), hours, left


def _without_memory(rows: Matrix) -> Matrix:
    """Filters all columns with the load's autoregression. The pattern overfits a short history, which leaves some."""
    earlier = np.stack([np.roll(rows, lag, axis=0) for lag in MEMORY_LAGS], axis=2)
    filtered: Matrix = rows - earlier @ np.linalg.lstsq(earlier[:, -1], rows[:, -1], rcond=None)[0]
    return filtered


def _in_units_of_noise(rows: Matrix) -> Matrix:
    scaled: Matrix = rows / (_errors(rows, np.ones(len(rows))).std() + 1e-3)
    return scaled


def _errors(rows: Matrix, weights: Vector) -> Vector:
    """The errors of a weighted ridge regression of the last column on the others."""
    x, y = rows[:, :-1], rows[:, -1]
    errors: Vector = y - x @ np.linalg.solve((x.T * weights) @ x + np.eye(x.shape[1]), (x.T * weights) @ y)
    return errors


def _huber_weights(rows: Matrix) -> Vector:
    weights: Vector = np.ones(len(rows))
    for _ in range(HUBER_ROUNDS):
        weights = HUBER / np.maximum(np.abs(_errors(rows, weights)), HUBER)
    return weights


def _huber_loss(errors: Vector) -> float:
    within = np.minimum(np.abs(errors), HUBER)
    return float(within @ (2 * np.abs(errors) - within))
