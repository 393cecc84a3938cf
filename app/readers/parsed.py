"""Holds the readings of an upload once they are parsed, with the checks that files and JSON share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.errors import InvalidReadings, Notice, counted
from app.domain.readings import ReadingsKind
from app.domain.time import HOUR, Instant, iso
from app.readers.cells import zones

CLOCK_SLACK = HOUR
"""A measurement may be stamped this far ahead of the server's clock.

This tolerates a meter whose clock runs fast. More would let more mistakes in the time zone through.
"""


def check_issue(issued_at: Instant, now: Instant) -> None:
    if issued_at > now + CLOCK_SLACK:
        raise InvalidReadings(f"issued_at {iso(issued_at)} is in the future. Correct it, or leave it out.")


@dataclass(frozen=True)
class ParsedReadings:
    """The times and values of an upload, with what is known about how they were read."""

    time: Integers
    fields: tuple[str, ...]
    values: Matrix
    """There is one column for each field. A missing value is NaN."""
    row: Integers
    """This tells where each reading stood in the upload. `name_row` turns it into words for a message."""
    name_row: Callable[[int], str]
    warnings: tuple[Notice, ...] = ()
    seconds: Integers | None = None
    """This is the length of each reading, if the way in which the times are written settles it."""
    unit_texts: tuple[tuple[str, ...], ...] = ()
    """For each field, these are the texts in which the file may state its unit. The last is the file's title."""
    read_as: dict[str, Any] = field(default_factory=dict)
    """This describes how the upload was read, and is returned to the user."""
    is_energy: bool = False
    factor: float = 1
    """The values of the load are this many times those that were sent."""
    declared_minutes: int | None = None
    declared_kind: ReadingsKind | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers) -> Self:
        if rows.dtype == bool and rows.all():
            return self  # copying a large upload would double its memory
        seconds = None if self.seconds is None else self.seconds[rows]
        return replace(self, time=self.time[rows], values=self.values[rows], row=self.row[rows], seconds=seconds)

    @property
    def has_value(self) -> Mask:
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @property
    def usual_step(self) -> int:
        """Returns the median number of seconds between the times, or an hour if there is only one time."""
        gaps = np.diff(np.unique(self.time))
        return int(np.median(gaps.astype(float))) if len(gaps) else HOUR

    def refuse(self, faulty: Mask, describe: Callable[[int], str]) -> None:
        """Refuses the upload if any reading is faulty. `describe` gets the index of the one that was sent first."""
        if faulty.any():
            first = int(np.flatnonzero(faulty)[self.row[faulty].argmin()])
            others = (
                f" The same problem affects {counted(int(faulty.sum()) - 1, 'other row')}." if faulty.sum() > 1 else ""
            )
            raise InvalidReadings(f"{self.name_row(int(self.row[first]))}: {describe(first)}{others}")

    def refuse_future(self, now: Instant, remedy: str) -> None:
        """Refuses the upload if it has a value for a time that is more than CLOCK_SLACK after `now`."""
        ahead = (self.time > now + CLOCK_SLACK) & self.has_value
        self.refuse(ahead, lambda i: f"{iso(self.time[i])} is in the future, since it is now {iso(now)}. {remedy}")

    def with_warning(self, code: str, message: str) -> Self:
        return replace(self, warnings=(*self.warnings, Notice(code, message)))

    def in_order(self) -> Self:
        """Sorts the readings by time, and merges those for the same time.

        Rows for the same time may repeat or complete each other. If they disagree, the upload is refused.
        """
        if (np.diff(self.time) > 0).all():
            return self
        parsed = self[np.argsort(self.time, kind="stable")]
        is_first = np.diff(parsed.time, prepend=-1) != 0
        if is_first.all():
            return parsed
        starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        lowest, highest = np.fmin.reduceat(parsed.values, starts), np.fmax.reduceat(parsed.values, starts)
        for clash, column in np.argwhere(lowest < highest)[:1]:
            rivals = np.flatnonzero(group == clash)
            values = parsed.values[rivals, column]
            a, b = sorted(rivals[[np.nanargmin(values), np.nanargmax(values)]])
            raise InvalidReadings(
                f"{parsed.name_row(parsed.row[a])} and {parsed.name_row(parsed.row[b]).lower()} are both for "
                f"{iso(parsed.time[a])}, with {parsed.fields[column]} {parsed.values[a, column]:.10g} and "
                f"{parsed.values[b, column]:.10g}. {self._remedy_for_clash(int(parsed.time[a]))}"
            )
        return replace(parsed[is_first], values=highest)

    def _remedy_for_clash(self, time: Instant) -> str:
        if self.read_as.get("format") == "json":
            return "Keep one of them."
        if (zone := self.read_as.get("timezone")) and zones.changes_near(zone, time):
            other = "start" if self.read_as["stamps"] == "end" else "end"
            return (
                f"The clocks in {zone} change then. If the times mark the {other} of their interval, set stamps "
                f"to {other}. If the file uses another time zone, set timezone. Otherwise, keep only one of the "
                "rows."
            )
        return (
            "Keep one of them. If the file holds several series, set where to choose one. If it uses another "
            "time zone, set timezone."
        )
