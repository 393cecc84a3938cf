"""The distribution of each coming hour's load."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, WithJsonSchema

from app.domain.arrays import Matrix, Vector

PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
SCORES = np.array([NormalDist().inv_cdf(probability) for probability in PROBABILITIES])


@dataclass(frozen=True)
class Quantiles:
    table: Matrix
    """A row an hour and a column for each of PROBABILITIES, in float32, as it is stored."""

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

    def at(self, probability: float) -> Vector:
        """Linear in the normal score between the table's columns and beyond them, so quantiles never cross."""
        score = NormalDist().inv_cdf(probability)
        right = int(np.clip(np.searchsorted(SCORES, score), 1, len(SCORES) - 1))
        share = (score - SCORES[right - 1]) / (SCORES[right] - SCORES[right - 1])
        low, high = self.table[:, right - 1 : right + 1].astype(float).T
        values: Vector = low + share * (high - low)
        return np.where(self.table[:, 0] >= 0, np.maximum(values, 0), values)

    def interval(self, level: float) -> tuple[Vector, Vector]:
        return self.at((1 - level) / 2), self.at((1 + level) / 2)


def rounded(values: Vector) -> list[float]:
    """To the six digits that float32 holds."""
    return [float(f"{value:.6g}") for value in values.tolist()]


def check_probability(value: float) -> float:
    if not 1e-9 < value < 1 - 1e-9:
        raise ValueError(f"{value:g} is no probability: give a share between 0 and 1, such as 0.95")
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
    if len(values) > 199:
        raise ValueError("there are over 199 of them: ask for fewer")
    return tuple(map(check_probability, values))
