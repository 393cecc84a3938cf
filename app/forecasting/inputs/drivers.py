"""Turns the stored versions of a driver into one value for each hour, and finds a schedule's works."""

from collections.abc import Iterable

import numpy as np

from app.domain.arrays import Vector, runs
from app.domain.driver import HISTORY, DriverVersions
from app.domain.time import HOUR, LATEST, Instant

LEAST_USUAL, MOST_WORKS = 1 / 3, 1 / 8
"""A driver is a schedule if it has one value in this share of its hours, and leaves it at most this often an hour.

A price, or a series that flickers, would excuse any fault.
"""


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


def planned_works(drivers: Iterable[DriverVersions], start: Instant, hours: int) -> tuple[tuple[int, int], ...]:
    """Returns the runs of past hours in which a schedule leaves its usual value, as was known when they had ended."""
    planned: list[tuple[int, int]] = []
    for versions in drivers:
        values = hourly_driver(versions, start, hours, hours, start + hours * HOUR)
        if len(known := values[np.isfinite(values)]):
            is_usual = np.isclose(values, np.quantile(known, 0.5, method="lower"), rtol=1e-9, atol=0)
            works = runs(np.isfinite(values) & ~is_usual)
            if is_usual.sum() >= LEAST_USUAL * len(known) and len(works) <= MOST_WORKS * len(known):
                planned += works
    return tuple(planned)
