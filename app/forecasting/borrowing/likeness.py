"""Finds likely lenders from a few stored numbers for each, without reading their load."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

CELLS = 2 * 24
"""A shape has a value for each hour of a working day, and then for each hour of a day off."""

MIDDAY, EVENING = slice(10, 15), slice(17, 22)
"""The difference between these hours tells offices from homes, and both from solar panels."""

PLACE_BITS = 16
"""Each coordinate is cut into steps of this many bits, which are about half a kilometre."""

MOST_PENALTY, HALF_PENALTY_KM, UNKNOWN_KM = 0.2, 200, 100
"""Distance takes up to this much off a correlation, and half of it at this distance, since the weather differs.

Without coordinates, a substation is taken to be UNKNOWN_KM away.
"""

KM_A_DEGREE = 111


@dataclass(frozen=True)
class Profile:
    """A substation's recent daily shape and its position."""

    shape: Vector
    """The mean standardised load in each of CELLS."""
    position: tuple[float, float] | None

    @classmethod
    def of(cls, timeline: Timeline, position: tuple[float, float] | None) -> Self:
        """A kind of day that has not been seen takes the shape of the other."""
        z, cells = _recent(timeline)
        total, count = (np.bincount(cells, each, CELLS).reshape(2, 24) for each in (z, None))
        any_day = np.tile(total.sum(axis=0) / np.maximum(count.sum(axis=0), 1), (2, 1))
        return cls(np.divide(total, count, out=any_day, where=count > 0).ravel(), position)

    @property
    def shape_key(self) -> float:
        """A number that is near for similar shapes, so that an index can find them."""
        return float(self.shape[MIDDAY].mean() - self.shape[EVENING].mean())

    @property
    def place_key(self) -> int | None:
        """The position along a Z-order curve, on which near numbers are near places."""
        if self.position is None:
            return None
        latitude, longitude = self.position
        row, column = (int(share * (2**PLACE_BITS - 1)) for share in (latitude / 180 + 0.5, longitude / 360 + 0.5))
        return sum((row >> bit & 1) << 2 * bit + 1 | (column >> bit & 1) << 2 * bit for bit in range(PLACE_BITS))


def scores(timeline: Timeline, position: tuple[float, float] | None, others: list[Profile]) -> Vector:
    """Returns how well each of the others' shapes correlates with the timeline's load, less a penalty for distance."""
    z, cells = _recent(timeline)
    shapes = np.array([each.shape for each in others]).reshape(-1, CELLS)
    km = np.array([_km(position, each.position) for each in others])
    penalties: Vector = MOST_PENALTY * km / (km + HALF_PENALTY_KM)
    return correlations(shapes[:, cells].T, z) - penalties


def correlations(columns: Matrix, values: Vector) -> Vector:
    """Returns each column's correlation with the values. It is 0 where either is constant."""
    columns, values = columns - columns.mean(axis=0), values - values.mean()
    norms = np.linalg.norm(columns, axis=0) * np.linalg.norm(values)
    found: Vector = np.divide(values @ columns, norms, out=np.zeros(len(norms)), where=norms > 0)
    return found


def _recent(timeline: Timeline) -> tuple[Vector, Integers]:
    known = np.flatnonzero(np.isfinite(timeline.load))[-CONTEXT_HOURS:]
    load, calendar = timeline.load[known], timeline.calendar[known]
    return (load - load.mean()) / (load.std() or 1), calendar.kind_of_hour


def _km(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float:
    if one is None or other is None:
        return UNKNOWN_KM
    east = ((one[1] - other[1] + 180) % 360 - 180) * np.cos(np.radians(one[0]))
    return KM_A_DEGREE * float(np.hypot(one[0] - other[0], east))
