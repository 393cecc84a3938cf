"""Describes how load varies within the hour. Models forecast hourly means, and peaks of shorter intervals need this."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix
from app.domain.readings import Readings
from app.domain.time import HOUR
from app.forecasting.inputs.fine import TooCoarse
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

FEWEST_DAYS = 3
"""A forecast needs this many days of fine readings to borrow from, so that one odd day does not shape every path."""

MOST_MISSING_HOURS = 2
"""A day with more missing hours is not borrowed from, because they count as flat and would lower the peaks."""


@dataclass(frozen=True)
class WithinHour:
    """Holds how far each interval lay from its hour's mean. A forecast borrows these departures from recent days."""

    measured: Matrix
    """A row for each past hour of the timeline, and a column for each interval. Unknown values are NaN."""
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
        means /= timeline.rescaling.factors(timeline.start, len(means))[:, None]
        means[np.isnan(timeline.load)] = np.nan
        measured = means - means.mean(axis=1, keepdims=True)
        wall = timeline.calendar.wall[: len(measured)][-CONTEXT_HOURS:]
        days = np.full((24, measured.shape[1], wall[-1] // 24 - wall[0] // 24 + 1), np.nan)
        days[wall % 24, :, wall // 24 - wall[0] // 24] = measured[-CONTEXT_HOURS:]
        whole = np.isnan(days[:, 0]).sum(axis=0) <= MOST_MISSING_HOURS
        if whole.sum() < FEWEST_DAYS:
            raise TooCoarse
        return cls(measured, np.nan_to_num(days[:, :, whole]).astype(np.float32))

    @property
    def seconds(self) -> int:
        return HOUR // int(self.days.shape[1])

    def added_to(self, paths: Matrix, hours: Integers, past: slice) -> Matrix:
        """Turns a day's hourly paths into a row for each interval. The leading `past` hours keep what was measured."""
        borrowed = self.days[hours][:, :, np.arange(paths.shape[1]) % self.days.shape[2]]
        measured = self.measured[past, :, None]
        borrowed[: len(measured)] = np.where(np.isnan(measured), borrowed[: len(measured)], measured)
        fine: Matrix = (paths[:, None] + borrowed).reshape(-1, paths.shape[1])
        return fine
