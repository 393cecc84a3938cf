"""Writes a table as a workbook, in which times are dates, numbers are numbers, and text is never anything else."""

import io
import tempfile
from collections.abc import Sequence
from datetime import date, datetime

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from app.domain.errors import InvalidRequest, Problem
from app.domain.text_cells import looks_like_a_formula
from app.writers.table import Cell, Table

MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767
"""Excel's limits on the rows below a heading, and on the characters in a cell."""

TIME_WIDTH, NARROWEST = 20, 11
"""Columns are this many characters wide. Excel shows a date that does not fit as ####."""


def workbook(table: Table) -> bytes:
    try:
        return _written(table)
    except (OSError, FileCreateError) as error:
        raise Problem(
            "A workbook needs room in the temporary folder, which is full or cannot be written. Ask for the format "
            "csv, or set TMPDIR to another folder."
        ) from error


def _written(table: Table) -> bytes:
    """Rows wait in a temporary file, so that memory holds only the compressed result."""
    content = io.BytesIO()
    with (
        tempfile.TemporaryDirectory(prefix="feedercast-") as folder,
        Workbook(content, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        offsets = _offset_columns(table)
        sheet = _Sheet(book, table, [*table.columns, *offsets.values()])
        for row in table.cells():
            sheet.add([*row, *(_offset(row[position]) for position in offsets)])
    return content.getvalue()


def _offset_columns(table: Table) -> dict[int, str]:
    """A workbook's dates have no zone, so columns at the end give their offsets from UTC.

    Local times need them in the hour that autumn repeats. A series needs one even in UTC, or an import would read its
    `timestamp` on the substation's clock.
    """
    return {
        position: "utc_offset" if name == "timestamp" else f"{name}_utc_offset"
        for position, name in enumerate(table.columns)
        if name in table.times and (table.zone_of or name == "timestamp")
    }


def _offset(time: Cell) -> str | None:
    return time.isoformat()[len("2026-06-01T10:00:00") :] if isinstance(time, datetime) else None


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, which is one too few to read every float back."""

    def __format__(self, _: str) -> str:
        return repr(self).upper().removesuffix(".0")


class _Sheet:
    def __init__(self, book: Workbook, table: Table, headings: Sequence[str]) -> None:
        self._sheet, self._headings, self._row = book.add_worksheet(table.name), headings, 0
        self._time = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._quoted = book.add_format({"quote_prefix": True})  # stays text even when the cell is edited
        bold = book.add_format({"bold": True})
        self._sheet.freeze_panes(1, 0)
        for column, name in enumerate(headings):
            self._sheet.set_column(column, column, max(len(name) + 2, TIME_WIDTH if name in table.times else NARROWEST))
            self._sheet.write_string(0, column, name, bold)

    def add(self, cells: Sequence[Cell]) -> None:
        self._row += 1
        if self._row > MOST_ROWS:
            raise InvalidRequest(
                f"A workbook holds at most {MOST_ROWS:,} rows, and this one would have more. Ask for less at a time, "
                "or for the format csv."
            )
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                self._add_text(column, cell)
            elif isinstance(cell, datetime):
                self._sheet.write_datetime(self._row, column, cell.replace(tzinfo=None), self._time)
            elif isinstance(cell, date):
                self._sheet.write_datetime(self._row, column, cell, self._date)
            elif isinstance(cell, bool):
                self._sheet.write_boolean(self._row, column, cell)
            elif cell is not None:
                self._sheet.write_number(self._row, column, _Exact(cell))

    def _add_text(self, column: int, text: str) -> None:
        if len(text) > LONGEST_TEXT:
            raise InvalidRequest(
                f"A workbook's cell holds at most {LONGEST_TEXT:,} characters, and `{self._headings[column]}` in row "
                f"{self._row + 1} has more. Ask for the format csv."
            )
        style = self._quoted if looks_like_a_formula(text) else None
        self._sheet.write_string(self._row, column, text.encode(errors="replace").decode(), style)
