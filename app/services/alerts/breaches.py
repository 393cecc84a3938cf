"""Finds a latest reading that is beyond a limit, and tells a real overload from a meter's fault."""

import math
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Mask, Vector
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, Instant
from app.readers.parsed import CLOCK_SLACK
from app.services.history import measured

ABSURD_MULTIPLE = 3
"""A reading is a meter's fault only if its size is over this many times both the limit and the history's record."""

FIRST_LOOK = 2 * DAY
"""This much of each end of the history is read first. It usually shows that a reading is real, and spares the rest."""

SOUND_SHARE, SOUND_SHARE_AT_FIRST_LOOK = 0.9, 0.1
"""This share of the readings, the smallest, is trusted not to be absurd. One fault can fill most of a few days."""


@dataclass(frozen=True)
class Breach:
    """A latest reading that is beyond a limit."""

    timestamp: Instant
    load: float
    limit: float
    """The limit that was crossed, including its tolerance."""
    is_absurd: bool


def find(connection: sa.Connection, substation: Substation, last: Readings, now: Instant) -> Breach | None:
    """Returns the breach that the latest reading makes. As a rule that is `last`, and nothing need be read.

    A reading that is stamped in the future ends no breach. It makes one if a meter's fast clock can explain its time.
    """
    if last.start[0] <= now:
        return _made_by(connection, substation, last)
    for until in (now, now + CLOCK_SLACK):
        latest = measured.last_before(connection, substation, until + 1)
        if len(latest) and (breach := _made_by(connection, substation, latest)):
            return breach
    return None


def _made_by(connection: sa.Connection, substation: Substation, last: Readings) -> Breach | None:
    time, value = int(last.start[0]), float(last.value[0])
    limits = substation.settings.limits_at(time)
    for limit, sign in (limits.upper_bound, 1), (limits.lower_bound, -1):
        if limit is not None and sign * (value - limit) > 0 and not math.isclose(value, limit):
            return Breach(time, value, limit, _is_absurd(connection, substation, time, value, limit))
    return None


def _is_absurd(connection: sa.Connection, substation: Substation, time: Instant, value: float, limit: float) -> bool:
    """Reads no more history than it takes to show that the reading is real."""
    if abs(value) <= ABSURD_MULTIPLE * abs(limit):
        return False
    start = substation.load_start or 0
    recent = measured.between(connection, substation, time - FIRST_LOOK, time).value
    # The oldest readings show the usual load even if a fault has lasted through all the recent ones.
    oldest = measured.between(connection, substation, start, min(start + FIRST_LOOK, time - FIRST_LOOK)).value
    if not _dwarfs(value, limit, np.r_[oldest, recent], SOUND_SHARE_AT_FIRST_LOOK):
        return False
    return _dwarfs(value, limit, measured.between(connection, substation, start, time).value, SOUND_SHARE)


def _dwarfs(value: float, limit: float, earlier: Vector, sound_share: float) -> bool:
    """Whether the value is absurdly larger than both the limit and the record of the `earlier` readings.

    Absurd readings set no record. So the record starts from a quantile of the sizes before the present run of large
    readings, and climbs through the larger sizes for as long as each is not absurd beside the last. Zeros say nothing
    about a substation's size. If there are no readings before the run, there is no record, and the value is real.
    """
    sizes = np.abs(earlier)
    before = sizes[: _start_of_last_run(ABSURD_MULTIPLE * sizes >= abs(value))]
    if not len(before):
        return False
    sound = np.quantile(before[before > 0], sound_share, method="lower") if before.any() else 0.0
    floor = max(float(sound), abs(limit))
    steps = np.r_[floor, np.sort(sizes[sizes > floor]), np.inf]
    record = steps[np.argmax(steps[1:] > ABSURD_MULTIPLE * steps[:-1])]
    return bool(abs(value) > ABSURD_MULTIPLE * record)


def _start_of_last_run(mask: Mask) -> int:
    """Returns the index from which the mask is true to its end. That is its length if it ends with false."""
    return int(np.flatnonzero(~mask).max(initial=-1)) + 1
