"""The lag GPs: for each hour of the day an exact GP on past load, calendar and weather, run recursively."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.gp.conditions import Conditions
from app.forecasting.gp.core import cholesky_with_jitter, solve
from app.forecasting.gp.features import columns
from app.forecasting.gp.lag_inputs import REACH, RECIPES
from app.forecasting.gp.matern import MaternLinear

EXPERT_SIZE = 730
"""Points in each GP. With a short history, neighbouring hours share one to come near this."""

SAMPLES, SAMPLE_SIZE = 8, 300
"""The hyperparameters are shared, and so many points from so many of the GPs settle them."""

COLD_EVALUATIONS, WARM_EVALUATIONS = 22, 4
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
    def fit(cls, name: str, conditions: Conditions, z: Vector, known: Mask, previous: Self | None) -> Self:
        """z has no gaps, but only its known hours are learnt."""
        recipe = RECIPES[name]
        outside = recipe.outside(conditions)
        t = np.flatnonzero(known[REACH:]) + REACH
        wall = conditions.calendar.wall
        lagged = sliding_window_view(_by_wall_clock(z, wall), REACH)[wall[t] - wall[0]] @ recipe.filters
        x = columns(lagged[:, 1:], columns(*outside.values())[t]).astype(np.float16).astype(np.float32)
        hour, target = conditions.calendar.hour[t], z[t] - lagged[:, 0]
        usual = np.bincount(hour, target, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
        target -= usual[hour]

        count = next(n for n in (1, 2, 3, 4, 6, 8, 12, 24) if n == 24 or len(t) / n <= 1.1 * EXPERT_SIZE)
        members = [np.flatnonzero(hour * count // 24 == expert) for expert in range(count)]
        sizes = [np.sqrt(np.sum(target[rows] ** 2) / max(len(rows), 1)) + 1e-6 for rows in members]
        data = [(x[rows], np.clip(target[rows] / size, -5, 5)) for rows, size in zip(members, sizes, strict=True)]

        inputs = (*recipe.lags, *outside)
        if previous and previous.inputs == inputs:
            kernel = previous.kernel.optimised(_samples(data), WARM_EVALUATIONS)
        else:
            kernel = MaternLinear.first_guess(len(inputs)).optimised(_samples(data), COLD_EVALUATIONS)
        experts = tuple(_expert(kernel, a, size * b) for (a, b), size in zip(data, sizes, strict=True))
        return cls(name, inputs, kernel, usual, experts)

    def predict(self, conditions: Conditions, past: Vector, horizon: int) -> Vector:
        """The last hours of `conditions`, after a past without gaps. Each forecast becomes the next one's input."""
        recipe = RECIPES[self.recipe]
        filters, outside = recipe.filters, columns(*recipe.outside(conditions).values())[-horizon:]
        wall = conditions.calendar.wall[-len(past) - horizon :]
        z, forecast = _by_wall_clock(np.pad(past, (0, horizon), "edge"), wall), np.empty(horizon)
        lowest, highest = past[-REACH:].min() - HEADROOM, past[-REACH:].max() + HEADROOM
        for lead, (hour, at) in enumerate(zip(wall[-horizon:] % 24, wall[-horizon:] - wall[0], strict=True)):
            expert = self.experts[hour * len(self.experts) // 24]
            lagged = z[at : at + REACH] @ filters
            x = np.concatenate([lagged[1:], outside[lead]])[None]
            departure = self.kernel(x, expert.inputs.astype(np.float32))[0] @ expert.alpha
            z[REACH + at :] = forecast[lead] = min(max(lagged[0] + self.usual[hour] + departure, lowest), highest)
        return forecast


def _by_wall_clock(z: Vector, wall: Integers) -> Vector:
    """By local hour, after REACH hours of padding, so that 18:00 follows 18:00 across a clock change."""
    hours = np.searchsorted(wall, np.arange(wall[0] - REACH, wall[-1] + 1), side="right") - 1
    return z[np.maximum(hours, 0)].astype(np.float32)


def _samples(data: list[tuple[Matrix, Vector]]) -> list[tuple[Matrix, Vector]]:
    random = np.random.default_rng(0)
    filled = [(x, y) for x, y in data if len(y)]
    picks = [(x, y, random.permutation(len(y))[:SAMPLE_SIZE]) for x, y in filled[:: max(1, len(filled) // SAMPLES)]]
    return [(x[rows], y[rows]) for x, y, rows in picks]


def _expert(kernel: MaternLinear, x: Matrix, y: Vector) -> Expert:
    alpha = solve(cholesky_with_jitter(kernel.with_noise(x)), y) if len(y) else y
    return Expert(x.astype(np.float16), alpha)
