"""Reads stored load back for users. Long ranges are read in parts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from app.domain.arrays import Integers, Vector
from app.domain.errors import HistoryTooCoarse
from app.domain.readings import ReadingsKind
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, ceil_hour, floor_hour
from app.forecasting.inputs.load_faults.flags import REFERENCE_HOURS, Flag
from app.services.context import Context
from app.services.history import measured
from app.services.history.model_inputs import read_stored_load
from app.store import load

PART_HOURS = 2400
"""Each query reads at most 100 days, which bounds memory use and the length of each transaction."""


@dataclass(frozen=True)
class LoadValue:
    time: Instant
    load: float
    seconds: int = HOUR
    flag: Flag = Flag.NONE
    kind: ReadingsKind = "means"


def raw_load(context: Context, substation: Substation, start: Instant, end: Instant) -> Iterator[LoadValue]:
    """Yields each stored reading with the flag of its hour. A group has the sums of its members' readings."""
    if substation.is_group:
        yield from _summed_readings(context, substation, start, end)
        return
    while True:
        with context.database.read() as connection:
            part = load.as_sent(connection, substation.key, start, end, limit=10 * PART_HOURS)
            if not len(part):
                return
            first = floor_hour(int(part.start[0]), substation.timezone)
            part = part[part.start < first + PART_HOURS * HOUR]
            hours, kinds = (part.start - first) // HOUR, load.kinds_of(connection, substation.key, part)
            _, flags = _hourly(connection, substation, first, int(hours[-1]) + 1)
        columns = part.start.tolist(), part.value.tolist(), part.seconds.tolist(), map(Flag, flags[hours].tolist())
        yield from map(LoadValue, *columns, kinds)
        start = int(part.start[-1]) + 1


def _summed_readings(context: Context, group: Substation, start: Instant, end: Instant) -> Iterator[LoadValue]:
    for hours, _, flags in hourly_parts(context, group, floor_hour(start, group.timezone), end):
        with context.database.read() as connection:
            part = measured.between(connection, group, max(start, hours.start), min(end, hours[-1] + HOUR))
        flagged = map(Flag, flags[(part.start - hours.start) // HOUR].tolist())
        yield from map(LoadValue, part.start.tolist(), part.value.tolist(), part.seconds.tolist(), flagged)


def parts_of(
    context: Context,
    substation: Substation,
    start: Instant,
    end: Instant,
    first_from: Callable[[sa.Connection, Instant], Integers],
) -> Iterator[range]:
    """Yields the range's hours in parts, and skips long stretches in which nothing is stored."""
    start = ceil_hour(start, substation.timezone)
    while start < end:
        with context.database.read() as connection:
            following = first_from(connection, start - HOUR + 1)
        if not len(following) or (start := max(start, floor_hour(int(following[0]), substation.timezone))) >= end:
            return
        yield range(start, min(end, start + PART_HOURS * HOUR), HOUR)
        start += PART_HOURS * HOUR


def hourly_parts(
    context: Context, substation: Substation, start: Instant, end: Instant
) -> Iterator[tuple[range, Vector, Integers]]:
    """Yields the times, hourly means and flags of each part of the range."""

    def first_from(connection: sa.Connection, time: Instant) -> Integers:
        return measured.first_start(connection, substation, time)

    for times in parts_of(context, substation, start, end, first_from):
        with context.database.read() as connection:
            means, flags = _hourly(connection, substation, times.start, len(times))
        yield times, means, flags


def hourly_load(context: Context, substation: Substation, start: Instant, end: Instant) -> Iterator[LoadValue]:
    for times, means, flags in hourly_parts(context, substation, start, end):
        for time, mean, flag in zip(times, means.tolist(), flags.tolist(), strict=True):
            if not math.isnan(mean):
                yield LoadValue(time, tidy(mean), HOUR, Flag(flag))


def load_by_interval(
    context: Context, substation: Substation, start: Instant, end: Instant, seconds: int
) -> Iterator[LoadValue]:
    """Returns the means of intervals of that length, each with the flag of its hour.

    Those that only longer readings cover are left out. If that is all of them, the request is refused at once.
    """
    if seconds == HOUR:
        return hourly_load(context, substation, start, end)
    with context.database.read() as connection:
        coarse = (each for each in substation.metered if load.are_all_longer(connection, each.key, start, end, seconds))
        if found := next(coarse, None):
            raise HistoryTooCoarse(
                f"The readings of '{found.id}' in that range are longer than {seconds // MINUTE} minutes. Ask for "
                "a larger interval_minutes, or for raw=true."
            )

    def values() -> Iterator[LoadValue]:
        for hours, _, flags in hourly_parts(context, substation, floor_hour(start, substation.timezone), end):
            with context.database.read() as connection:
                readings = measured.between(connection, substation, hours.start - HOUR, hours[-1] + 2 * HOUR)
            for index, mean in enumerate(readings.finished(hours.start, len(hours), seconds).ravel().tolist()):
                if not math.isnan(mean) and start <= (time := hours.start + index * seconds) < end:
                    yield LoadValue(time, tidy(mean), seconds, Flag(flags[index * seconds // HOUR]))

    return values()


def _hourly(connection: sa.Connection, substation: Substation, start: Instant, hours: int) -> tuple[Vector, Integers]:
    """Returns hourly means and flags. The weeks on either side are read too, because flagging compares with them."""
    first, count = start - REFERENCE_HOURS * HOUR, hours + 2 * REFERENCE_HOURS
    means, flags = read_stored_load(connection, substation, first, first + count * HOUR).flagged_load(first, count)
    return means[REFERENCE_HOURS:][:hours], flags[REFERENCE_HOURS:][:hours]


def tidy(mean: float) -> float:
    """Drops the last digits, which are only rounding errors from the averaging."""
    return float(f"{mean:.13g}")
