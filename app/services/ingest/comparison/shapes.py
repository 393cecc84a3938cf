"""Finds load whose daily shape is the history's, but moved by some hours or turned upside down."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Integers, Matrix
from app.domain.readings import Readings
from app.domain.time import HOUR, floor_hour, local_time
from app.forecasting.inputs.calendar import Place, calendar_of

FEWEST_KNOWN_DAYS = 7
"""A history needs this many whole days to have a usual shape."""

STEADY = 0.75
"""A site has a usual shape if its median day correlates this well with it. Wind and erratic works have none."""

ALIKE = 0.9
"""A moved or upturned shape must correlate this well with the usual one."""

RECURRING = 0.02
"""A shape that this share of the history's days have is one of the site's own."""

GAINS = {1: (7, 8), 2: (3, 6), 3: (1, 4)}
"""For a move of one, two, and three or more hours: the days needed, and how many times it must shrink the misfit.

A holiday or a change of season moves the load by an hour or two, so small moves need more evidence.
"""


@dataclass(frozen=True)
class Misfit:
    hours_late: int = 0
    is_upturned: bool = False


def misfit_of(new: Readings, history: Readings, timezone: str, *, is_adjacent: bool) -> Misfit:
    (days, weekdays), (known, known_weekdays) = _whole_days(new, timezone), _whole_days(history, timezone)
    if not len(days) or len(known) < FEWEST_KNOWN_DAYS:
        return Misfit()
    usual = np.array(
        [known[known_weekdays == day].mean(axis=0) if day in known_weekdays else known.mean(axis=0) for day in range(7)]
    )
    if np.median(_normalised(known) @ _normalised(known.mean(axis=0))) < STEADY:
        return Misfit()
    shape, expected = _normalised(days.mean(axis=0)), _normalised(usual[weekdays].mean(axis=0))
    moves = np.arange(-11, 13)
    fits = np.array([shape @ np.roll(expected, move) for move in moves])
    unmoved, late, best = float(shape @ expected), int(moves[fits.argmax()]), float(fits.max())
    if -unmoved >= max(ALIKE, best):
        return Misfit(is_upturned=True)
    if not late or best < ALIKE:
        return Misfit()
    fewest_days, gain = GAINS[min(abs(late), max(GAINS))]
    # Across a change of the clocks or of the season, the sun alone moves the load by an hour or two.
    offsets = {local_time(int(time), timezone).utcoffset() for each in (new, history) for time in each.start[[0, -1]]}
    is_explained = abs(late) < max(GAINS) and (not is_adjacent or len(offsets) > 1)
    is_clear = len(days) >= fewest_days and 1 - unmoved >= gain * (1 - best)
    return Misfit(late if is_clear and not is_explained else 0)


def has_occurred(new: Readings, history: Readings, timezone: str) -> bool:
    """Whether the history has days of the new shape. A cold spell's morning peak can look like a moved evening peak."""
    days, known = _whole_days(new, timezone)[0], _whole_days(history, timezone)[0]
    return bool((_normalised(known) @ _normalised(days.mean(axis=0)) >= ALIKE).mean() >= RECURRING)


def _whole_days(load: Readings, timezone: str) -> tuple[Matrix, Integers]:
    """Returns each complete 24 hours, as deviations from their mean by local hour, and their weekday."""
    first = floor_hour(int(load.start[0]), timezone)
    count = (int(load.end[-1]) - first + HOUR // 2) // HOUR // 24
    calendar = calendar_of(Place(timezone), first, 24 * count)
    days = np.full((count, 24), np.nan)
    days[np.arange(24 * count) // 24, calendar.hour] = load.hourly(first, 24 * count)
    whole = np.isfinite(days).all(axis=1)
    return (days - days.mean(axis=1, keepdims=True))[whole], calendar.weekday[12::24][whole]


def _normalised(shapes: Matrix) -> Matrix:
    lengths = np.linalg.norm(shapes, axis=-1, keepdims=True)
    normalised: Matrix = shapes / np.where(lengths > 0, lengths, 1)
    return normalised
