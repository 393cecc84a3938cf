"""Forecasts a group's daily peaks. Its members peak at different times, so theirs cannot be added."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from app.domain.time import HOUR, Instant
from app.forecasting.distribution.joint import sample_paths
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.groups.load import Total
from app.forecasting.groups.pooling import Pooling
from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.inputs.days import day_starts
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.peaks import Day, days_of, measured_load
from app.forecasting.subhourly.peak_shapes import WithinHour


@dataclass(frozen=True)
class Member:
    stored: StoredData
    factor: float
    forecast: Callable[[Instant, int], Quantiles]
    """Forecasts some hours from an earlier origin. It is called only if the member's last hours are late or flagged."""


def group_peaks(
    place: Place,
    members: Iterable[Member],
    coming: Quantiles,
    pooling: Pooling,
    origin: Instant,
    seconds: int,
    now: Instant | None = None,
) -> list[Day]:
    """`coming` is the group's forecast to the end of the last day. Today's readings up to `now` count too."""
    start = origin - CONTEXT_HOURS * HOUR
    calendar = calendar_of(place, start, CONTEXT_HOURS + len(coming))
    starts = day_starts(calendar)
    today = CONTEXT_HOURS - int(starts[starts <= CONTEXT_HOURS][-1])
    load, total, so_far = np.zeros(CONTEXT_HOURS), Total(start, CONTEXT_HOURS + 1), []
    for member in members:
        own = member.stored.timeline(origin, CONTEXT_HOURS, 1, replay=True)
        known = own.load + own.transferred[:-1]
        load += member.factor * np.r_[np.full(CONTEXT_HOURS - len(known), np.nan), known]
        so_far.append(Quantiles(member.factor * _last_hours(member, own, today).table))
        readings = member.stored.readings.known_between(start, now or origin)
        is_sound = readings.start < origin
        if now and own.fine:
            is_sound |= np.isin(readings.start, own.fine.sound_so_far(readings, origin, now, own.fine.seconds)[0])
        factors = own.rescaling.factors(start - HOUR, CONTEXT_HOURS + 3)[(readings.start - start) // HOUR + 1]
        total.add(replace(readings, value=readings.value / factors)[is_sound], member.factor)

    timeline = Timeline(start, load, calendar, {}, np.zeros(len(load), int), (), np.zeros(len(calendar)))
    hours = Quantiles(np.vstack([pooling.sum_of(so_far, np.ones(today, int)).table, coming.table]))
    readings, paths = total.readings, sample_paths(hours, pooling.between_hours(len(hours)))
    first, *later = days_of(timeline, paths, CONTEXT_HOURS, WithinHour.of(readings, timeline, seconds))
    running = readings.finished(origin, 1, seconds)[0]
    measured = np.flatnonzero(np.isfinite(running))
    return [first.with_measured(origin + seconds * measured, running[measured]), *later]


def _last_hours(member: Member, timeline: Timeline, count: int) -> Quantiles:
    """The hours before the origin. Those that were measured have no uncertainty."""
    silent, past = min(timeline.silent_hours, count), len(timeline.load)
    measured = measured_load(timeline, past)[past - count : past - silent]
    rows = [np.tile(measured[:, None], len(SCORES))]
    return Quantiles(
        np.vstack([*rows, member.forecast(timeline.origin - silent * HOUR, silent).table] if silent else rows)
    )
