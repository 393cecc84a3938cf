"""Reads a list of substations from the rows under a sheet's header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from app.domain.errors import Ambiguous, Notice, counted
from app.readers import limits
from app.readers.cells.numbers import Mark
from app.readers.formats.encodings import looks_garbled
from app.readers.formats.sheet import NumberedRow, Row, cell_at
from app.readers.substations import cells
from app.readers.substations.header import Header
from app.readers.substations.rows import MOST_SUBSTATIONS, SettingsRow, SheetOptions, SubstationList

NOTES_NAMED = 10
"""The warning about rows that were taken for notes names this many of them."""

_MARK_BESIDE: dict[str, Mark] = {",": "point", ";": "comma"}
"""The decimal mark of the spreadsheets that save CSV with this separator."""


def list_in_sheet(header: Header, options: SheetOptions) -> SubstationList:
    columns = header.columns(options.ignore)
    rows: list[NumberedRow] = []
    notes, is_csv = [], header.sheet.read_as["format"] == "csv"
    for number, row in islice(enumerate(header.sheet.rows(), 1), header.number, None):
        if _is_note(row, header):
            notes.append((number, row))
        elif "".join(row).strip() and not header.is_repeated_by(row):
            rows.append((number, [cells.text_of(cell.strip()) if is_csv else cell.strip() for cell in row]))
        limits.check(len(rows) + len(notes), MOST_SUBSTATIONS, "substations")
    table = _Table(header, columns, rows, options.decimal)
    read = [table.read(*row) for row in rows]
    left_out = [each for index, each in enumerate(header.headings) if each and index not in columns.values()]
    read_as = header.sheet.read_as | {
        "header_row": header.number,
        "columns": list(columns),
        "ignored_columns": left_out,
    }
    garbled = () if options.encoding else _about_garbled_names(read, header.sheet.read_as.get("encoding"))
    return SubstationList(read, read_as, (*_about_notes(notes), *garbled))


@dataclass(frozen=True)
class _Table:
    header: Header
    columns: dict[str, int]
    rows: list[NumberedRow]
    decimal: Mark | None

    def read(self, number: int, row: Row) -> SettingsRow:
        id = cell_at(row, self.columns["id"]).removeprefix("'") or None
        for index, cell in enumerate(row):
            if cell and not cell_at(self.header.headings, index):
                fault = (
                    f"{cell!r:.60} is in column {index + 1}, which has no name. Name the column, or put "
                    "quotes around any cell that holds the separator."
                )
                return SettingsRow(number, id, {}, (fault,))
        settings, faults = {}, []
        unit = cell_at(row, self.columns["unit"]) if "unit" in self.columns else ""
        for setting, cell in self._cells(row):
            try:
                settings[setting.name] = cells.value_of(setting, cell, self._mark_in, unit)
            except ValueError as error:
                faults.append(f"{setting.name}: {error}.")
        return SettingsRow(number, id, settings, tuple(faults))

    def _cells(self, row: Row) -> Iterator[tuple[cells.Setting, str]]:
        settings = cells.settings_by_name()
        return ((settings[name], cell_at(row, index)) for name, index in self.columns.items() if name != "id")

    def _mark_in(self, doubtful: str) -> Mark:
        """Settles a number such as 1,250 by the option, or else by the other numbers, or else by the separator."""
        is_workbook = self.header.sheet.read_as["format"] == "xlsx"
        if is_workbook and "." in doubtful:  # that is how its numbers are handed over, whatever it displays
            return "point"
        proven = self._proven_marks - {"point"} if is_workbook else self._proven_marks
        if self.decimal or len(proven) == 1:
            return self.decimal or min(proven)
        written: Mark = "point" if "." in doubtful else "comma"
        if not proven and _MARK_BESIDE.get(self.header.sheet.separator, "point") == written:
            return written
        message = (
            f"In values such as {doubtful!r:.60}, the mark may separate either thousands or decimals. Set decimal to "
            "point or comma."
        )
        raise Ambiguous(message, "decimal", ("point", "comma"))

    @cached_property
    def _proven_marks(self) -> set[Mark]:
        numbers = {(setting, cell) for _, row in self.rows for setting, cell in self._cells(row) if setting.is_number}
        return {mark for each in numbers if len(marks := cells.possible_marks(*each)) == 1 for mark in marks}


def _is_note(row: Row, header: Header) -> bool:
    """A heading or a footer has words in one cell, at the left edge of a table of several columns."""
    filled = [index for index, cell in enumerate(row) if cell.strip()]
    is_alone_on_the_left = len(filled) == 1 and not any(header.headings[: filled[0]]) and header.known > 1
    return is_alone_on_the_left and bool(re.search(r"\s|^#", row[filled[0]].strip()))


def _about_notes(notes: list[NumberedRow]) -> Iterator[Notice]:
    if notes:
        named = ", ".join(f"row {number} ({''.join(row).strip()!r:.60})" for number, row in notes[:NOTES_NAMED])
        yield Notice("ignored_rows", f"{counted(len(notes), 'row')} held only a note, and no substation: {named}.")


def _about_garbled_names(rows: list[SettingsRow], encoding: str | None) -> Iterator[Notice]:
    names = (row.settings.get("name") or "" for row in rows)
    if encoding in ("cp1252", "latin-1") and (garbled := next(filter(looks_garbled, names), None)):
        yield Notice(
            "encoding_assumed",
            f"The file was read as {encoding}, but names such as {garbled!r:.60} look garbled. Set encoding to the one "
            "that the file uses, such as cp1250, or save it in UTF-8.",
        )
