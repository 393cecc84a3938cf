"""Turns the stored versions of a driver into one value for each of a substation's hours."""

import numpy as np

from app.domain.arrays import Vector
from app.domain.driver import HISTORY, DriverVersions
from app.domain.time import HOUR, LATEST, Instant


def hourly_driver(versions: DriverVersions, start: Instant, past: int, hours: int, known_at: Instant | None) -> Vector:
    """Returns hourly means, with NaN where the driver is lacking. The first `past` hours lie before the origin.

    A replay takes what had been issued by `known_at`. History stands in where nothing had, since a driver is known
    ahead. A later issue serves only for past hours that have nothing else, and only if it came after them.
    """
    near = versions.around(start, start + hours * HOUR)
    if known_at is None:
        return near.newest().readings.hourly(start, hours)
    issued, is_past = near.issued_at, near.time < start + past * HOUR
    merit = np.select(
        [issued == HISTORY, issued <= known_at, is_past & (issued >= near.time)],
        [np.where(is_past, LATEST, 1), issued, 0],
        default=-1,
    )
    return near.best(merit).readings.hourly(start, hours)
