"""The distribution of each coming hour's load."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, WithJsonSchema

from app.domain.arrays import Matrix, Vector

PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
SCORES = np.array([NormalDist().inv_cdf(probability) for probability in PROBABILITIES])

MOST_PROBABILITIES = 199
"""One request may ask for this many quantiles, which allows steps of half a percent."""
MEDIAN = len(PROBABILITIES) // 2


@dataclass(frozen=True)
class Quantiles:
    table: Matrix
    """The table has a row for each hour and a column for each of PROBABILITIES, in float32, as it is stored."""

    @classmethod
    def of(cls, table: Matrix, *, never_negative: bool) -> Self:
        return cls((np.maximum(table, 0) if never_negative else table).astype(np.float32))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, hours: slice) -> Self:
        return type(self)(self.table[hours])

    @property
    def sound(self) -> bool:
        return bool(np.isfinite(self.table).all() and (np.diff(self.table) >= 0).all())

    @property
    def sd(self) -> Vector:
        """The standard deviation of a Gaussian that has the same 10% and 90% quantiles."""
        low, high = np.searchsorted(PROBABILITIES, [0.1, 0.9])
        sd: Vector = (self.table[:, high].astype(float) - self.table[:, low]) / (SCORES[high] - SCORES[low])
        return sd

    def at(self, probability: float) -> Vector:
        return self.at_scores(np.full((len(self), 1), NormalDist().inv_cdf(probability)))[:, 0]

    def at_scores(self, scores: Matrix) -> Matrix:
        """Returns the load at each hour's row of normal scores. It is linear in the score, so quantiles never cross."""
        table, knots = self.table.astype(scores.dtype), SCORES.astype(scores.dtype)
        left = np.searchsorted(knots[1:-1], scores)
        rows = np.arange(len(table))[:, None]
        values = table[rows, left] + (scores - knots[left]) * (np.diff(table) / np.diff(knots))[rows, left]
        return np.maximum(values, np.where(table[:, :1] >= 0, 0, -np.inf), dtype=scores.dtype)

    def of_paths(self, scores: Matrix) -> Matrix:
        """Returns the same as `at_scores`. Summing the straight pieces is quicker for many scores than finding each."""
        knots = SCORES.astype(np.float32)
        slopes, edges = np.diff(self.table) / np.diff(knots), np.r_[-np.inf, knots[1:-1], np.inf].astype(np.float32)
        values, piece = np.repeat(self.table[:, [MEDIAN]], scores.shape[1], axis=1), np.empty_like(scores)
        for index, (low, high) in enumerate(pairwise(edges)):
            np.clip(scores, low, high, out=piece)
            piece -= high if index < MEDIAN else low
            piece *= slopes[:, [index]]
            values += piece
        return np.maximum(values, np.where(self.table[:, :1] >= 0, 0, -np.inf), dtype=np.float32)

    def interval(self, level: float) -> tuple[Vector, Vector]:
        return self.at((1 - level) / 2), self.at((1 + level) / 2)


def six_digits(value: float) -> float:
    """Rounds to the six significant digits that float32 holds."""
    return float(f"{value:.6g}")


def rounded(values: Vector) -> list[float]:
    return list(map(six_digits, values.tolist()))


def check_probability(value: float) -> float:
    if not 1e-9 < value < 1 - 1e-9:
        raise ValueError(f"{value:g} is not a probability: give a number between 0 and 1, such as 0.95")
    return value


Probability = Annotated[
    float,
    AfterValidator(check_probability),
    WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}),
]


def parse_probabilities(text: str) -> tuple[float, ...]:
    try:
        values = sorted({float(part) for part in text.split(",")})
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a list of numbers such as 0.1,0.9") from None
    if len(values) > MOST_PROBABILITIES:
        raise ValueError(f"the list has over {MOST_PROBABILITIES} probabilities: ask for fewer")
    return tuple(map(check_probability, values))
