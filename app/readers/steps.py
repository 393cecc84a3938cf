"""Works out how long each reading lasts: for the meter's step if the times fit a grid, and else until the next."""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers, Mask, Vector, is_among
from app.domain.errors import InvalidReadings
from app.domain.readings import Readings, slack
from app.domain.samples import CELL, LONGEST_HOLD
from app.domain.time import HOUR, MINUTE
from app.readers.options import Defaults
from app.readers.parsed import ParsedReadings

LEAST_SHARE_OF_STEP = 0.9
"""Interval ends must be at least this share of the declared step apart. The rest allows for timestamps that wander."""

SHORTEST_GAP_SECONDS = 40
"""Means must be this far apart: a minute, less a margin for timestamps that wander. Closer readings are samples."""

RUN = 5
"""This many equal gaps in a row show a meter's step. Fewer may come from a finer meter that dropped readings."""

LEAST_SHARE_ON_GRID = 0.6
"""Times fit a grid if this share of their gaps are whole steps. Gaps of random length are so a fifth of the time."""

FINE_STEP, FINE_SLACK_SECONDS = 2 * MINUTE, 2
"""Almost any gap is near a multiple of so short a step. It counts only if it is this near, and at most RUN steps."""

FEWEST_STRAYS, LEAST_SHARE_ASTRAY = 2, 0.1
"""Times fit no grid if this many lone readings lie off it, and the gaps around them take up this share of the time."""

STORED_TIMES = 24
"""An upload that is too short to show a grid is judged together with this many stored readings on each side."""


def hold_of_samples(parsed: ParsedReadings, near: Readings) -> int | None:
    """Returns how long the readings may hold if they are samples, or None if they are means.

    `near` has the readings that were sent before for the times around them.
    """
    if parsed.declared_kind == "samples":
        return LONGEST_HOLD
    if parsed.seconds is not None or parsed.declared_minutes or parsed.is_energy:
        return None
    stored_step = near.seconds[near.start <= parsed.time[0]][-1:]
    if len(parsed) > RUN or parsed.declared_kind == "means":
        is_on_grid = parsed.declared_kind == "means" or _fit_a_grid(parsed.time, stored_step)
        return LONGEST_HOLD if not is_on_grid else MINUTE if _are_dense(parsed.time) else None  # gaps stay gaps
    times = times_judged(parsed, near)
    gaps = np.diff(times)
    if len(gaps) > RUN and (gaps == gaps[0]).all() and gaps[0] >= MINUTE:
        return None  # the usual case, of a live feed that keeps its step
    is_new = is_among(times, parsed.time)
    if (gaps[is_new[1:]] < SHORTEST_GAP_SECONDS).any() or _are_dense(times):
        return LONGEST_HOLD
    return None if _fit_a_grid(times, stored_step) else LONGEST_HOLD


def times_judged(parsed: ParsedReadings, near: Readings) -> Integers:
    """Returns the upload's times, and those of the stored readings around it if it is short."""
    if len(parsed) > RUN:
        return parsed.time
    first, last = np.searchsorted(near.start, parsed.time[[0, -1]])
    times = near.start[max(0, first - STORED_TIMES) : last + STORED_TIMES]
    return np.union1d(
        times[(times > parsed.time[0] - LONGEST_HOLD) & (times < parsed.time[-1] + LONGEST_HOLD)], parsed.time
    )


def seconds_of(parsed: ParsedReadings, neighbour: Readings) -> Integers:
    """Returns the length of each mean, given in time order. `neighbour` is a nearby stored reading, or empty."""
    gaps, declared_minutes = np.diff(parsed.time), parsed.declared_minutes
    if parsed.seconds is not None:
        return _cut_short_by_neighbours(parsed.seconds, gaps)
    if declared_minutes or parsed.is_energy or _are_dense(parsed.time):
        _refuse_close_readings(parsed)
    if declared_minutes:
        return np.full(len(parsed), declared_minutes * MINUTE)
    return _cut_short_by_neighbours(_steps(parsed.time, neighbour), gaps)


def seconds_before(ends: Vector, all_ends: Vector, defaults: Defaults) -> Vector:
    """Returns the length of the interval before each end. `all_ends` also has the times of the missing values."""
    if defaults.are_moments:
        return np.zeros(len(ends))
    mirrored = np.unique(-all_ends).astype(np.int64)
    closest = np.diff(mirrored).min(initial=HOUR)
    if defaults.interval_minutes and closest >= LEAST_SHARE_OF_STEP * defaults.interval_minutes * MINUTE:
        return np.full(len(ends), defaults.interval_minutes * 60.0)
    if closest < SHORTEST_GAP_SECONDS or defaults.interval_minutes:
        raise InvalidReadings(
            "Some readings are closer together than the length of their interval. Check interval_minutes, or set "
            "readings=samples if each value holds until the next."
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


def _refuse_close_readings(parsed: ParsedReadings) -> None:
    gaps, minutes = np.diff(parsed.time), parsed.declared_minutes
    step = f"interval_minutes is {minutes}" if minutes else "the shortest interval allowed is a minute"
    remedy = "Set interval_minutes to the real interval" if minutes else "Send totals over a minute or more"
    other = "cumulative if they are a counter's" if parsed.is_energy else "samples if each holds until the next"
    least = np.full(len(gaps), (minutes or 1) * MINUTE)
    parsed.refuse(
        np.r_[False, gaps < least - slack(least)],
        lambda i: (
            f"this reading starts {gaps[i - 1] / MINUTE:.3g} minutes after the previous one, but {step}. {remedy}, or "
            f"set readings={other}."
        ),
    )


def _are_dense(time: Integers) -> bool:
    return len(time) > 1 and bool(np.median(np.diff(time)) < SHORTEST_GAP_SECONDS)


def _fit_a_grid(time: Integers, stored_step: Integers) -> bool:
    """Tells whether the times lie on a grid, which may have gaps, a few extra times and changes of its step."""
    gaps = np.diff(time)
    minutes = _whole_minutes(gaps)
    if not len(gaps) or (len(_runs(minutes)) and minutes.min() > HOUR):
        return True
    if _are_dense(time):
        return _are_steps(gaps, np.full(len(gaps), int(np.median(gaps))))
    if len(steps := _steps_of_runs(minutes)):
        return _are_steps(gaps, steps[:-1])
    likely = minutes.min(), np.sort(minutes)[len(gaps) // 2], *stored_step
    return any(_are_steps(gaps, np.full(len(gaps), np.clip(step, MINUTE, HOUR))) for step in likely)


def _are_steps(gaps: Integers, steps: Integers) -> bool:
    count = np.maximum(np.round(gaps / steps), 1)
    miss, allowed = np.abs(gaps - count * steps), np.minimum(slack(steps), np.maximum(steps // 3, 1))
    is_whole: Mask = np.where(
        (steps > FINE_STEP) | (count == 1), miss <= allowed, (miss <= FINE_SLACK_SECONDS) & (count <= RUN)
    )
    is_finer = (gaps >= CELL) & (steps % gaps == 0)  # the first readings at a new step
    is_long = np.r_[True, gaps > np.maximum(steps + allowed, CELL), True]
    is_odd = np.r_[False, ~is_whole, False]
    strays = is_long[:-1] & is_long[1:] & (is_odd[:-1] | is_odd[1:])
    held = np.minimum(gaps, LONGEST_HOLD)
    are_astray = (
        strays.sum() >= FEWEST_STRAYS and held[strays[:-1] | strays[1:]].sum() >= LEAST_SHARE_ASTRAY * held.sum()
    )
    return bool((is_whole | is_finer).mean() >= LEAST_SHARE_ON_GRID and not are_astray)


def _runs(gaps: Integers) -> Integers:
    """Returns the index at which each run of equal gaps starts."""
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    return starts[(np.diff(starts, append=len(gaps)) >= RUN) & (gaps[starts] > 0)]


def _steps_of_runs(gaps: Integers) -> Integers:
    """Gives each reading the step of the latest run. The result is empty if no run has a step of an hour or less."""
    runs = _runs(gaps)
    if not len(runs := runs[gaps[runs] <= HOUR]):
        return runs
    return gaps[runs[np.maximum(np.searchsorted(runs, np.arange(len(gaps) + 1), side="right") - 1, 0)]]


def _steps(time: Integers, neighbour: Readings) -> Integers:
    """Infers the step from regular runs of readings, or else from the stored neighbour, or else from the gaps."""
    gaps = _whole_minutes(np.diff(time))
    if len(_runs(gaps)) and gaps.min() > HOUR:
        raise InvalidReadings(
            f"The readings are {gaps.min() / HOUR:.3g} hours apart, but the longest interval allowed is one hour. "
            "Send more frequent readings, or set interval_minutes if these are isolated readings from a meter with a "
            "shorter interval. If each value holds until the next, set readings=samples."
        )
    if len(steps := _steps_of_runs(gaps)):
        return steps
    if len(neighbour):
        apart, step = np.abs(time - neighbour.start[0]), neighbour.seconds[0]
        if (np.abs((apart + step // 2) % step - step // 2) <= slack(neighbour.seconds)).all():
            return np.full(len(time), step)
        if len(time) == 1:
            gaps = _whole_minutes(apart)
    shortest = max(gaps.min(initial=HOUR), MINUTE)
    on_a_grid = not (gaps % shortest).any() and (shortest > MINUTE or len(gaps) < RUN)
    return np.full(len(time), shortest if on_a_grid else HOUR)  # readings at odd moments each hold until the next


def _cut_short_by_neighbours(steps: Integers, gaps: Integers) -> Integers:
    """Shortens readings that would overlap the next. Where the step has just got shorter, the last one keeps to it."""
    following = np.append(gaps, 2 * HOUR)
    if not (is_short := following < steps - slack(steps)).any():
        return steps
    is_cut = is_short | ((following < steps) & (np.roll(is_short, 1) | np.roll(is_short, -1)))  # beside an extra time
    seconds = np.where(is_cut, following, steps)
    previous, earlier = np.roll(seconds, 1), np.roll(seconds, 2)
    follows_an_extra = np.r_[False, False, is_cut][:-2] & (np.abs(previous - earlier) > slack(previous))
    follows_a_finer = np.r_[False, is_cut[:-1]] & ~follows_an_extra & (previous >= SHORTEST_GAP_SECONDS)
    return np.where(follows_a_finer & (following > steps + slack(steps)), previous, seconds)


def _whole_minutes(seconds: Integers) -> Integers:
    return (seconds + MINUTE // 2) // MINUTE * MINUTE
