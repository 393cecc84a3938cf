"""Finds the hours that a historian made up to close a gap: a straight line, or a copy of an earlier day or week."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import binary_opening

from app.domain.arrays import Mask, Vector, runs
from app.domain.readings import Readings
from app.domain.time import HOUR
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.load_faults.flags import DAY, WEEK, unexpected_runs

CHANCE = 1e-7
"""A run counts as filled once sound readings would give it by chance less often than this, from any one hour."""

SHORTEST_FILL = 4
"""A fill has at least this many hours, however fine the meter is."""

LONGEST_CHANCE = DAY
"""No real load rises or falls in a straight line for this long, however coarse the meter is."""

STRAIGHT = 0.02
"""A bend under this share of the site's larger bends counts as straight, in case the fill was rounded coarsely."""

LAGS = np.r_[DAY * np.arange(1, 29), WEEK - 1, WEEK + 1]
"""A copy comes from this many hours earlier. The last two are a week on the local clock, across a clock change."""

IS_WEEKS_OLD = (LAGS + 1) % WEEK <= 2

SAME = 1e-7
"""Values that differ by less than this share are the same. It allows for the rounding errors of a mean."""

MOVE_DIGITS = 4
"""Moves are the same if they agree to this many decimals."""

PERIODIC_SHARE, PERIODIC_HOURS = 0.5, 3 * DAY
"""Load is periodic by nature, like that of street lights, if this share of it repeats, from these first hours on."""


@dataclass(frozen=True)
class Meter:
    """What the readings show, and their hourly means do not."""

    resolution: float
    is_hourly: bool
    has_begun_to_repeat: bool

    @classmethod
    def of(cls, readings: Readings, earlier: Readings) -> Self:
        is_hourly = bool((readings.seconds >= HOUR).all())
        return cls(resolution_of(readings.value), is_hourly, has_begun_to_repeat(readings.value, earlier.value))


def filled_hours(load: Vector, calendar: Calendar, meter: Meter) -> tuple[Mask, Mask]:
    """Returns the hours on a line or copied from an earlier week, and those copied from some other day."""
    copies = _copies(load, meter)
    made_up = _lines(load, calendar, meter) | copies[IS_WEEKS_OLD].any(axis=0)
    return made_up, copies.any(axis=0) & ~made_up


def has_begun_to_repeat(values: Vector, earlier: Vector) -> bool:
    """Whether the readings keep repeating a few moves, which the `earlier` ones did not make."""
    moves, earlier_moves = _moves(values), _moves(earlier)
    is_repetitive = len(earlier_moves) >= DAY and len(np.unique(moves)) < PERIODIC_SHARE * len(moves)
    return bool(is_repetitive and np.isin(earlier_moves, moves).mean() < PERIODIC_SHARE)


def _moves(values: Vector) -> Vector:
    """Each change as a multiple of the one before, which is the same at any level and scale."""
    changes = np.diff(values)
    changes = changes[changes != 0]
    moves: Vector = (changes[1:] / changes[:-1]).round(MOVE_DIGITS)
    return moves


def resolution_of(values: Vector) -> float:
    """The smallest difference between any two values, which no rounding of theirs can exceed."""
    gaps = np.diff(ordered := np.sort(values))
    gaps = gaps[gaps > SAME * np.abs(ordered[1:])]
    return float(gaps.min()) if len(gaps) else 0.0


def _hours_needed(share: float, tries: int = 1) -> float:
    """How long a run must be, where that share of the sound hours is in the same state by chance."""
    return max(SHORTEST_FILL, float(np.log(CHANCE / tries) / np.log(np.clip(share, CHANCE, 0.99))))


def _lines(load: Vector, calendar: Calendar, meter: Meter) -> Mask:
    found, bends = np.zeros(len(load), dtype=bool), np.abs(np.diff(load, 2))
    if np.isfinite(bends).sum() < DAY:
        return found
    tolerance = max(2 * meter.resolution * (1 + SAME), STRAIGHT * _larger_bend(load, bends))
    straight = np.r_[False, bends <= tolerance, False]
    spans = [(first, stop) for first, stop in runs(straight) if stop - first >= SHORTEST_FILL]
    spans = [(first, stop) for first, stop in spans if _is_sloping_line(load[first - 1 : stop + 1], tolerance)]
    certain = sum(stop - first for first, stop in spans if stop - first >= LONGEST_CHANCE)
    needed = _hours_needed((straight.sum() - certain) / (np.isfinite(bends).sum() - certain + 1))
    for first, stop in spans:
        found[first:stop] = stop - first >= min(needed, LONGEST_CHANCE)
    lines = np.zeros(len(load), dtype=bool)
    for first, stop in runs(found) if meter.has_begun_to_repeat else unexpected_runs(found, calendar):
        # A line joins two real readings. They are whole hours only at an hourly meter, and the last may be yet to come.
        is_open = not np.isfinite(load[stop + 1 : stop + 2]).any()
        lines[first - (not meter.is_hourly) : stop + (is_open or not meter.is_hourly)] = True
    return lines


def _larger_bend(load: Vector, bends: Vector) -> float:
    """Leaves out the days that only rise or only fall, or a long line would set the standard that it is judged by."""
    changes, day = np.diff(load)[1:], np.ones(LONGEST_CHANCE, dtype=bool)
    real = bends[np.isfinite(bends) & ~binary_opening(changes >= 0, day) & ~binary_opening(changes <= 0, day)]
    return float(np.quantile(real, 0.75)) if len(real) else 0


def _is_sloping_line(x: Vector, tolerance: float) -> bool:
    """A level line is left to the flag for a stuck meter, and a gentle curve of a few hours is real load."""
    steps = np.diff(x[1:-1]) * np.sign(x[-2] - x[1])
    slopes = steps.min() >= -SAME * abs(x[1]) and np.sum(steps > SAME * abs(x[1])) > 1
    return bool(
        slopes and (len(x) > LONGEST_CHANCE or np.abs(x - np.linspace(x[0], x[-1], len(x))).max() <= tolerance / 2)
    )


def _copies(load: Vector, meter: Meter) -> Mask:
    """Marks the copied hours, in a row for each of LAGS."""
    earlier = np.lib.stride_tricks.sliding_window_view(np.r_[np.full(LAGS.max(), np.nan), load], len(load))
    same = np.abs(earlier[LAGS.max() - LAGS] - load) <= SAME * np.abs(load)
    moving = np.abs(np.diff(load, prepend=np.nan)) > SAME * np.abs(load)
    telling, found = same & moving, np.zeros(same.shape, dtype=bool)
    for row in np.flatnonzero((telling[:, 1:] & telling[:, :-1]).sum(axis=1) >= SHORTEST_FILL - 1):
        spans = runs(same[row] | np.isnan(load))
        evidence = np.array([telling[row, first:stop].sum() for first, stop in spans])
        by_chance = evidence[evidence < DAY / 2].sum()
        needed = _hours_needed(by_chance / (by_chance + np.sum(moving & ~same[row]) + 1), len(LAGS))
        for first, stop in np.array(spans)[evidence >= needed]:
            found[row, first:stop] = same[row, first:stop]
    found &= meter.has_begun_to_repeat or not found.any() or not _is_periodic(telling.any(axis=0), moving)
    return found


def _is_periodic(repeats: Mask, moving: Mask) -> bool:
    """Judges from the second week on, in which a weekly pattern can first repeat, or else from the second day on."""
    hours = np.flatnonzero(moving)
    judged = next((later for lag in (WEEK, DAY) if len(later := hours[hours >= hours[0] + lag]) >= DAY), hours)
    return bool(min(repeats[judged].mean(), repeats[judged[:PERIODIC_HOURS]].mean()) > PERIODIC_SHARE)
