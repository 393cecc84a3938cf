"""Finds lasting steps in the load, as when it is switched between substations.

They are sought in what calendar and weather leave unexplained, and the past is then brought to the present level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.forecasting.models.scale import Scale

SIDE = 48
"""A step is judged by this many hours before and after it."""

FEWEST_AFTER = 6
"""A step needs this many hours after it. With fewer it would be followed sooner, but so would passing swings."""

SIZING_HOURS, LASTING_HOURS = 168, 1000
"""A step is sized on a week each side, to cover every weekday. Whether it lasts is judged on a longer span."""


LEAST_ADDED, LEAST_SCALED = 0.15, 0.22
"""A step must be at least this share of the load.

A change of weather can look like a smaller step, and the GP over time follows that anyway.
"""

ADDED_DEVIATIONS, SCALED_DEVIATIONS = 4.5, 3.3
"""A step must stand out from the site's usual changes by this many standard deviations."""

MAD_TO_SD = 1.48
"""This turns the median absolute deviation of a Gaussian into its standard deviation."""

JUMP_HOURS, JUMP_DEVIATIONS, JUMP_SHARE = 3, 2, 0.6
"""Switching is abrupt, whereas weather acts gradually.

So the jump between the JUMP_HOURS on either side must exceed JUMP_DEVIATIONS of the usual jumps, and make up JUMP_SHARE
of the step.
"""

EARLY_POWER = 0.25
"""The threshold rises by this power of how few hours have followed, because a few hours prove less than two days."""

CLEAN_SHARE = 0.88
"""This share of the hours must lie on their own side of a step. Less would admit days off, and more no noise."""

LASTING_SHARE = 0.7
"""This share of a step must remain in the long run, or it is taken for a passing swing."""

CLEAR_OF_ZERO = 0.5
"""Ratios are taken only where the usual load is over this share of the typical load, as they explode near zero."""

ERRATIC_RATIO = 2 * LEAST_SCALED
"""Scaled steps are not sought at a site whose threshold exceeds this. At a wind farm, any ratio is ordinary."""

SLOPE_RIDGE = 4
"""This ridge keeps a step from scaling the pattern until the hours after it have covered the day's range."""


@dataclass(frozen=True)
class Threshold:
    step: float
    jump: float

    @classmethod
    def fit(cls, signal: Vector, least_step: float, deviations: float) -> Self:
        changes = _changes(signal[np.isfinite(signal)])
        step, jump = (MAD_TO_SD * float(np.median(np.abs(each))) if len(each) else 0 for each in changes)
        return cls(max(least_step, deviations * step), JUMP_DEVIATIONS * jump)

    def steps_in(self, signal: Vector, certain: list[int]) -> list[int]:
        """Returns the hours at which the signal steps, including those that are already `certain`."""
        known = np.flatnonzero(np.isfinite(signal))
        r, told = signal[known], np.searchsorted(known, certain).tolist()
        step, jump = _changes(r)
        hours_after = np.minimum(np.arange(len(r), 0, -1), SIDE)
        large = np.abs(step) > self.step * (SIDE / hours_after) ** EARLY_POWER
        abrupt = jump * np.sign(step) > np.maximum(self.jump, JUMP_SHARE * np.abs(step))
        candidates = np.flatnonzero(large & abrupt & (hours_after >= FEWEST_AFTER))

        found: list[int] = []
        for at in candidates[np.argsort(-np.abs(step * jump)[candidates])].tolist():
            if all(abs(at - other) > SIDE // 2 for other in [0, *told, *found]) and _is_clean(r, at, step[at]):
                found.append(at)
        while fading := [at for at in found if not _lasts(r, at, step[at], told + found)]:
            found.remove(fading[0])
        return sorted({*certain, *known[found].tolist()})


@dataclass(frozen=True)
class ShiftFinder:
    """A step may add to the load or scale it. On a log scale these look alike, and on a linear one each is sought."""

    zero: float | None
    """The standardised value of zero load. It is None on a log scale."""
    typical: float
    added: Threshold
    scaled: Threshold

    @classmethod
    def fit(cls, residual: Vector, pattern: Vector, scale: Scale) -> Self:
        zero = None if scale.knee else -scale.mean / scale.sd
        typical = 1 / scale.sd if zero is None else float(np.abs(pattern - zero).mean())
        added = Threshold.fit(residual, LEAST_ADDED * typical, ADDED_DEVIATIONS)
        return cls(
            zero,
            typical,
            added,
            Threshold.fit(_ratio(residual, pattern, zero, typical), LEAST_SCALED, SCALED_DEVIATIONS),
        )

    def find(self, residual: Vector, pattern: Vector, declared: Sequence[int]) -> list[int]:
        """The first hours of new levels, in order, with those that an operator declared and readings have shown."""
        known = np.flatnonzero(np.isfinite(residual))
        shown = [int(known[at]) for at in np.searchsorted(known, declared) if 0 < at < len(known)]
        steps = self.added.steps_in(residual, shown)
        if self.scaled.step > ERRATIC_RATIO:
            return steps
        return self.scaled.steps_in(_ratio(residual, pattern, self.zero, self.typical), steps)


def _ratio(residual: Vector, pattern: Vector, zero: float | None, typical: float) -> Vector:
    """The residual as a share of the usual load, in the hours when that is well clear of zero."""
    usual = np.zeros(len(pattern)) if zero is None else pattern - zero
    ratio: Vector = residual / np.where(np.abs(usual) > CLEAR_OF_ZERO * typical, usual, np.nan)
    return ratio


def _is_clean(r: Vector, at: int, step: float) -> bool:
    """Whether nearly every hour lies on its own side, the nights too. On a day off they would not."""
    before, after = r[max(0, at - SIDE) : at], r[at : at + SIDE]
    halfway = (np.median(before) + np.median(after)) / 2
    return bool(min(np.mean((after - halfway) * step > 0), np.mean((halfway - before) * step > 0)) > CLEAN_SHARE)


def _lasts(r: Vector, at: int, step: float, steps: list[int]) -> bool:
    """Whether both levels hold until the neighbouring steps. A fall that fades must not move all the past."""
    first = max(0, at - LASTING_HOURS, *(other for other in steps if other < at))
    stop = min(len(r), at + LASTING_HOURS, *(other for other in steps if other > at))
    return bool((np.median(r[at:stop]) - np.median(r[first:at])) / step > LASTING_SHARE)


def _changes(r: Vector) -> tuple[Vector, Vector]:
    """At each hour, the mean after less the mean before: over two days, and over three hours."""
    at, total = np.arange(len(r)), np.r_[0, np.cumsum(r)]

    def across(side: int) -> Vector:
        first, stop = np.maximum(at - side, 0), np.minimum(at + side, len(r))
        change: Vector = (total[stop] - total[at]) / (stop - at) - (total[at] - total[first]) / np.maximum(
            at - first, 1
        )
        return change

    return across(SIDE), across(JUMP_HOURS)


def to_the_last_level(residual: Vector, pattern: Vector, shifts: list[int]) -> Vector:
    """What to add to each hour so that no step is left. A step may scale the usual pattern as well as lift it."""
    lift, edges = np.zeros(len(residual)), [0, *shifts, len(residual)]
    for previous, at, following in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = slice(max(previous, at - SIZING_HOURS), at), slice(at, min(following, at + SIZING_HOURS))
        old = _line(residual[before], pattern[before])
        new = _line(residual[after] - _terms(pattern[after]) @ old, pattern[after])
        lift[:at] += _terms(pattern[:at]) @ new
    return lift


def departure(residual: Vector, pattern: Vector) -> Vector:
    """Returns how far a past without steps lies from the pattern, for every hour of the pattern, also later ones."""
    return _terms(pattern) @ _line(residual, pattern[: len(residual)])


def _terms(pattern: Vector) -> Matrix:
    return np.column_stack([np.ones(len(pattern)), pattern])


def _line(residual: Vector, pattern: Vector) -> Vector:
    """Fits the residual as a line in the pattern, and returns its intercept and slope."""
    known = np.isfinite(residual)
    terms = _terms(pattern[known])
    line: Vector = np.linalg.solve(terms.T @ terms + np.diag([1e-6, SLOPE_RIDGE]), terms.T @ residual[known])
    return line
