"""A driver is a user's own series that is known ahead, such as a price or a works schedule."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.readings import Readings
from app.domain.time import HOUR, Instant

MOST_DRIVERS = 20
"""A substation may have this many. Each one makes its training slower."""

LONGEST_NAME = 64

TAKEN_NAMES = re.compile(
    r"calendar|temperature|sun|wind|recent[_ ]load|drivers|timestamp|lead_hours|lead_minutes|load|lower|upper|weather"
    r"|id|substation_id|unit|origin|revision|issued_at|temperature_offset|q\d[\d.e-]*[.-]\d+",
    re.IGNORECASE,
)
"""The built-in parts of a forecast, and the other columns that stand beside a driver's part in a download."""

HISTORY: Instant = 0
"""The `issued_at` of values that were sent after their time, with no word of when they became known."""


def check_name(name: str) -> str:
    """Returns the name in one spelling, since systems differ in how they encode a letter with an accent."""
    name = unicodedata.normalize("NFC", name)
    if not 0 < len(name) <= LONGEST_NAME or name != name.strip() or not name.isprintable():
        raise ValueError(f"give a driver a name of 1 to {LONGEST_NAME} visible characters, with no space at either end")
    if "/" in name or "\\" in name or not name.strip("."):
        raise ValueError("a driver's name is part of its address, so it cannot have a slash or be only dots")
    if TAKEN_NAMES.fullmatch(name):
        raise ValueError(f"a forecast already has a part or a column called {name!r}. Choose another name")
    return name


@dataclass(frozen=True)
class DriverVersions:
    """Values that each hold for an hour at most, ordered by time and then by issue."""

    time: Integers
    issued_at: Integers
    seconds: Integers
    value: Vector

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(self.time[rows], self.issued_at[rows], self.seconds[rows], self.value[rows])

    @property
    def readings(self) -> Readings:
        return Readings(self.time, self.seconds, self.value)

    def around(self, start: Instant, end: Instant) -> Self:
        """The values that may overlap the range."""
        return self[slice(*np.searchsorted(self.time, [start - HOUR + 1, end]))]

    def newest(self) -> Self:
        """What is known today: the history, and elsewhere the last issue."""
        return self.best(np.where(self.issued_at == HISTORY, np.iinfo(np.int64).max, self.issued_at))

    def best(self, merit: Integers) -> Self:
        """Returns, for each moment, the value of highest merit. Negative merit excludes a value."""
        rows, start, end = self.winners(merit)
        return type(self)(start, self.issued_at[rows], end - start, self.value[rows])

    def winners(self, merit: Integers) -> tuple[Integers, Integers, Integers]:
        """Cuts time wherever a value starts or ends, since issues may differ in their step.

        Returns the row of highest merit in each stretch that has any, and the stretches' starts and ends.
        """
        order = np.argsort(merit, kind="stable")[np.count_nonzero(merit < 0) :]
        ranked = self[order]
        edges = np.union1d(ranked.time, ranked.time + ranked.seconds)
        first, stop = np.searchsorted(edges, [ranked.time, ranked.time + ranked.seconds])
        rank, within = numbered(stop - first)
        winner = np.full(len(edges), -1)
        np.maximum.at(winner, first[rank] + within, rank)
        covered = np.flatnonzero(winner >= 0)
        return order[winner[covered]], edges[covered], edges[covered + 1]


def numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For items with so many pieces each, returns every piece's item, and its place within that item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]
