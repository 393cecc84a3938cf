"""Decides which stored load an upload is compared with, and what the comparison shows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.inputs.load_faults.rescaling import Stretch
from app.services.ingest.comparison import shapes, sizes
from app.services.ingest.comparison.sizes import Margins

Between = Callable[[Instant, Instant], Readings]
"""Gives the stored means that start in a range."""

GLANCE, NEAR, SEASONS = DAY, 28 * DAY, 400 * DAY
"""The history is read this far on each side of an upload, and further only while a doubt remains."""

COMPARED = 14 * DAY
"""Only this much of an upload, on the history's side, is compared with it. The rest may be another season."""

ADJACENT, DISTANT, SCANT = Margins(1.4, 2), Margins(2.5, 3), Margins(8, 8)
"""The margins for a history that adjoins the upload, for one of another season, and for one of less than a day."""

IN_SEASON = Margins(1.1, 1.8)
"""Load that is unlike the last weeks is still sound if it is within these margins of the range of all seasons."""

LEAST_FACTOR = 1.7
"""Weather changes the load by less than this factor. Half-hourly energy taken for power changes it by 2."""

SAME_FACTOR = 0.01
"""Readings are the stored ones times a factor if half of their ratios lie within this share of each other."""

OVER_LIMIT, UNDER_LIMIT = 3, 200
"""With no history, load is suspect at this many times the limit, or if its peak is this many times smaller."""

LARGEST = {"MW": 1e6, "MVA": 1e6, "kW": 1e9, "kVA": 1e9, "A": 1e6}
"""Hardly any country's whole grid carries this much."""


@dataclass(frozen=True)
class Scaled:
    """The load is about `factor` times the `known` load. A negative factor means the opposite sign."""

    factor: float
    known: str


@dataclass(frozen=True)
class Moved:
    hours_late: int


@dataclass(frozen=True)
class BeyondSettings:
    """The load's size does not fit the substation's `limit`, or its unit if that is None."""

    size: float
    limit: float | None


Finding = Scaled | Moved | BeyondSettings | Stretch


def finding_about(new: Readings, substation: Substation, between: Between) -> Finding | None:
    if not len(new):
        return None
    is_long = new.seconds.sum() >= sizes.LEAST_DAY
    if is_long and (odd := sizes.odd_stretch(new)):
        return odd
    if substation.load_end is None:
        return _beyond_settings(new, substation)
    around = _Around(new, substation, between)
    replaced = between(int(new.start[0]), int(new.end[-1])) if new.start[0] < substation.load_end else new[:0]
    if (factor := _common_factor(new, replaced)) is not None:
        return (
            None
            if _corrects(new, replaced, around.within(NEAR), substation)
            else Scaled(factor, "the readings that it replaces")
        )
    if not is_long and sizes.is_ordinary(new, around.within(GLANCE)):
        return None
    if len(near := around.within(NEAR)) or len(near := around.within(SEASONS)):
        return _unlike(new, near, around.within, substation.timezone)
    if not len(replaced) or new.found_in(replaced).all():
        return _beyond_settings(new, substation)
    replaced = replaced[replaced.start < replaced.start[0] + NEAR]
    return _unlike(new, replaced, lambda _: replaced, substation.timezone)


@dataclass(frozen=True)
class _Around:
    new: Readings
    substation: Substation
    between: Between

    def within(self, reach: int) -> Readings:
        """Returns the stored load on both sides of the upload. If it ends sooner, its own end counts."""
        first, last = int(self.new.start[0]), int(self.new.end[-1])
        start, end = self.substation.load_start or 0, self.substation.load_end or 0
        before = self.between(min(first, end) - reach, first) if start < first else self.new[:0]
        after = self.between(last, max(last, start) + reach) if last < end else self.new[:0]
        return Readings.joined(before, after)


def _unlike(new: Readings, near: Readings, within: Callable[[int], Readings], timezone: str) -> Finding | None:
    before, after = near[near.start < new.end[-1]], near[near.start >= new.end[-1]]
    if len(before) >= len(after):
        gap, side = new.start[0] - before.end[-1], before
        part = new[new.start >= min(side.start[0], new.start[-1])]
        part = part[part.start < part.start[0] + COMPARED]
    else:
        gap, side, part = after.start[0] - new.end[-1], after, new[new.start >= new.end[-1] - COMPARED]
    is_adjacent = bool(gap <= COMPARED)
    margins = SCANT if near.seconds.sum() < sizes.LEAST_DAY else ADJACENT if is_adjacent else DISTANT
    if (factor := _factor(part, near, margins)) and _factor(part, within(SEASONS), IN_SEASON):
        return Scaled(factor, "the stored load")
    if part.seconds.sum() < sizes.LEAST_DAY:
        return None
    misfit = shapes.misfit_of(part, side, timezone, is_adjacent=is_adjacent)
    if misfit.is_upturned and np.mean(part.value) * np.mean(side.value) < 0:
        return Scaled(-1, "the stored load")
    if abs(misfit.hours_late) > max(shapes.GAINS) and shapes.has_occurred(part, within(SEASONS), timezone):
        return None
    return Moved(misfit.hours_late) if misfit.hours_late else None


def _factor(new: Readings, history: Readings, margins: Margins) -> float | None:
    """Returns the factor by which the new load differs from the history, or None if it fits."""
    if sizes.is_far(new, history, margins):
        factor = sizes.factor_between(new, history)
        if not 1 / LEAST_FACTOR < factor < LEAST_FACTOR:
            is_opposite = (
                np.outer(np.quantile(new.value, [0.1, 0.9]), np.quantile(history.value, [0.1, 0.9])) < 0
            ).all()
            return -factor if is_opposite else factor
    return -1 if sizes.is_opposite(new, history) else None


def _common_factor(new: Readings, replaced: Readings) -> float | None:
    """Returns the factor if the upload is the readings that it replaces, but far larger, smaller or opposite."""
    _, own, other = np.intersect1d(new.start, replaced.start, assume_unique=True, return_indices=True)
    ratios = new.value[own][replaced.value[other] != 0] / replaced.value[other][replaced.value[other] != 0]
    if len(ratios) < sizes.LEAST_DAY / HOUR or np.ptp(new.value) == 0:
        return None
    low, factor, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    is_far = factor != 0 and not 1 / LEAST_FACTOR < factor < LEAST_FACTOR
    return float(factor) if is_far and high - low <= SAME_FACTOR * abs(factor) else None


def _corrects(new: Readings, replaced: Readings, near: Readings, substation: Substation) -> bool:
    """Whether the upload fits the load around it, or else the settings, better than the readings that it replaces."""
    if not near.value.any():
        was_doubted = _beyond_settings(replaced, substation) or (replaced.value <= 0).all()
        return bool(was_doubted and not _beyond_settings(new, substation) and (new.value > 0).any())

    def distance(load: Readings) -> tuple[bool, float]:
        return bool(np.mean(load.value) * np.mean(near.value) < 0), abs(np.log(sizes.factor_between(load, near)))

    return distance(new) < distance(replaced) and not _factor(new, near, DISTANT)


def _beyond_settings(new: Readings, substation: Substation) -> Finding | None:
    settings, size = substation.settings, sizes.size_of(new.value)
    limit = max(abs(value or 0) for each in settings.all_limits for value in (each.upper_limit, each.lower_limit))
    is_tiny = new.seconds.sum() >= sizes.LEAST_DAY and size and np.abs(new.value).max() * UNDER_LIMIT < limit
    if all(each.upper_limit for each in settings.all_limits) and (size > OVER_LIMIT * limit or is_tiny):
        return BeyondSettings(size, limit)
    return BeyondSettings(size, None) if size > LARGEST[settings.unit] else None
