"""What can be wrong with a stretch of weather."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from app.domain.arrays import Mask
from app.domain.time import Instant


class Cause(IntEnum):
    NONE = 0
    STUCK = 1
    OUT_OF_LINE = 2
    """The values are far from those before them, as after a glitch or a change of unit."""
    SUN_AT_NIGHT = 3
    NO_SUN = 4
    FLAT = 5
    """A forecast holds one value, but a possible one, and there is no other forecast to use."""
    VERY_WINDY = 6
    """The wind is strong enough to suggest another unit, but a storm could explain it."""


IS_REJECTED: Mask = ~np.isin(list(Cause), (Cause.NONE, Cause.FLAT, Cause.VERY_WINDY))
"""Tells for each cause whether its values are taken as missing. Those that are only doubtful are still used."""


@dataclass(frozen=True)
class WeatherFault:
    """The values of one variable that have the same fault."""

    variable: str
    cause: Cause
    is_forecast: bool
    start: Instant
    end: Instant
    hours: int
    """The number of hours between `start` and `end` that have the fault."""
    value: float
    """The median of the faulty values."""
    usual: float | None
    """The median of the sound values that are nearest in time, if there are any."""
    hours_late: int | None = None
    """How late the sun comes, or how early if this is negative. It is None unless the days look shifted."""
    only_rises: bool = False
    """Whether the values look like a running total."""
