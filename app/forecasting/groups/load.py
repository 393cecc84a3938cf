"""A group's measured load. It is known only where that of every member is, so no member ever counts as zero."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.readings import Readings
from app.domain.time import HOUR, INTERVALS, MINUTE, Instant
from app.domain.weather import NO_VERSIONS
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.stored import StoredData

STEPS = np.array(INTERVALS) * MINUTE
CELLS = HOUR // int(STEPS[0])
"""Every step is a whole number of the shortest, so members are added in this many cells an hour."""

DIGITS = 12
"""A sum keeps this many digits, which is more than a meter gives and fewer than adding in double precision spoils."""


class Total:
    """Adds members' readings one by one. Each hour keeps the shortest step that all of them allow."""

    def __init__(self, start: Instant, hours: int) -> None:
        self._start, self._cells, self._steps = start, np.zeros((hours, CELLS)), np.full(hours, STEPS[0])

    def add(self, readings: Readings, factor: float) -> None:
        hours = len(self._steps)
        hour, longest = (readings.start - self._start) // HOUR, np.zeros(hours, dtype=np.int64)
        inside = (hour >= 0) & (hour < hours)
        np.maximum.at(longest, hour[inside], readings.seconds[inside])
        steps = STEPS[np.searchsorted(STEPS[:-1], np.where(longest, longest, HOUR))]
        for step in np.unique(steps).tolist():
            means = readings.finished(self._start, hours, step)[steps == step]
            self._cells[steps == step] += factor * np.repeat(means, CELLS * step // HOUR, axis=1)
        self._steps = np.lcm(self._steps, steps)

    @property
    def readings(self) -> Readings:
        parts = [Readings(self._steps[:0], self._steps[:0], np.empty(0))]
        for step in np.unique(self._steps).tolist():
            hours = np.flatnonzero(self._steps == step)
            values = self._cells[hours].reshape(-1, CELLS * step // HOUR).mean(axis=1)
            starts = (self._start + HOUR * hours[:, None] + np.arange(0, HOUR, step)).ravel()
            parts.append(Readings(starts, np.full(len(starts), step), _tidy(values))[np.isfinite(values)])
        return Readings.joined(*parts)


def _tidy(sums: Vector) -> Vector:
    """Drops the digits that only binary arithmetic has added, so that 0.1 and 0.2 make 0.3."""
    scale = 10 ** (DIGITS - np.ceil(np.log10(np.fmax(np.abs(sums), 1))))
    tidy: Vector = np.round(sums * scale) / scale
    return tidy


@dataclass(frozen=True, kw_only=True)
class GroupData(StoredData):
    """The sum of some members' stored load. An hour has a flag if any member's has, and is never flagged afresh."""

    start: Instant
    means: Vector
    flags: Integers

    @classmethod
    def of(cls, place: Place, members: Iterable[tuple[StoredData, float]], start: Instant, hours: int) -> Self:
        """Each member comes with the factor that converts it to the group's unit."""
        total, means, flags = Total(start, hours), np.zeros(hours), np.zeros(hours, dtype=np.int64)
        for stored, factor in members:
            own_means, own_flags = stored.flagged_load(start, hours)
            total.add(stored.readings, factor)
            means, flags = means + factor * own_means, np.where(flags, flags, own_flags)
        return cls(place, start, total.readings, NO_VERSIONS, (), start=start, means=means, flags=flags)

    def flagged_load(self, start: Instant, hours: int) -> tuple[Vector, Integers]:
        at = (start - self.start) // HOUR + np.arange(hours)
        at[(at < 0) | (at >= len(self.means))] = -1
        return np.r_[self.means, np.nan][at], np.r_[self.flags, 0][at]
