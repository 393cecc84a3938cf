"""The lag GPs: for each hour of the day an exact GP on past load, calendar and weather, run recursively.

Lags count hours on the wall clock, so that 18:00 follows 18:00 across a clock change.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter, solve
from app.forecasting.models.gp.features import columns
from app.forecasting.models.gp.lag_inputs import REACH, RECIPES, ExogenousInputs, Recipe
from app.forecasting.models.gp.matern import MaternLinear, Samples

EXPERT_SIZE = 730
"""Each GP holds about this many points, at a cubic cost. With a short history, neighbouring hours share one GP."""

SAMPLES, SAMPLE_SIZE = 8, 300
"""The shared hyperparameters are fitted on this many of the GPs, with this many points from each, to save time."""

EVALUATIONS = 12
"""A cold start evaluates the likelihood about this often. That is few, but each nightly step continues the search."""

HEADROOM = 3
"""The recursion may leave the last week's range by this many standard deviations, so that it cannot run away."""

OVERFILL = 1.1
"""A GP may exceed EXPERT_SIZE by this factor, because splitting the day further leaves each GP fewer points."""

LARGEST_TARGET = 5
"""Targets are clipped at this multiple of their usual size, so that a few wild hours cannot set the kernel."""

HUBER_ROUNDS = 3
"""Each round further weakens the pull of outliers, and costs one more solve."""


@dataclass(frozen=True)
class Expert:
    """The exact GP for one hour of the day, or for a few neighbouring hours."""

    inputs: Matrix
    """In float16, which halves the model's size. The fit sees them rounded too."""
    alpha: Vector


@dataclass(frozen=True)
class LagGP:
    recipe: str
    inputs: tuple[str, ...]
    kernel: MaternLinear
    usual: Vector
    """The mean of the target, by hour of the day."""
    experts: tuple[Expert, ...]

    @classmethod
    def fit(
        cls, name: str, exogenous: ExogenousInputs, z: Vector, known: Mask, previous: Self | None, cutoffs: list[int]
    ) -> tuple[Self, list[Self]]:
        """Learns from the known hours of z, whose gaps must be filled.

        It also returns, for each cutoff, the GP that knows only the hours before it. These cost little: in time order,
        the Cholesky factor of the earlier points is a corner of the whole one.
        """
        inputs, points = _points(RECIPES[name], exogenous, z, known)
        usual = points.mean_by_hour()
        shares = points.less(usual).shared_among_experts()
        day = int(exogenous.covariates.calendar.wall[-1]) // 24
        kernel = _fit_kernel(shares, len(inputs), previous.kernel if previous else None, day)
        experts = [_fit_expert(kernel, share, [len(z), *cutoffs]) for share in shares]
        whole, *earlier = (cls(name, inputs, kernel, usual, each) for each in zip(*experts, strict=True))
        return whole, earlier

    @cached_property
    def _means(self) -> list[Callable[[Matrix], Vector]]:
        return [self.kernel.mean(expert.inputs.astype(np.float32, copy=False), expert.alpha) for expert in self.experts]

    def one_step(self, exogenous: ExogenousInputs, z: Vector) -> Vector:
        """Forecasts each hour of z after the first REACH from the hours before it, in one pass."""
        hours = np.arange(len(exogenous.age))
        _, points = _points(RECIPES[self.recipe], exogenous, z[np.minimum(hours, len(z) - 1)], hours < len(z))
        expert, x = points.hour * len(self.experts) // 24, points.inputs.astype(np.float32)
        forecasts: Vector = z[REACH:] - points.target + self.usual[points.hour]
        for index, mean in enumerate(self._means):
            rows = expert == index
            forecasts[rows] += mean(x[rows])
        return forecasts

    def predict(self, exogenous: ExogenousInputs, z: Vector, origins: Integers, hours: Integers) -> Vector:
        """Forecasts each hour from its origin, knowing only z before that. Each forecast becomes the next one's input.

        There is a path for each origin. The paths are lined up at their midnights, so one GP serves all at each step.
        """
        recipe, wall = RECIPES[self.recipe], exogenous.covariates.calendar.wall
        if not len(hours):
            return np.empty(0)
        origin, path_of = np.unique(origins, return_inverse=True)
        first, last = wall[origin] % 24, np.zeros(len(origin), dtype=int)
        midnight = wall[origin] - first
        step_of = wall[hours] - midnight[path_of]
        np.maximum.at(last, path_of, step_of)
        steps = int(last.max()) + 1

        expected = recipe.expected(_by_wall_clock(exogenous.effects.sum(axis=1), wall))[wall - wall[0]]
        known, lags = columns(-expected, *recipe.outside(exogenous).values()), expected.shape[1]
        known[:, 0] += self.usual[wall % 24]
        rows = np.searchsorted(wall, midnight[:, None] + np.arange(steps), side="right") - 1
        past = np.pad(_by_wall_clock(np.pad(z, (0, len(wall) - len(z)), "edge"), wall), (24, steps), "edge")
        paths = sliding_window_view(past, REACH + steps)[midnight - wall[0] + 24].copy()
        lowest, highest = paths[:, :REACH].min(axis=1) - HEADROOM, paths[:, :REACH].max(axis=1) + HEADROOM
        for step in range(int(first.min()), steps):
            live = np.flatnonzero((first <= step) & (step <= last)) if len(origin) > 1 else slice(None)
            x = known[rows[live, step]]
            x[:, :lags] += paths[live, step : step + REACH] @ recipe.filters
            forecast = x[:, 0] + self._means[step % 24 * len(self.experts) // 24](x[:, 1:])
            paths[live, REACH + step] = np.minimum(np.maximum(forecast, lowest[live]), highest[live])
        forecasts: Vector = paths[path_of, REACH + step_of]
        return forecasts


@dataclass(frozen=True)
class _Points:
    """Training points, in time order."""

    time: Integers
    """Each point's index in the history."""
    hour: Integers
    """The local hour of the day."""
    inputs: Matrix
    """In float16, as they are stored."""
    target: Vector

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(self.time[rows], self.hour[rows], self.inputs[rows], self.target[rows])

    def mean_by_hour(self) -> Vector:
        return np.bincount(self.hour, self.target, 24) / np.maximum(np.bincount(self.hour, minlength=24), 1)

    def less(self, by_hour: Vector) -> Self:
        return replace(self, target=(self.target - by_hour[self.hour]).astype(np.float32))

    def shared_among_experts(self) -> list[Self]:
        """Splits the day into the fewest equal parts that each fit into one expert."""
        count = next((n for n in (1, 2, 3, 4, 6, 8, 12) if len(self.time) / n <= OVERFILL * EXPERT_SIZE), 24)
        return [self[self.hour * count // 24 == expert] for expert in range(count)]

    @cached_property
    def size(self) -> np.float32:
        """The root mean square of the target."""
        size: np.float32 = np.sqrt(np.sum(self.target**2) / max(len(self.target), 1)) + np.float32(1e-6)
        return size

    @cached_property
    def standardised(self) -> tuple[Matrix, Vector]:
        """The inputs, and the target in units of its size, so that all experts can share one kernel."""
        return self.inputs.astype(np.float32), np.clip(self.target / self.size, -LARGEST_TARGET, LARGEST_TARGET)


def _points(recipe: Recipe, exogenous: ExogenousInputs, z: Vector, known: Mask) -> tuple[tuple[str, ...], _Points]:
    """Returns the names of the inputs, and a point for each known hour that has all its lags."""
    wall, outside = exogenous.covariates.calendar.wall, recipe.outside(exogenous)
    t = np.flatnonzero(known[REACH:]) + REACH
    pattern = _by_wall_clock(exogenous.effects.sum(axis=1), wall)
    lagged = (recipe.lagged(_by_wall_clock(z, wall)) - recipe.expected(pattern))[wall[t] - wall[0]]
    inputs = columns(lagged[:, 1:], columns(*outside.values())[t]).astype(np.float16)
    return (*recipe.lags, *recipe.residual_lags, *outside), _Points(t, wall[t] % 24, inputs, z[t] - lagged[:, 0])


def _fit_kernel(shares: list[_Points], inputs: int, previous: MaternLinear | None, day: int) -> MaternLinear:
    """A warm start takes one step, and a cold one a search and two steps. The day seeds each one's fresh samples."""
    data = [share.standardised for share in shares]
    if previous:
        return previous.stepped(_samples(data, day))
    kernel = MaternLinear.first_guess(inputs).optimised(_samples(data, day), EVALUATIONS)
    return kernel.stepped(_samples(data, day + 1)).stepped(_samples(data, day + 2))


def _fit_expert(kernel: MaternLinear, points: _Points, ends: list[int]) -> list[Expert]:
    """Returns the expert that knows the points before each end. Only the first, which knows them all, is stored."""
    x, y = points.standardised
    whole, *earlier = (points.size * alpha for alpha in _alphas(kernel, x, y, np.searchsorted(points.time, ends)))
    return [Expert(points.inputs, whole), *(Expert(x[: len(alpha)], alpha) for alpha in earlier)]


def _by_wall_clock(z: Vector, wall: Integers) -> Vector:
    """Returns z by local hour, after REACH hours of padding."""
    hours = np.searchsorted(wall, np.arange(wall[0] - REACH, wall[-1] + 1), side="right") - 1
    return z[np.maximum(hours, 0)].astype(np.float32)


def _samples(data: Samples, seed: int) -> Samples:
    random = np.random.default_rng(seed)
    filled = [(x, y) for x, y in data if len(y)]
    every = max(1, len(filled) // SAMPLES)
    picks = [(x, y, random.permutation(len(y))[:SAMPLE_SIZE]) for x, y in filled[seed % every :: every]]
    return [(x[rows], y[rows]) for x, y, rows in picks]


def _alphas(kernel: MaternLinear, x: Matrix, y: Vector, counts: Integers) -> list[Vector]:
    """K⁻¹y for each count of leading points, under Huber's loss: a point pulls with at most one noise deviation."""
    if not len(y):
        return [y for _ in counts]
    factor, noise, alphas = cholesky_with_jitter(kernel.with_noise(x)), kernel.variances[2], []
    for count in counts:
        tempered, leading = y, np.arange(len(y)) < count
        for _ in range(HUBER_ROUNDS):
            fitted = tempered - noise * solve(factor, tempered, leading)
            tempered = fitted + np.clip(y - fitted, -(noise**0.5), noise**0.5)
        alphas.append(solve(factor, tempered, leading)[:count])
    return alphas
