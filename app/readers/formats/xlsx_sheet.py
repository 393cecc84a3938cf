"""Reads the sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook

from app.domain.errors import InvalidReadings, Problem
from app.readers import limits
from app.readers.formats.sheet import HEAD_ROWS, NARROW, Row, Sheet

ZIP_SIGNATURE = b"PK\x03\x04"
OLD_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""An xlsx workbook with a password starts with these bytes too."""

SPREAD_PLACES = 100
"""About this many rows are sampled from a long sheet. More would slow down every upload for little gain."""

REFERENCE_OVERLAP = 40
"""Each chunk of XML is searched with this many bytes of the one before, so that no cell reference is cut in two."""

UNREADABLE = "The file cannot be read as an xlsx workbook. Save it again as xlsx or CSV, without a password."
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']\$?([A-Za-z]*)\$?(\d+)""")


class XlsxSheet(Sheet):
    def __init__(self, sheet: CalamineSheet) -> None:
        self._sheet, self.name = sheet, sheet.name
        self.read_as = {"format": "xlsx", "sheet": sheet.name}

    def rows(self) -> Iterator[Row]:
        return ([_text(cell) for cell in row] for row in self._cells())

    def spread_rows(self) -> list[Row]:
        stride = self._sheet.height // (2 * SPREAD_PLACES) * 2 + 1  # odd, so that alternating rows are both sampled
        rows = islice(self._cells(), HEAD_ROWS, None, stride)
        return [[_text(cell) for cell in row] for row in rows]

    def _cells(self) -> Iterator[list[object]]:
        return self._sheet.iter_rows() if self._sheet.height else iter([])  # type: ignore[return-value]


def sheets_of(content: bytes) -> list[XlsxSheet]:
    if content.startswith(OLD_XLS_SIGNATURE):
        raise InvalidReadings(
            "The file is an old xls workbook, or has a password. Save it as xlsx or CSV, without a password."
        )
    try:
        _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [XlsxSheet(book.get_sheet_by_name(name)) for name in book.sheet_names]
    except (Problem, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the Rust library is no Exception
        raise InvalidReadings(UNREADABLE) from None


def _check_size(content: bytes) -> None:
    """Checks the limits before calamine opens the file, since it allocates every cell up to the furthest one named."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InvalidReadings(
                "The file is a zip archive, not an xlsx workbook. Unpack it, and send the files inside."
            )
        limits.check(sum(part.file_size for part in archive.infolist()), limits.LARGEST_UNPACKED, "bytes unpacked")
        cells = 0
        for part in archive.infolist():
            rows, columns, tail = 0, 0, b""
            with archive.open(part) as file:
                while chunk := file.read(limits.MEGABYTE):
                    if found := [each for each in _REFERENCE.findall(tail + chunk) if each[0]]:
                        letters, numbers = zip(*found, strict=True)
                        rows, columns = max(rows, *map(int, set(numbers))), max(columns, *map(_column, set(letters)))
                    tail = chunk[-REFERENCE_OVERLAP:]
                    limits.check(columns, limits.MOST_COLUMNS, "columns")
                    limits.check(cells + rows * columns, limits.MOST_CELLS, "cells")
            cells += rows * columns


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()[:4])))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.isoformat() if isinstance(cell, date | time) else str(cell).translate(NARROW)
