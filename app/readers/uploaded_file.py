"""Opens a CSV file or a workbook, finds out what its columns are for, and gives access to their cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from app.domain.arrays import Integers
from app.domain.errors import Ambiguous, InvalidReadings
from app.readers.cells.shapes import by_shape
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import Column, Header
from app.readers.columns.time_columns import find_time_columns
from app.readers.formats.csv_sheet import sheet_of
from app.readers.formats.sheet import Cells, Sheet
from app.readers.formats.xlsx_sheet import OLD_XLS_SIGNATURE, ZIP_SIGNATURE, sheets_of
from app.readers.layouts import plain_table
from app.readers.options import FileOptions

MOST_ROWS_OF_NOTES = 3
"""A sheet with no more dated rows than this is taken for a cover sheet, if another sheet has more.

A higher number would pass over a short sheet of real readings without asking.
"""

MOST_LABEL_COLUMNS = 4
"""Only this many columns of words are tried for telling apart rows that have the same time."""


class UploadedFile:
    """A file whose header has been found. It is opened once, even if it holds many substations."""

    def __init__(self, content: bytes, options: FileOptions) -> None:
        self.options = options
        self.sheet, header = _open(content, options)
        self.header = replace(header, columns=value_columns.with_wind_power_marked(header.columns))
        self.time_columns = times = find_time_columns(self.header, options.time_column)
        self.candidates = value_columns.candidates(self.header, times)
        others = [each for each in self.header.columns if each not in (*times.used, *times.others, *times.intervals)]
        self.series_columns = [
            column
            for column in others
            if keywords.SERIES(column.name)
            and not (column in self.candidates and value_columns.is_weather(column))
            and (len(self.candidates) > 1 or column not in self.candidates or times.intervals)
        ]
        self.label_columns = [*self.series_columns, *filter(_holds_labels, others)][:MOST_LABEL_COLUMNS]
        self._unit_columns = [column for column in others if keywords.UNIT(column.name)]
        self.quality_column = next((column for column in others if keywords.QUALITY(column.name)), None)
        self._cells: dict[Column, Cells] = {}

    def unit_column_of(self, values: Column) -> Column | None:
        """Returns the column of units. If there are several, it is the next one on the right of the values."""
        on_the_right = [column for column in self._unit_columns if column.index > values.index]
        return next(iter(on_the_right or self._unit_columns[::-1]), None)

    def cells(self, column: Column, also: Sequence[Column] = ()) -> Cells:
        """Returns the cells of a column. The columns in `also` are read in the same pass, and kept for later."""
        if wanted := [each for each in dict.fromkeys([column, *also]) if each not in self._cells]:
            read = self.sheet.columns(self.header.first_row, len(self.header.columns), [each.index for each in wanted])
            self._cells |= zip(wanted, read, strict=True)
        return self._cells[column]

    def row_numbers(self, rows: Integers) -> Integers:
        """Turns indexes into a column's cells into the row numbers that a user sees in the file."""
        return self.sheet.row_numbers(rows + self.header.first_row)

    def time_text(self, row: int) -> str:
        """Returns the time of a row as the file has it."""
        return " ".join(str(self.cells(column)[row]) for column in self.time_columns.used).strip()

    def rows_by_substation(self, column: Column) -> dict[str, Integers]:
        """Groups the rows by their value in a column. Groups with no date (totals, repeated headers) are left out."""
        owners, dates = self.cells(column, self.time_columns.used), self.cells(self.time_columns.date[0])
        dated = np.zeros(len(dates), dtype=bool)
        for shape, rows in by_shape(dates):
            dated[rows] = "0" in shape
        for row in self.row_numbers(np.flatnonzero(dated & (owners == ""))[:1]):
            raise InvalidReadings(f"Row {row}: the column {column.name!r} is blank. Fill in the row's substation.")
        codes, values = pd.factorize(owners.astype(object))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {value: rows for value, rows in zip(values, groups, strict=False) if dated[rows].any()}


def _holds_labels(column: Column) -> bool:
    """Tells whether a column holds words that differ from row to row, such as the names of tariffs."""
    return len(set(column.sample)) > 1 and not (column.is_numeric or keywords.QUALITY(column.name))


def _open(content: bytes, options: FileOptions) -> tuple[Sheet, Header]:
    if content.startswith((ZIP_SIGNATURE, OLD_XLS_SIGNATURE)):
        return _sheet_with_readings(content, options.sheet)
    sheet = plain_table(sheet_of(content, options.encoding))
    return sheet, Header.of(sheet)


def _sheet_with_readings(workbook: bytes, wanted: str | None) -> tuple[Sheet, Header]:
    sheets = sheets_of(workbook)
    titles = ", ".join(map(repr, sheets))
    if wanted:
        sheets = {name: sheet for name, sheet in sheets.items() if name.casefold() == wanted.strip().casefold()}
    fault = InvalidReadings(f"sheet: the workbook has no sheet named {wanted!r}. Choose one of its sheets: {titles}.")
    found = []
    for sheet in sheets.values():
        try:
            table = plain_table(sheet)
            found.append((table, Header.of(table)))
        except InvalidReadings as error:
            fault = error
    found = [(sheet, header) for sheet, header in found if len(header.columns[0].sample) > MOST_ROWS_OF_NOTES] or found
    if not found:
        raise fault
    if len(found) > 1:
        names = [sheet.read_as["sheet"] for sheet, _ in found]
        message = f"Several sheets hold readings: {', '.join(map(repr, names))}. Set sheet to the one to read."
        raise Ambiguous(message, "sheet", names)
    return found[0]
