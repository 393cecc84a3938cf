"""From bytes to the one sheet that holds readings."""

from app.domain.errors import Ambiguous, InvalidReadings
from app.readers.columns.header import Layout
from app.readers.formats import xlsx_sheet
from app.readers.formats.csv_sheet import TextSheet
from app.readers.formats.sheet import Sheet
from app.readers.options import FileOptions


def open_sheet(content: bytes, options: FileOptions) -> tuple[Sheet, Layout]:
    if not xlsx_sheet.is_workbook(content):
        sheet = TextSheet(content, options.encoding)
        return sheet, Layout.of(sheet)
    sheets = xlsx_sheet.sheets_of(content)
    titles = ", ".join(repr(each.name) for each in sheets)
    if options.sheet:
        sheets = [each for each in sheets if each.name.casefold() == options.sheet.strip().casefold()]
    tables, faults = [], [InvalidReadings(f"sheet: the workbook has no {options.sheet!r}. It has {titles}.")]
    for each in sheets:
        try:
            tables.append((each, Layout.of(each)))
        except InvalidReadings as fault:
            faults.append(fault)
    if len(tables := [table for table in tables if len(table[1].columns[0].sample) > 3] or tables) > 1:
        found = [each.name for each, _ in tables]
        message = f"Several sheets hold readings: {', '.join(map(repr, found))}. Choose one with sheet."
        raise Ambiguous(message, "sheet", found)
    if not tables:
        raise faults[-1]
    return tables[0]
