"""Works out how long each reading lasts, which is the meter's step."""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.errors import InvalidReadings
from app.domain.readings import Readings, slack
from app.domain.time import HOUR, MINUTE
from app.readers.options import Defaults
from app.readers.parsed import ParsedReadings

LEAST_SHARE_OF_STEP = 0.9
"""Interval ends must be at least this share of the declared step apart. The rest allows for timestamps that wander."""

SHORTEST_GAP_SECONDS = 40
"""With no declared step, interval ends must be this far apart: a minute, less a margin for timestamps that wander."""

RUN = 5
"""This many equal gaps in a row show a meter's step. Fewer may come from a finer meter that dropped readings."""


def seconds_of(parsed: ParsedReadings, neighbour: Readings) -> Integers:
    """Returns the length of each reading, given in time order. `neighbour` is a nearby stored reading, or empty."""
    gaps, declared_minutes = np.diff(parsed.time), parsed.declared_minutes
    if parsed.seconds is not None:
        return _cut_short_by_neighbours(parsed.seconds, gaps)
    remedy = "Set interval_minutes to the real interval" if declared_minutes else "Send averages over a minute or more"
    step = (
        f"interval_minutes is {declared_minutes}" if declared_minutes else "the shortest interval allowed is a minute"
    )
    least = np.full(len(gaps), (declared_minutes or 1) * MINUTE)
    parsed.refuse(
        np.r_[False, gaps < least - slack(least)],
        lambda i: (
            f"this reading starts {gaps[i - 1] / MINUTE:.3g} minutes after the previous one, but {step}. {remedy}."
        ),
    )
    if declared_minutes:
        return np.full(len(parsed), declared_minutes * MINUTE)
    return _cut_short_by_neighbours(_steps(parsed.time, neighbour), gaps)


def seconds_before(ends: Vector, all_ends: Vector, defaults: Defaults) -> Vector:
    """Returns the length of the interval before each end. `all_ends` also has the times of the missing values."""
    mirrored = np.unique(-all_ends).astype(np.int64)
    closest = np.diff(mirrored).min(initial=HOUR)
    if defaults.interval_minutes and closest >= LEAST_SHARE_OF_STEP * defaults.interval_minutes * MINUTE:
        return np.full(len(ends), defaults.interval_minutes * 60.0)
    if closest < SHORTEST_GAP_SECONDS or defaults.interval_minutes:
        raise InvalidReadings(
            "Some readings are closer together than the length of their interval. Send averages over a minute or "
            "more, and check interval_minutes."
        )
    stored = Readings(mirrored[:1], np.array([defaults.stored_seconds or HOUR]), np.zeros(1))
    seconds = _cut_short_by_neighbours(
        _steps(mirrored, stored if defaults.stored_seconds else stored[:0]), np.diff(mirrored)
    )
    return seconds[np.searchsorted(mirrored, -ends)].astype(float)


def from_ends(parsed: ParsedReadings, defaults: Defaults) -> ParsedReadings:
    """Moves timestamps that mark the end of their interval to its start."""
    seconds = seconds_before(parsed.time.astype(float), parsed.time.astype(float), defaults).astype(np.int64)
    return replace(parsed, time=parsed.time - seconds, seconds=seconds, read_as=parsed.read_as | {"stamps": "end"})


def _steps(time: Integers, neighbour: Readings) -> Integers:
    """Infers the step from regular runs of readings, or else from the stored neighbour, or else from the gaps."""
    gaps = _whole_minutes(np.diff(time))
    run_starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    regular = run_starts[np.diff(run_starts, append=len(gaps)) >= RUN]
    if len(regular) and gaps.min() > HOUR:
        raise InvalidReadings(
            f"The readings are {gaps.min() / HOUR:.3g} hours apart, but the longest interval allowed is one hour. "
            "Send more frequent readings, or set interval_minutes if these are isolated readings from a meter with a "
            "shorter interval."
        )
    if len(regular := regular[gaps[regular] <= HOUR]):
        latest_run = np.maximum(np.searchsorted(regular, np.arange(len(time)), side="right") - 1, 0)
        return gaps[regular[latest_run]]
    if len(neighbour):
        apart, step = np.abs(time - neighbour.start[0]), neighbour.seconds[0]
        if (np.abs((apart + step // 2) % step - step // 2) <= slack(neighbour.seconds)).all():
            return np.full(len(time), step)
        if len(time) == 1:
            gaps = _whole_minutes(apart)
    shortest = gaps.min(initial=HOUR)
    on_a_grid = not (gaps % shortest).any() and (shortest > MINUTE or len(gaps) < RUN)
    return np.full(len(time), shortest if on_a_grid else HOUR)  # readings at odd moments each hold until the next


def _cut_short_by_neighbours(steps: Integers, gaps: Integers) -> Integers:
    """Shortens readings that would overlap the next. The last of such a series is no longer than the one before it."""
    following = np.r_[gaps, 2 * HOUR]
    seconds = np.where(following < steps - slack(steps), following, steps)
    cut_before = np.r_[False, (seconds < steps)[:-1]] & (following > steps + slack(steps))
    return np.where(cut_before, np.roll(seconds, 1), seconds)


def _whole_minutes(seconds: Integers) -> Integers:
    return (seconds + MINUTE // 2) // MINUTE * MINUTE
