"""Defines a sheet: the rows of text in a file, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import InvalidReadings
from app.readers import limits

Row = Sequence[str]
Cells = NDArray[Any]
"""These arrays have the dtype TEXT."""

TEXT = np.dtypes.StringDType()

HEAD_ROWS = 250
"""The header is sought in this many rows. More would allow longer titles, but would slow down every upload."""

CHUNK_ROWS = 500
"""Rows are read this many at a time. With more alive at once, the garbage collector keeps scanning them."""

NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
"""This maps the full-width digits and signs of East Asian keyboards to ASCII."""


class Sheet(ABC):
    read_as: dict[str, Any]
    """This describes the format that was detected, and is returned to the user."""

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    @abstractmethod
    def spread_rows(self) -> list[Row]:
        """Returns a sample of rows from all over a long file, beyond its head."""

    def head(self) -> list[Row]:
        return [[cell.strip() for cell in row] for row in islice(self.rows(), HEAD_ROWS)]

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
                _check_widths(chunk, width, first_row + count)
            columns = list(islice(zip_longest(*chunk, fillvalue=""), max(wanted) + 1))
            for part, index in zip(parts, wanted, strict=True):
                cells = columns[index] if index < len(columns) else [""] * len(chunk)
                part.append(np.strings.strip(np.array(cells, TEXT)))
            count += len(chunk)
        return [np.concatenate(part) for part in parts]


def _check_widths(rows: list[Row], width: int, skipped: int) -> None:
    for number, row in enumerate(rows, skipped + 1):
        if any(cell.strip() for cell in row[width:]) and any(map(str.isdigit, row[0] + row[1 % len(row)])):
            raise InvalidReadings(
                f"Row {number} has {len(row)} cells, but the header has {width}. Put quotes around any value that "
                "contains the separator, or give every column a name."
            )
