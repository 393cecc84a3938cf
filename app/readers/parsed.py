"""Rows of an upload, whatever its format, and the checks that all formats share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.errors import InvalidReadings, Notice, counted
from app.domain.time import HOUR, Instant, iso
from app.readers.cells import zones


@dataclass(frozen=True)
class Table:
    time: Integers
    fields: tuple[str, ...]
    values: Matrix
    """A column a field, with NaN for a missing value."""
    row: Integers
    """Where each came from in the upload."""
    name_row: Callable[[int], str]
    warnings: tuple[Notice, ...] = ()
    seconds: Integers | None = None
    """How long each lasts, where the way that the times are written settles it."""
    unit_texts: tuple[tuple[str, ...], ...] = ()
    """For each field, the places where the file may state its unit. The last is the title."""
    described: dict[str, Any] = field(default_factory=dict)
    """How the upload was read, for the answer."""
    is_energy: bool = False
    declared_minutes: int | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers) -> Self:
        if rows.dtype == bool and rows.all():
            return self  # a copy of a large table is what takes the memory
        seconds = None if self.seconds is None else self.seconds[rows]
        return replace(self, time=self.time[rows], values=self.values[rows], row=self.row[rows], seconds=seconds)

    @property
    def has_value(self) -> Mask:
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @property
    def usual_step(self) -> int:
        """The median seconds between its times, or an hour where there is only one."""
        gaps = np.diff(np.unique(self.time))
        return int(np.median(gaps.astype(float))) if len(gaps) else HOUR

    def refuse(self, faulty: Mask, describe: Callable[[int], str]) -> None:
        """Raises if any row is faulty, describing the first in the upload by its index here."""
        if faulty.any():
            first = int(np.flatnonzero(faulty)[self.row[faulty].argmin()])
            others = f" The same goes for {counted(int(faulty.sum()) - 1, 'other row')}." if faulty.sum() > 1 else ""
            raise InvalidReadings(f"{self.name_row(int(self.row[first]))}: {describe(first)}{others}")

    def in_order(self) -> Self:
        """By time, with each instant once. Rows for one instant may repeat or complete each other, but not disagree."""
        if (np.diff(self.time) > 0).all():
            return self
        table = self[np.argsort(self.time, kind="stable")]
        is_first = np.diff(table.time, prepend=-1) != 0
        if is_first.all():
            return table
        starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        lowest, highest = np.fmin.reduceat(table.values, starts), np.fmax.reduceat(table.values, starts)
        for clash, column in np.argwhere(lowest < highest)[:1]:
            rivals = np.flatnonzero(group == clash)
            values = table.values[rivals, column]
            a, b = sorted(rivals[[np.nanargmin(values), np.nanargmax(values)]])
            raise InvalidReadings(
                f"{table.name_row(table.row[a])} and {table.name_row(table.row[b]).lower()} are both for "
                f"{iso(table.time[a])}, with {table.fields[column]} {table.values[a, column]:.10g} and "
                f"{table.values[b, column]:.10g}. {self._remedy_for_clash(int(table.time[a]))}"
            )
        return replace(table[is_first], values=highest)

    def _remedy_for_clash(self, time: Instant) -> str:
        if self.described.get("format") == "json":
            return "Keep one of them."
        if (zone := self.described.get("timezone")) and zones.changes_near(zone, time):
            other = "start" if self.described["stamps"] == "end" else "end"
            return (
                f"The clocks in {zone} change then. If the times mark the {other} of their interval, set stamps to "
                f"{other}. If the file's clock differs, set timezone. Otherwise keep one of them."
            )
        return (
            "Keep one of them. If the file holds several series, choose one with where. If its clock differs, set "
            "timezone."
        )
