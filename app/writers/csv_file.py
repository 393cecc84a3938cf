"""Writes a table as CSV, in UTF-8."""

import csv
import io
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice

from app.domain.text_cells import guarded
from app.writers.table import Cell, Table

ROWS_A_CHUNK = 2000
"""Rows are streamed in chunks of this size, which keeps both memory use and the number of writes low."""


def csv_chunks(table: Table) -> Iterator[bytes]:
    rows = chain([table.columns], table.cells())
    while part := list(islice(rows, ROWS_A_CHUNK)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_written, row) for row in part)
        yield text.getvalue().encode(errors="replace")


def _written(cell: Cell) -> object:
    if isinstance(cell, str):
        return guarded(cell)
    if isinstance(cell, datetime):
        return cell.isoformat().replace("+00:00", "Z") if cell.tzinfo is UTC else cell.isoformat()
    return str(cell).lower() if isinstance(cell, bool) else cell
