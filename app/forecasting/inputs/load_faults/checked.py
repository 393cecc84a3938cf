"""Runs every check of the hourly load in turn: its scale first, and then the rules that flag single hours."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector, runs
from app.domain.time import Instant
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.load_faults.fills import Meter, filled_hours
from app.forecasting.inputs.load_faults.flags import DAY, REFERENCE_HOURS, Flag, flags_of
from app.forecasting.inputs.load_faults.rescaling import DECIDING_HOURS, Rescaling
from app.forecasting.inputs.load_faults.scale_changes import scales_of
from app.forecasting.inputs.load_faults.scale_evidence import LEAST_FACTOR
from app.forecasting.inputs.load_faults.sizes import Sizes
from app.forecasting.inputs.load_faults.unsigned import unsigned_hours

MIXED_HOUR = 0.25
"""An hour at a change of scale is left out if it is this far from its other neighbour, as it may hold both scales."""

WORKS_SLACK = 1
"""Works may start and end this many hours from their schedule."""


@dataclass(frozen=True)
class Declared:
    """The hours that an operator's events and schedules touch."""

    excluded: Mask
    trusted: Mask
    switched: Mask
    """The hours around the start or the end of a transfer."""
    planned: tuple[tuple[int, int], ...]
    """The runs of hours in which a driver that is a schedule has works."""

    @property
    def may_step(self) -> Mask:
        """The hours in which a step is a transfer or works, and no change of scale."""
        near = self.switched.copy()
        for edge in (hour for works in self.planned for hour in works if hour < len(near)):
            near[max(0, edge - WORKS_SLACK) : edge + WORKS_SLACK + 1] = True
        return near


@dataclass(frozen=True)
class CheckedLoad:
    sent: Vector
    """The hourly means of the readings as they were sent."""
    factors: Vector
    """What each hour is divided by, to bring it to the right scale."""
    flags: Integers
    """Why each hour is ignored, if it is. An hour that is only rescaled is still used."""
    repeated: Mask
    """The hours that copy another day than the same one of an earlier week. They are warned of, but used."""
    scheduled: Mask
    """The hours that look faulty, but are used, since they start and end with a schedule's works."""

    @classmethod
    def of(cls, sent: Vector, factors: Vector, calendar: Calendar, declared: Declared, meter: Meter) -> Self:
        load, flags = sent / factors, np.zeros(len(sent), dtype=np.int8)

        def leave_out(hours: Mask, flag: Flag) -> None:
            hours = hours & np.isfinite(load) & (~declared.trusted | (flag == Flag.EXCLUDED))
            flags[hours], load[hours] = flag, np.nan

        leave_out(declared.excluded, Flag.EXCLUDED)
        leave_out(_mixed_hours(load, factors), Flag.SCALE_CHANGE)
        leave_out(unsigned_hours(load), Flag.UNSIGNED)
        made_up, repeated = filled_hours(load, calendar, meter)
        leave_out(made_up, Flag.FILLED)
        found = flags_of(load, calendar)
        scheduled = _as_planned(found != Flag.NONE, declared.planned)
        every_flag = np.where(flags | declared.trusted | scheduled, flags, found)
        return cls(sent, factors, every_flag, repeated & ~declared.trusted, scheduled)

    @property
    def faults(self) -> Integers:
        """The flags as users see them, with which an hour that was rescaled has one too."""
        rescaled = (self.flags == Flag.NONE) & (self.factors != 1) & np.isfinite(self.sent)
        return np.where(rescaled, Flag.SCALE_CHANGE, self.flags)


def _as_planned(faulty: Mask, planned: tuple[tuple[int, int], ...]) -> Mask:
    """Marks the faults that start and end with some planned works."""
    matched = np.zeros(len(faulty), dtype=bool)
    for first, stop in runs(faulty) if planned else ():
        matched[first:stop] = (np.abs(np.subtract(planned, (first, stop))) <= WORKS_SLACK).all(axis=1).any()
    return matched


def rescaling_of(start: Instant, sent: Vector, days_off: Mask, declared: Declared, wanted_hours: int) -> Rescaling:
    """Judges the scale of the last `wanted_hours`. Older load is searched only if the last months show a change."""
    load = np.where(declared.excluded, np.nan, sent)
    informative, switched = Sizes.of(load, days_off).index, declared.may_step
    first = min(len(load) - wanted_hours, int(informative[-DECIDING_HOURS - REFERENCE_HOURS :].min(initial=len(load))))
    if first > 0 and (_scales(load[first:], days_off[first:], switched[first:]) == 1).all():
        return Rescaling()
    usable = np.zeros(len(load), dtype=bool)
    usable[informative] = True
    return Rescaling.of(start, _scales(load, days_off, switched), usable, declared.trusted)


def may_hold_several_scales(load: Vector, samples: list[Vector]) -> bool:
    """Whether some weeks of load, and samples from months away, call for a look at the whole history."""
    nowhere = np.zeros(len(load), dtype=bool)
    if not len(values := Sizes.of(load, nowhere).value):
        return bool(samples)
    sizes = np.array([_size(each) for each in (values[:DAY], values[-DAY:], *samples)]) / _size(values)
    return (
        not ((sizes > 1 / LEAST_FACTOR) & (sizes < LEAST_FACTOR)).all() or (_scales(load, nowhere, nowhere) != 1).any()
    )


def _size(values: Vector) -> float:
    """The size of the higher load, with the sign that most of the load has."""
    return float(np.copysign(np.quantile(np.abs(values), 0.75), np.median(values)))


def _scales(load: Vector, days_off: Mask, switched: Mask) -> Vector:
    return scales_of(np.where(unsigned_hours(load), np.nan, load), days_off, switched)


def _mixed_hours(load: Vector, factors: Vector) -> Mask:
    mixed = np.zeros(len(load), dtype=bool)
    for edge in np.flatnonzero(np.diff(factors)).tolist():
        for hour, neighbour in (edge, edge - 1), (edge + 1, edge + 2):
            if 0 <= neighbour < len(load):
                mixed[hour] = abs(load[hour] - load[neighbour]) > MIXED_HOUR * abs(load[neighbour])
    return mixed
