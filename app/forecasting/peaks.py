"""Forecasts each local day's peak from simulated paths, because the peak of the median curve would be too low."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.time import HOUR, Instant
from app.forecasting import safeguards
from app.forecasting.distribution.joint import sample_paths
from app.forecasting.inputs.calendar import EPOCH
from app.forecasting.inputs.days import day_starts
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.models.interface import Model, Prediction
from app.forecasting.subhourly.peak_shapes import WithinHour

MOST_DAYS = 7


@dataclass(frozen=True)
class Day:
    date: date
    highest: Vector
    """The day's highest load on each simulated path."""
    lowest: Vector
    time: Instant
    """The interval that most often holds the peak."""
    energy: float

    def peak(self, probability: float) -> float:
        return float(np.quantile(self.highest, probability))

    @property
    def trough(self) -> float:
        return float(np.median(self.lowest))

    def with_measured(self, times: Integers, values: Vector) -> Self:
        """Returns the day whose extremes include these intervals, which were measured after the origin."""
        if not len(values):
            return self
        time = int(times[values.argmax()]) if values.max() > self.peak(0.5) else self.time
        highest, lowest = np.maximum(self.highest, values.max()), np.minimum(self.lowest, values.min())
        return replace(self, highest=highest, lowest=lowest, time=time)

    def probability_over(self, limit: float | None) -> float | None:
        return None if limit is None else float(np.mean(self.highest > np.float32(limit)))

    def probability_under(self, limit: float | None) -> float | None:
        return None if limit is None else float(np.mean(self.lowest < np.float32(limit)))


@dataclass(frozen=True)
class Peaks:
    days: list[Day]
    hourly: safeguards.Served
    from_daily_model: bool


def forecast_peaks(hourly: Model | None, daily: Model | None, timeline: Timeline, within_hour: WithinHour) -> Peaks:
    """Forecasts each day from the origin's to the end of the timeline. Today's measured hours count too.

    A `daily` model gives only the height of peaks. Their times, the troughs and the energy come from the `hourly` one.
    """
    today = starts_of_days(timeline)[0]
    first = max(int(today), len(timeline.load) - timeline.silent_hours)  # today's hours that are late are forecast too
    context = hourly.context_hours if hourly else CONTEXT_HOURS
    served = safeguards.serve(hourly, timeline.rewound(first, len(timeline.calendar) - first, context))
    coming = sample_paths(served.prediction.quantiles, served.prediction.correlation)
    measured = measured_load(timeline, first)[today:]
    paths = np.vstack([np.tile(measured[:, None].astype(np.float32), coming.shape[1]), coming])
    by_day = safeguards.attempt(daily, timeline) if daily else None
    return Peaks(days_of(timeline, paths, first, within_hour, by_day), served, from_daily_model=by_day is not None)


def starts_of_days(timeline: Timeline) -> Integers:
    """The first hour of each local day, from that of the origin on."""
    starts = day_starts(timeline.calendar)
    return starts[np.searchsorted(starts, len(timeline.load), side="right") - 1 :]


def days_of(
    timeline: Timeline, paths: Matrix, first: int, within_hour: WithinHour, by_day: Prediction | None = None
) -> list[Day]:
    """The paths begin with the origin's day. Their hours before `first` were measured."""
    starts, days = starts_of_days(timeline), []
    for index, (start, stop) in enumerate(zip(starts, [*starts[1:], len(timeline.calendar)], strict=True)):
        hours, past = paths[start - starts[0] : stop - starts[0]], slice(start, max(start, first))
        fine = within_hour.added_to(hours, timeline.calendar.hour[start:stop], past)
        day = _day(timeline, int(start), hours, fine, within_hour.seconds)
        if by_day:
            moved = timeline.transferred[(day.time - timeline.start) // HOUR]
            highest = _daily_paths(by_day)[index] + moved + day.highest - hours.max(axis=0)
            so_far = fine[: (past.stop - past.start) * HOUR // within_hour.seconds].max(initial=-np.inf, axis=0)
            day = replace(day, highest=np.maximum(highest, so_far))
        days.append(day)
    return days


def measured_load(timeline: Timeline, hours: int) -> Vector:
    """Returns the measured load with its gaps interpolated, so that they count towards the energy but add no peak."""
    load = timeline.load[:hours] + timeline.transferred[:hours]
    known = np.flatnonzero(np.isfinite(load))
    return np.interp(np.arange(hours), known, load[known])


def _day(timeline: Timeline, start: int, hours: Matrix, fine: Matrix, seconds: int) -> Day:
    return Day(
        date=EPOCH + timedelta(days=int(timeline.calendar.wall[start] // 24)),
        highest=fine.max(axis=0),
        lowest=fine.min(axis=0),
        time=timeline.start + start * HOUR + int(np.bincount(fine.argmax(axis=0)).argmax()) * seconds,
        energy=float(np.median(hours.sum(axis=0, dtype=float))),
    )


def _daily_paths(prediction: Prediction) -> Matrix:
    return sample_paths(prediction.quantiles, prediction.correlation)
