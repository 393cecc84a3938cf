"""Finds where the table starts in a sheet, and gives each of its columns a name and a sample of cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.errors import InvalidReadings
from app.readers.cells import dates
from app.readers.cells.numbers import is_number
from app.readers.cells.units import is_unit
from app.readers.columns.keywords import words_of
from app.readers.columns.title import Title
from app.readers.formats.encodings import looks_garbled
from app.readers.formats.sheet import Row, Sheet, cell_at

FEWEST_INTERVALS = 20
"""A table is wide, with one row for each day, only if at least this many columns hold the intervals of the day.

It is a little under 24, so that a day with a few hours missing still counts.
"""

CELLS_TO_JUDGE = 40
"""A column is judged by at most this many distinct cells. More would be slower, and would rarely change the result."""

ANCHOR_ROWS, ANCHOR_COLUMNS = 60, 12
"""The time column is sought in the head's last 60 rows that have a number or a date in their first 12 columns.

The last rows are the least likely to be titles. Looking at more columns would slow down wide tables.
"""

VALUE_ROWS = 20
"""This many rows show which columns hold numbers. With fewer, a column that starts with blanks would be missed."""

LONGEST_SINGLE_LINE = 200
"""A file that is one line longer than this has probably lost its line breaks. A shorter line may be just a header."""

MOST_LISTED_COLUMNS = 40
"""A message lists at most this many columns, so that it stays readable."""


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    sample: tuple[str, ...]
    """This holds one cell from each of the sampled rows."""
    choice: str
    """This selects the column in an option. It is the name, or the column's number if the name cannot do that."""
    legend: str = ""
    """This says what the column holds, if the file or its publisher does so apart from the name."""

    @property
    def meaning(self) -> str:
        return self.legend or self.name

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Tells whether more than half of the sampled cells that contain a digit pass the test."""
        cells = [cell for cell in dict.fromkeys(self.sample) if re.search(r"\d", cell)]
        cells = cells[:: 1 + len(cells) // CELLS_TO_JUDGE]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)


@dataclass(frozen=True)
class Header:
    """The columns of a sheet's table, and the text above them."""

    title: Title
    first_row: int
    """This is the index of the first row after the header, counted from 0."""
    header_row: int | None
    """This is the number of the row of column names as users count it, from 1."""
    columns: list[Column]

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        head = list(sheet.head)
        anchor, is_time = _anchor(head)
        first = _first_reading(head, anchor, is_time)
        sample = [row for row in [*head[first:], *sheet.spread_rows()] if is_time(cell_at(row, anchor))]
        headers = _header_rows(head, first, anchor, sample)
        width = max(map(_width, [head[row] for row in headers] or sample))
        if headers and len(head[headers[-1]]) > width:
            width = min(len(head[headers[-1]]), max(width, *map(_width, sample)))  # a last column without a name
        names = [
            " ".join(" ".join(cell_at(head[row], index) for row in headers).lstrip("# ").split())
            or f"column {index + 1}"
            for index in range(max(width, anchor + 1))
        ]
        title = Title(head[: headers[0] if headers else first])
        columns = [
            Column(
                index,
                name,
                tuple(cell_at(row, index) for row in sample),
                _choice(index, names),
                sheet.legend.get(name) or title.legend_of(name),
            )
            for index, name in enumerate(names)
        ]
        first_row = headers[-1] + 1 if headers else first
        return cls(title, first_row, int(sheet.row_numbers(np.array(headers[0]))) if headers else None, columns)

    def named(self, wanted: str, option: str) -> Column:
        """Finds a column by its whole name, by its number, or by a part of its name. `option` opens a refusal."""
        text = wanted.strip()
        tests: list[Callable[[Column], object]] = [
            lambda column: column.name == text,
            lambda column: column.name.casefold() == text.casefold(),
        ]
        if number := re.fullmatch(r"(?i)(#|column )?([0-9]{1,4})", text):
            if not number[1] and len(holding := [each for each in self.columns if _has_number(each.name, text)]) == 1:
                tests.append(lambda column: column in holding)  # 3 means "Feeder 3" before it means the third column
            tests.append(lambda column: column.index + 1 == int(number[2]))
        tests += [
            lambda column: text.casefold() in column.name.casefold(),
            lambda column: words_of(text) and words_of(text) in words_of(column.name),
            lambda column: words_of(text) and set(words_of(text).split()) <= set(words_of(column.name).split()),
        ]
        for matches in tests:
            found = list(filter(matches, self.columns))
            if len(found) == 1:
                return found[0]
            if found:
                raise InvalidReadings(
                    f"{option}: {wanted!r} matches several columns: {listed(found)}. Give more of the name, or the "
                    "column's number."
                )
        raise InvalidReadings(
            f"{option}: the file has no column named {wanted!r}. Its columns are {listed(self.columns)}."
        )


def listed(columns: Sequence[Column]) -> str:
    """Lists columns for a message, with the numbers of those that their names cannot select."""
    names = ", ".join(
        f"{column.name!r:.80}" + (f" (column {column.index + 1})" if column.choice != column.name else "")
        for column in columns[:MOST_LISTED_COLUMNS]
    )
    more = " and more" if len(columns) > MOST_LISTED_COLUMNS else ""
    return names + more + (" (if these names look garbled, set encoding)" if looks_garbled(names) else "")


def _choice(index: int, names: list[str]) -> str:
    if names.count(names[index]) == 1:
        return names[index]
    number = str(index + 1)
    return f"column {number}" if any(_has_number(name, number) for name in names) else number


def _has_number(name: str, number: str) -> bool:
    return number in name and number in re.findall(r"\d+", name)


def _width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19[7-9]|20\d)\d", cell))


def _anchor(head: list[Row]) -> tuple[int, Callable[[str], bool]]:
    """Finds a column of times that marks the rows of readings, and returns it with the test for its cells."""
    rows = [row for row in head if any(is_number(cell) or dates.is_date(cell) for cell in row[:ANCHOR_COLUMNS])]
    rows = rows[-ANCHOR_ROWS:]
    # A column wins with a majority of the rows. Failing that, any written date will do.
    for is_time, share in ((dates.is_date, 0.5), (dates.is_count_of_time, 0.5), (_is_year, 0.5), (dates.is_date, 0)):
        counts: list[float] = [
            sum(is_time(cell_at(row, index)) for row in rows) for index in range(max(map(len, rows), default=0))
        ]
        # Half a vote from the last row breaks a tie.
        counts = [
            count + 0.5 * any(is_time(cell_at(row, index)) for row in rows[-1:]) for index, count in enumerate(counts)
        ]
        if max(counts, default=0) > share * len(rows):
            return counts.index(max(counts)), is_time
    filled = [row for row in head if any(row)]
    if len(filled) == 1 and len(" ".join(filled[0])) > LONGEST_SINGLE_LINE:
        raise InvalidReadings(
            "The file is one long line, so its line breaks may have been lost. With curl, send it by --data-binary "
            "@file, which keeps them."
        )
    if not rows:
        raise InvalidReadings("The file has no rows of readings. Send one with a time and a value on each row.")
    raise InvalidReadings(
        f"No column holds dates. A typical row is {rows[-1]!r:.200}. Add a column of times, written like 2026-06-01 "
        "10:00."
    )


def _first_reading(head: list[Row], anchor: int, is_time: Callable[[str], bool]) -> int:
    """Finds the first row of readings. A title may hold a date too, but a header then follows before any number."""
    dated = [number for number, row in enumerate(head) if is_time(cell_at(row, anchor))]
    valued = [n for n in dated if any(is_number(cell) for i, cell in enumerate(head[n]) if i != anchor)] or dated
    first = valued[0]
    while first and (first - 1 in dated or not any(head[first - 1])):
        first -= 1
    return first


def _header_rows(head: list[Row], first: int, anchor: int, sample: list[Row]) -> list[int]:
    """Finds the row of names, and the row of units or groups if there is one. It fills in merged cells in `head`."""
    above = head[:first]
    valued = {
        index for row in sample[:VALUE_ROWS] for index, cell in enumerate(row) if is_number(cell) and index != anchor
    }
    filled = [number for number, row in enumerate(above) if re.search(r"\w", "".join(row))]
    while filled and _is_broken_reading(above[filled[-1]], valued):
        filled.pop()
    full = [number for number in filled if sum(map(bool, above[number])) > 1 or _width(above[number]) > 1]
    if not full:
        return []
    last = above[full[-1]]
    has_units = any(map(is_unit, last)) or not cell_at(last, anchor)
    repeats = len(set(filter(None, last))) < sum(map(bool, last))
    if full[-1] - 1 in full and (repeats or (has_units and _width(above[full[-2]]) >= _width(last))):
        if repeats:  # a merged cell stands over several columns
            upper: list[str] = [*above[full[-2]], *[""] * len(last)][: len(last)]
            head[full[-2]] = [next(filter(None, upper[at::-1]), "") for at in range(len(upper))]
        return full[-2:]
    return full[-1:]


def _is_broken_reading(row: Row, valued: set[int]) -> bool:
    """Tells whether a row is a reading with a faulty time. Only the header of a wide table consists of numbers."""
    return 0 < len(valued) < FEWEST_INTERVALS and all(is_number(cell_at(row, index)) for index in valued)
