"""Scores forecasts against the load that was then measured."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector

NEAR_ZERO = 0.02
"""Percentage errors are left out if the load comes closer to zero than this share of its mean size."""


@dataclass(frozen=True)
class Scores:
    count: int
    mae: float | None = None
    rmse: float | None = None
    mse: float | None = None
    mpe: float | None = None
    mape: float | None = None
    coverage: float | None = None
    winkler: float | None = None


@dataclass(frozen=True)
class Totals:
    """The sums that scores are made from. They can be added, so a long series need not be kept to be scored."""

    count: int = 0
    size: float = 0
    absolute_error: float = 0
    squared_error: float = 0
    relative_error: float = 0
    absolute_relative_error: float = 0
    held: int = 0
    winkler: float = 0
    lowest: float = math.inf
    highest: float = -math.inf

    def __add__(self, other: "Totals") -> "Totals":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["lowest"], sums["highest"] = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return Totals(**sums)

    def scores(self) -> Scores:
        if not (count := self.count):
            return Scores(0)
        clear_of_zero = max(self.lowest, -self.highest) > NEAR_ZERO * self.size / count
        return Scores(
            count=count,
            mae=self.absolute_error / count,
            rmse=math.sqrt(self.squared_error / count),
            mse=self.squared_error / count,
            mpe=100 * self.relative_error / count if clear_of_zero else None,
            mape=100 * self.absolute_relative_error / count if clear_of_zero else None,
            coverage=self.held / count,
            winkler=self.winkler / count,
        )


@dataclass(frozen=True)
class Outcomes:
    """Forecast values beside the actual ones, which are NaN where unknown or flagged."""

    time: Integers
    lead: Integers
    actual: Vector
    median: Vector
    lower: Vector
    upper: Vector

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = ([np.empty(0, dtype=int), *(getattr(part, field.name) for part in parts)] for field in fields(cls))
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, rows: Mask | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def by_lead(self) -> dict[int, Self]:
        order = np.argsort(self.lead, kind="stable")
        leads, firsts = np.unique(self.lead[order], return_index=True)
        return {lead: self[rows] for lead, rows in zip(leads.tolist(), np.split(order, firsts[1:]), strict=False)}

    def scores(self, level: float) -> Scores:
        return self.totals(level).scores()

    def totals(self, level: float) -> Totals:
        known = self[np.isfinite(self.actual)]
        actual, error = known.actual, known.actual - known.median
        if not len(actual):
            return Totals()
        relative = error[actual != 0] / actual[actual != 0]
        missed = np.maximum(np.maximum(known.lower - actual, actual - known.upper), 0)
        return Totals(
            count=len(actual),
            size=float(np.abs(actual).sum()),
            absolute_error=float(np.abs(error).sum()),
            squared_error=float((error**2).sum()),
            relative_error=float(relative.sum()),
            absolute_relative_error=float(np.abs(relative).sum()),
            held=int((missed <= 1e-6 * np.abs(actual)).sum()),  # forecasts hold six digits
            winkler=float((known.upper - known.lower + 2 / (1 - level) * missed).sum()),
            lowest=float(actual.min()),
            highest=float(actual.max()),
        )
