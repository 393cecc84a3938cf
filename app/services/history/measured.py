"""Reads a substation's measured load. That of a group is added up from its members', and is never stored."""

import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, LATEST, Instant, floor_hour
from app.forecasting.groups.load import Total
from app.store import load

FIRST_LOOK, LONGEST_LOOK = 2 * HOUR, 100 * DAY
"""A group's last readings are sought in ever longer spans, since its members may lack different ones."""


def between(connection: sa.Connection, substation: Substation, start: Instant, end: Instant) -> Readings:
    """The readings that start in the range."""
    if not substation.is_group:
        return load.between(connection, substation.key, start, end)
    first = floor_hour(max(start, substation.load_start or end), substation.timezone)
    hours = max(0, (min(end, substation.load_end or start) - first) // HOUR + 1)
    total = Total(first, hours)
    for member in substation.metered:
        readings = load.between(connection, member.key, first - HOUR, first + (hours + 1) * HOUR)
        total.add(readings, substation.factor_of(member))
    found = total.readings
    return found[(found.start >= start) & (found.start < end)]


def last_before(connection: sa.Connection, substation: Substation, end: Instant, count: int = 1) -> Readings:
    """The last readings that start before `end`."""
    if not substation.is_group:
        return load.last_before(connection, substation.key, end, count)
    end, span = min(end, substation.load_end or 0), FIRST_LOOK
    found = between(connection, substation, end - span, end)
    while len(found) < count and (end := end - span) > (substation.load_start or 0):
        span = min(4 * span, LONGEST_LOOK)
        found = Readings.joined(between(connection, substation, end - span, end), found)
    return found[-count:]


def first_start(connection: sa.Connection, substation: Substation, time: Instant) -> Integers:
    """The earliest time from this one on at which a reading may start. It is empty if there is no later reading."""
    starts = [load.between(connection, each.key, time, LATEST, limit=1).start for each in substation.metered]
    return max(starts, key=lambda each: each.min(initial=LATEST))
