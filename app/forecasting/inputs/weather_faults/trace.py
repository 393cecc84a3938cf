"""One weather variable's stored values, in the form that the checks work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.time import DAY, HOUR, Instant
from app.domain.weather import OBSERVED

RECENT = 28 * DAY
"""A value is compared with those of this long before it. More would span more kinds of weather, but also of season."""

LONGEST_STEP = 3 * HOUR
"""A gap counts as this long at most, so that equal values on both sides of it are not taken for a long run."""


@dataclass(frozen=True)
class Trace:
    """The observations in the order of time, followed by each issue of the forecast in the same order."""

    time: Integers
    issued_at: Integers
    value: Vector
    slot: Integers
    """Numbers the distinct times in their order, so that values for the same time can be matched without a search."""

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(self.time[rows], self.issued_at[rows], self.value[rows], self.slot[rows])

    @cached_property
    def observations(self) -> int:
        """The number of rows that come before the forecasts."""
        return int(np.searchsorted(self.issued_at, OBSERVED, side="right"))

    @cached_property
    def on_top(self) -> Integers:
        """The row that is used for each time, in the order of time: the observation, or else the newest forecast."""
        rows = np.full(self.slot.max(initial=0) + 1, -1)
        np.maximum.at(rows, self.slot, np.arange(len(self)))
        rows[self.slot[: self.observations]] = np.arange(self.observations)
        return rows[rows >= 0]

    def shares_a_time_with(self, rows: Mask | Integers) -> Mask:
        taken = np.zeros(self.slot.max(initial=0) + 1, dtype=bool)
        taken[self.slot[rows]] = True
        return taken[self.slot]

    def batches(self, seconds: int) -> "Batches":
        """Groups the forecasts by issue, and the observations into spans of that length which end with the last one."""
        observed, keys = self.time[: self.observations], self.issued_at.copy()
        keys[: len(observed)] = -((observed.max(initial=0) - observed) // seconds)
        return self._cut(keys[1:] != keys[:-1])

    def runs(self, values: Vector | Mask) -> "Batches":
        """Groups the consecutive rows of one issue, or of the observations, that have equal `values`."""
        return self._cut((values[1:] != values[:-1]) | (self.issued_at[1:] != self.issued_at[:-1]))

    def _cut(self, changes: Mask) -> "Batches":
        edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        first, stop = edges[:-1], edges[1:]
        elapsed = np.concatenate([[0], np.minimum(self.time[1:] - self.time[:-1], LONGEST_STEP).cumsum()])
        return Batches(first, stop - first, (elapsed[stop - 1] - elapsed[first]) / HOUR + 1)


@dataclass(frozen=True)
class Batches:
    """Consecutive rows of a Trace that are judged together."""

    first: Integers
    sizes: Integers
    hours: Vector

    def mean(self, values: Vector | Mask) -> Vector:
        means: Vector = np.add.reduceat(values.astype(float), self.first) / self.sizes
        return means

    def rows(self, chosen: Mask) -> Mask:
        return np.repeat(chosen, self.sizes)


@dataclass(frozen=True)
class Normal:
    """What a model's climate expects of a variable, by the hour. It is NaN in seasons that the model has not seen."""

    start: Instant
    mean: Vector
    spread: Vector

    def at(self, time: Integers) -> tuple[Vector, Vector]:
        hour = (time - self.start) // HOUR
        return self.mean.take(hour, mode="clip"), self.spread.take(hour, mode="clip")
