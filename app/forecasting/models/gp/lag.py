"""The lag GPs: for each hour of the day an exact GP on past load, calendar and weather, run recursively.

Lags count hours on the wall clock, so that 18:00 follows 18:00 across a clock change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.algebra import cholesky_with_jitter, solve
from app.forecasting.models.gp.features import columns
from app.forecasting.models.gp.lag_inputs import REACH, RECIPES, ExogenousInputs
from app.forecasting.models.gp.matern import MaternLinear, Samples

EXPERT_SIZE = 730
"""Points in each GP. With a short history, neighbouring hours share one to come near this."""

SAMPLES, SAMPLE_SIZE = 8, 300
"""The hyperparameters are shared, and so many points from so many of the GPs settle them."""

EVALUATIONS = 12
HEADROOM = 3
"""Standard deviations by which the recursion may leave the range of the last week, so that it cannot run away."""


@dataclass(frozen=True)
class Expert:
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
        """z has no gaps, but only its known hours are learnt.

        Also returns the GP that knows only the hours before each cutoff. Those come almost free: in time order, the
        Cholesky factor of the earlier points is a corner of the whole one.
        """
        recipe, wall = RECIPES[name], exogenous.covariates.calendar.wall
        outside, t = recipe.outside(exogenous), np.flatnonzero(known[REACH:]) + REACH
        pattern = _by_wall_clock(exogenous.effects.sum(axis=1), wall)
        lagged = (recipe.lagged(_by_wall_clock(z, wall)) - recipe.expected(pattern))[wall[t] - wall[0]]
        stored = columns(lagged[:, 1:], columns(*outside.values())[t]).astype(np.float16)
        x, hour, target = stored.astype(np.float32), wall[t] % 24, z[t] - lagged[:, 0]
        usual = np.bincount(hour, target, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
        target = (target - usual[hour]).astype(np.float32)

        count = next(n for n in (1, 2, 3, 4, 6, 8, 12, 24) if n == 24 or len(t) / n <= 1.1 * EXPERT_SIZE)
        members = [np.flatnonzero(hour * count // 24 == expert) for expert in range(count)]
        sizes = [np.sqrt(np.sum(target[rows] ** 2) / max(len(rows), 1)) + np.float32(1e-6) for rows in members]
        data = [(x[rows], np.clip(target[rows] / size, -5, 5)) for rows, size in zip(members, sizes, strict=True)]

        inputs = (*recipe.lags, *recipe.residual_lags, *outside)
        day = int(wall[-1]) // 24
        kernel = (
            previous.kernel
            if previous
            else MaternLinear.first_guess(len(inputs)).optimised(_samples(data, day), EVALUATIONS)
        )
        for seed in [day] if previous else [day + 1, day + 2]:
            kernel = kernel.stepped(_samples(data, seed))
        experts = []
        for (a, b), size, rows in zip(data, sizes, members, strict=True):
            alphas = _alphas(kernel, a, b, np.searchsorted(t[rows], [len(z), *cutoffs]))
            experts.append(
                [
                    Expert(stored[rows], size * alphas[0]),
                    *(Expert(a[: len(alpha)], size * alpha) for alpha in alphas[1:]),
                ]
            )
        whole, *earlier = (cls(name, inputs, kernel, usual, each) for each in zip(*experts, strict=True))
        return whole, earlier

    @cached_property
    def _means(self) -> list[Callable[[Matrix], Vector]]:
        return [self.kernel.mean(expert.inputs.astype(np.float32, copy=False), expert.alpha) for expert in self.experts]

    def predict(self, exogenous: ExogenousInputs, z: Vector, origins: Integers, hours: Integers) -> Vector:
        """Each of the hours from its origin, knowing z before that. Each forecast becomes the next one's input.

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


def _by_wall_clock(z: Vector, wall: Integers) -> Vector:
    """By local hour, after REACH hours of padding."""
    hours = np.searchsorted(wall, np.arange(wall[0] - REACH, wall[-1] + 1), side="right") - 1
    return z[np.maximum(hours, 0)].astype(np.float32)


def _samples(data: Samples, seed: int) -> Samples:
    random = np.random.default_rng(seed)
    filled = [(x, y) for x, y in data if len(y)]
    every = max(1, len(filled) // SAMPLES)
    picks = [(x, y, random.permutation(len(y))[:SAMPLE_SIZE]) for x, y in filled[seed % every :: every]]
    return [(x[rows], y[rows]) for x, y, rows in picks]


def _alphas(kernel: MaternLinear, x: Matrix, y: Vector, counts: Integers) -> list[Vector]:
    """K⁻¹y for so many leading points, under Huber's loss: a point pulls with at most one noise deviation."""
    if not len(y):
        return [y for _ in counts]
    factor, noise, alphas = cholesky_with_jitter(kernel.with_noise(x)), kernel.variances[2], []
    for count in counts:
        tempered, leading = y, np.arange(len(y)) < count
        for _ in range(3):
            fitted = tempered - noise * solve(factor, tempered, leading)
            tempered = fitted + np.clip(y - fitted, -(noise**0.5), noise**0.5)
        alphas.append(solve(factor, tempered, leading)[:count])
    return alphas
