"""Defines a sheet: the rows of text in a file, whatever its format. They are read in chunks of bounded size."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.domain.arrays import Integers
from app.domain.errors import InvalidReadings
from app.readers import limits

Row = Sequence[str]
NumberedRow = tuple[int, Row]
"""This is a row with its number as users count it, from 1."""
Cells = NDArray[Any]
"""These arrays have the dtype TEXT."""

TEXT = np.dtypes.StringDType()

HEAD_ROWS = 250
"""The header is sought in this many rows. More would allow longer titles, but would slow down every upload."""

CHUNK_ROWS, CHUNK_BYTES = 250, 8 * limits.MEGABYTE
"""Rows are read this many at a time, and may take this many bytes together, which is ample for MOST_COLUMNS numbers.

With more rows alive at once, the garbage collector keeps scanning them. Parsed bytes take up to 20 times their size.
"""

SPREAD_PLACES, SPREAD_BYTES = 100, 40_000
"""Rows are sampled at this many places in a long file, from this many bytes at each.

More places would catch more columns that are seldom filled, but would slow down every upload.
"""

LONGEST_FIELD, LONGEST_VERBATIM_FIELD = 131_072, limits.MEGABYTE
"""A longer cell is taken for a quote that is never closed. A verbatim one may list all the members of a group."""

csv.field_size_limit(LONGEST_VERBATIM_FIELD)  # the parser has one limit for the whole process

_SPACES_BETWEEN_CELLS = re.compile(r"\s{2,}|(?<![/.-]\d\d)(?<![/.-]\d{4}) | (?!\d\d?:)")


@dataclass(frozen=True)
class Sheet:
    text: bytes
    """This is UTF-8, with a row on each line."""
    separator: str
    read_as: dict[str, Any]
    """This describes the format that was detected, and is returned to the user."""
    legend: Mapping[str, str] = field(default_factory=dict)
    """For columns whose names are a publisher's codes, this says in words what they hold."""
    source_rows: Integers | None = None
    """If the sheet was rewritten, this has the number that each of its rows has in the file."""
    verbatim: bool = False
    """Whether its cells hold users' own words, and so keep every character."""

    def rows(self) -> Iterator[Row]:
        return chain.from_iterable(self._chunks())

    def row_numbers(self, rows: Integers) -> Integers:
        """Turns indexes of rows into the numbers that a user sees in the file."""
        return rows + 1 if self.source_rows is None else self.source_rows[rows]

    @cached_property
    def head(self) -> list[Row]:
        return [trimmed(row) for row in islice(self.rows(), HEAD_ROWS)]

    def spread_rows(self) -> list[Row]:
        """Returns a sample of rows from all over a long file."""
        size, lines = len(self.text), []
        if len(self.head) < HEAD_ROWS:
            return []
        for offset in range(size // SPREAD_PLACES, size, size // SPREAD_PLACES):
            lines += self.text[offset : offset + SPREAD_BYTES].split(b"\n", 3)[1:3]
        texts = (line.decode(errors="ignore").replace("\r", "") for line in dict.fromkeys(lines))
        return [trimmed(row[: limits.MOST_COLUMNS]) for text in texts for row in self._split([text])]

    def columns(self, first_row: int, width: int, wanted: Sequence[int]) -> list[Cells]:
        """Reads the wanted columns from `first_row` on.

        A row with more than `width` cells is refused, because its values would fall under the wrong names.
        """
        parts: list[list[Cells]] = [[np.empty(0, TEXT)] for _ in wanted]
        rows, count = islice(self.rows(), first_row, None), 0
        while chunk := list(islice(rows, CHUNK_ROWS)):
            limits.check(count + len(chunk), limits.MOST_ROWS, "rows")
            limits.check((count + len(chunk)) * len(wanted), limits.MOST_CELLS, "cells to read")
            if max(map(len, chunk)) > width:
                self._check_widths(chunk, width, first_row + count)
            columns = list(islice(zip_longest(*chunk, fillvalue=""), max(wanted) + 1))
            for part, index in zip(parts, wanted, strict=True):
                part.append(_as_cells(columns[index] if index < len(columns) else [""] * len(chunk)))
            count += len(chunk)
        return [np.concatenate(parts.pop(0)) for _ in wanted]

    def rewritten(self, rows: Iterable[NumberedRow], legend: Mapping[str, str] | None = None) -> "Sheet":
        """Returns a sheet of other rows, whose messages still name the rows of the file."""
        text, numbers, rows = io.BytesIO(), [], iter(rows)
        while chunk := list(islice(rows, CHUNK_ROWS)):
            csv.writer(lines := io.StringIO(), delimiter="\t").writerows(row for _, row in chunk)
            text.write(lines.getvalue().encode())
            numbers.append(np.array([number for number, _ in chunk]))
            limits.check(len(numbers) * CHUNK_ROWS, limits.MOST_ROWS + HEAD_ROWS, "readings")
            limits.check(text.tell(), limits.LARGEST_TEXT, "bytes of text")
        return Sheet(text.getvalue(), "\t", self.read_as, legend or {}, np.concatenate(numbers))

    def _chunks(self) -> Iterator[list[Row]]:
        source = _Rationed(self.text)
        lines = io.TextIOWrapper(source, encoding="utf-8", newline="")
        rows, count = self._split(lines), 0
        while True:
            source.renew()
            chunk: list[Row] = []
            try:
                chunk.extend(islice(rows, CHUNK_ROWS))
            except csv.Error:
                raise _too_long(count + len(chunk) + 1) from None
            if source.given > LONGEST_FIELD and not self.verbatim:
                for number, row in enumerate(chunk, count + 1):
                    if len("".join(row)) > LONGEST_FIELD and max(map(len, row)) > LONGEST_FIELD:
                        raise _too_long(number)
            if not chunk:
                return
            count += len(chunk)
            limits.check(count, limits.MOST_ROWS + HEAD_ROWS, "rows")
            limits.check(max(map(len, chunk)), limits.MOST_COLUMNS, "columns")
            yield chunk

    def _split(self, lines: Iterable[str]) -> Iterator[Row]:
        if self.separator == " ":
            return (_SPACES_BETWEEN_CELLS.split(line.strip(), limits.MOST_COLUMNS) for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=self.separator != "\t")

    def _check_widths(self, rows: list[Row], width: int, skipped: int) -> None:
        for index, row in enumerate(rows, skipped):
            if "".join(row[width:]).strip() and any(map(str.isdigit, row[0] + row[1 % len(row)])):
                raise InvalidReadings(
                    f"Row {self.row_numbers(np.array(index))} has {len(row)} cells, but the header has {width}. Put "
                    "quotes around any value that contains the separator, or give every column a name."
                )


class _Rationed(io.BytesIO):
    """Gives out CHUNK_BYTES between renewals. The CSV parser would otherwise build a row of any size in memory."""

    def renew(self) -> None:
        self._start = self.tell()

    @property
    def given(self) -> int:
        return self.tell() - self._start

    def read1(self, size: int | None = -1, /) -> bytes:
        limits.check(self.given, CHUNK_BYTES, f"bytes in one row, or in {CHUNK_ROWS} rows together")
        return super().read1(size)


def _too_long(row: int) -> InvalidReadings:
    return InvalidReadings(f"A cell in row {row} is too long to read. Check for a quote that is never closed.")


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def trimmed(row: Row) -> Row:
    return [cell.strip()[: limits.LONGEST_CELL] for cell in row]


def _as_cells(texts: Sequence[str]) -> Cells:
    is_long = max(map(len, texts)) > limits.LONGEST_CELL
    return np.array(trimmed(texts) if is_long else list(map(str.strip, texts)), TEXT)
