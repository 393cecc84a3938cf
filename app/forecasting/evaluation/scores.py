"""Scores forecasts against the load that was then measured."""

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
        known = self[np.isfinite(self.actual)]
        actual, error = known.actual, known.actual - known.median
        if not len(actual):
            return Scores(0)
        clear_of_zero = (actual * np.sign(actual[0])).min() > NEAR_ZERO * np.abs(actual).mean()
        missed = np.maximum(np.maximum(known.lower - actual, actual - known.upper), 0)
        return Scores(
            count=len(actual),
            mae=float(np.abs(error).mean()),
            rmse=float(np.sqrt((error**2).mean())),
            mse=float((error**2).mean()),
            mpe=float(100 * (error / actual).mean()) if clear_of_zero else None,
            mape=float(100 * np.abs(error / actual).mean()) if clear_of_zero else None,
            coverage=float((missed <= 1e-6 * np.abs(actual)).mean()),  # forecasts hold six digits
            winkler=float((known.upper - known.lower + 2 / (1 - level) * missed).mean()),
        )
