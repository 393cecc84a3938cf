"""Reads the text above a table, which may state its unit or its time zone as a labelled value."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.readers.cells.numbers import is_number
from app.readers.columns.keywords import words_of
from app.readers.formats.sheet import Row, cell_at

LONGEST_TITLE_LINE, MOST_LABELS = 500, 60
"""Only this many characters and cells of each row of the title are searched, which bounds the time that takes."""


@dataclass(frozen=True)
class Title:
    rows: list[Row]

    @cached_property
    def text(self) -> str:
        return "\n".join(" ".join(filter(None, row))[:LONGEST_TITLE_LINE] for row in self.rows)

    @cached_property
    def values(self) -> dict[str, str]:
        """Maps the words of each label in the title to its likeliest value."""
        return dict(reversed(self._labels))

    def labelled(self, means: Callable[[str], bool]) -> list[str]:
        """Returns the values in the title whose labels have a meaning, with the likeliest first."""
        return [value for label, value in sorted(self._labels, key=lambda pair: "local" in pair[0]) if means(label)]

    def legend_of(self, name: str) -> str:
        """Returns a column's name with its unit, if the title gives that under a label such as "GHI Units"."""
        unit = self.values.get(f"{words_of(name)} units") or self.values.get(f"{words_of(name)} unit")
        return f"{name} ({unit})" if unit else ""

    @cached_property
    def _labels(self) -> list[tuple[str, str]]:
        """Pairs each cell of the title with the cell below it, with the one on its right, and with its own rest."""
        below, beside, within = [], [], []
        for row, under in pairwise([*self.rows, []]):
            cells = row[:MOST_LABELS]
            heads_a_table = sum(map(bool, cells)) > 1 and not any(map(is_number, cells))
            if heads_a_table and (sum(map(bool, cells)) > 2 or is_number(cell_at(under, 0))):
                below += list(zip(cells, under, strict=False))
            beside += list(pairwise(cells))
            within += [(found[1], found[2]) for cell in cells if (found := re.match(r"(.+?) ?[:=] ?(.+)", cell))]
        return [(words_of(label), value) for label, value in (*below, *beside, *within) if value]
