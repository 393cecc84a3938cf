"""What load does within the hour, for the peaks of shorter intervals."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, WithJsonSchema

from app.domain.arrays import Integers, Matrix
from app.domain.readings import Readings
from app.domain.time import HOUR
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

FEWEST_DAYS = 3
INTERVALS = (5, 10, 15, 20, 30, 60)


def _check_interval(minutes: int) -> int:
    if minutes not in INTERVALS:
        raise ValueError(f"use one of {', '.join(map(str, INTERVALS))}")
    return minutes


IntervalMinutes = Annotated[
    int, AfterValidator(_check_interval), WithJsonSchema({"type": "integer", "enum": [*INTERVALS]})
]


class TooCoarse(ValueError):
    """The recent readings are longer than the interval that was asked for."""


@dataclass(frozen=True)
class WithinHour:
    """How far each interval lay from its hour's mean. A forecast borrows that from recent days."""

    measured: Matrix
    """A row for each past hour of the timeline, and a column an interval. NaN where unknown."""
    days: Matrix
    """The same for whole recent days: by hour of the day, interval and day."""

    @classmethod
    def none(cls, timeline: Timeline) -> Self:
        return cls(np.zeros((len(timeline.load), 1)), np.zeros((24, 1, 1)))

    @classmethod
    def of(cls, readings: Readings, timeline: Timeline, seconds: int) -> Self:
        if seconds == HOUR:
            return cls.none(timeline)
        means = readings.known_between(timeline.start, timeline.origin).by_interval(
            timeline.start, len(timeline.load), seconds
        )
        means[np.isnan(timeline.load)] = np.nan
        measured = means - means.mean(axis=1, keepdims=True)
        wall = timeline.calendar.wall[: len(measured)][-CONTEXT_HOURS:]
        days = np.full((24, measured.shape[1], wall[-1] // 24 - wall[0] // 24 + 1), np.nan)
        days[wall % 24, :, wall // 24 - wall[0] // 24] = measured[-CONTEXT_HOURS:]
        whole = np.isnan(days[:, 0]).sum(axis=0) <= 2
        if whole.sum() < FEWEST_DAYS:
            raise TooCoarse
        return cls(measured, np.nan_to_num(days[:, :, whole]).astype(np.float32))

    @property
    def seconds(self) -> int:
        return HOUR // int(self.days.shape[1])

    def added_to(self, paths: Matrix, hours: Integers, past: slice) -> Matrix:
        """One day's paths, a row an interval. They begin with the `past` hours, which keep what was measured."""
        borrowed = self.days[hours][:, :, np.arange(paths.shape[1]) % self.days.shape[2]]
        measured = self.measured[past, :, None]
        borrowed[: len(measured)] = np.where(np.isnan(measured), borrowed[: len(measured)], measured)
        fine: Matrix = (paths[:, None] + borrowed).reshape(-1, paths.shape[1])
        return fine
