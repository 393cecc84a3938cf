"""Opens a list of substations, whatever its format."""

from app.domain.errors import Ambiguous, InvalidReadings, InvalidRequest, Problem, TooLarge
from app.readers import limits
from app.readers.formats.csv_sheet import check_quotes, verbatim_sheets
from app.readers.formats.xlsx_sheet import OLD_XLS_SIGNATURE, ZIP_SIGNATURE, sheets_of
from app.readers.json_readings import looks_like_json
from app.readers.substations.from_json import list_in_json
from app.readers.substations.from_sheet import list_in_sheet
from app.readers.substations.header import Header
from app.readers.substations.rows import SheetOptions, SubstationList

LARGEST_SHEET = 16 * limits.MEGABYTE
"""This is ample for the most substations that a sheet may list. All its rows are held in memory."""

NO_HEADER = (
    "No row names the columns. Put a row above the substations with the column id and a column for each setting, such "
    "as id,timezone,unit. GET /v1/substations?format=csv gives a sheet to start from."
)


def read_substations(content: bytes, options: SheetOptions) -> SubstationList:
    limits.check(len(content), LARGEST_SHEET, "bytes")
    if content.startswith((ZIP_SIGNATURE, OLD_XLS_SIGNATURE)):
        return list_in_sheet(_header_in_workbook(content, options.sheet), options)
    if looks_like_json(content):
        return list_in_json(content)
    return list_in_sheet(_header_in_text(content, options.encoding), options)


def _header_in_text(content: bytes, encoding: str | None) -> Header:
    """The separator is the one that gives the most known columns, since these rows need hold no numbers to judge by."""
    headers: list[Header] = []
    faults: list[Problem] = []
    for sheet in reversed(verbatim_sheets(content, encoding)):  # a single column is taken to have commas
        try:
            headers += filter(None, [Header.of(sheet)])
        except (InvalidReadings, TooLarge) as fault:  # the wrong separator may cause either
            faults.append(fault)
    if not headers:
        raise faults[0] if faults else InvalidRequest(NO_HEADER)
    header = max(headers, key=lambda each: each.known)
    check_quotes(header.sheet)
    return header


def _header_in_workbook(content: bytes, wanted: str | None) -> Header:
    sheets = sheets_of(content, verbatim=True)
    names = [name for name in sheets if not wanted or name.casefold() == wanted.strip().casefold()]
    if not names:
        titles = ", ".join(map(repr, sheets))
        raise InvalidRequest(f"sheet: the workbook has no sheet named {wanted!r}. Choose one of its sheets: {titles}.")
    headers = {name: header for name in names if (header := Header.of(sheets[name]))}
    headers = {name: header for name, header in headers.items() if header.known > 1} or headers
    if not headers:
        raise InvalidRequest(NO_HEADER)
    if len(headers) > 1:
        message = f"Several sheets list substations: {', '.join(map(repr, headers))}. Set sheet to the one to read."
        raise Ambiguous(message, "sheet", headers)
    return headers.popitem()[1]
