"""The program that turns the workbook on its standard input into text, within limits on its memory and time.

It prints a JSON list of the sheets' names, and then each sheet as tab-separated text, with a zero byte before each.
If it refuses the workbook, it prints the reason instead. It imports little, so that it starts quickly.
"""

import csv
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook

from app.domain.errors import InvalidReadings, Problem, TooLarge
from app.readers import limits

REFUSALS = {13: TooLarge, 22: InvalidReadings}
OUT_OF_MEMORY = 12
"""These are the program's exit codes."""

BASE_MEMORY, MEMORY_PER_CELL = 400 * limits.MEGABYTE, 70
"""The program may take this many bytes, and this many more for each cell. The library needs that for plain numbers."""

PROCESSOR_SECONDS = 120
"""This is several times what the largest workbook within the limits takes."""

VERBATIM = "--verbatim"
"""With this argument no cell is cut off, and none that holds an error or a formula without a result reads as blank."""

_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"')
_NO_RESULT = re.compile(rb'(<c r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')

_CELL_TAGS = (b"<c ", b"<c>", b"<c/", b":c ", b":c/")


def main() -> int:
    _limit("RLIMIT_CORE", 0)
    _limit("RLIMIT_CPU", PROCESSOR_SECONDS)
    _limit("RLIMIT_AS", BASE_MEMORY)
    try:
        sys.stdout.buffer.write(_as_text(sys.stdin.buffer.read(), VERBATIM in sys.argv))
    except MemoryError:
        return OUT_OF_MEMORY
    except BaseException as error:  # a panic in the Rust library is no Exception
        if "limit exceeded" in str(error):  # the library's own check on the size of a sheet
            return OUT_OF_MEMORY
        unreadable = "The file cannot be read as an xlsx workbook. Save it again as xlsx or CSV, without a password."
        refusal = error if isinstance(error, Problem) else InvalidReadings(unreadable)
        sys.stdout.buffer.write(str(refusal).encode())
        return next(code for code, kind in REFUSALS.items() if isinstance(refusal, kind))
    return 0


def _limit(name: str, most: int) -> None:
    """Limits a resource of this process, unless the system has no such limit or already sets a lower one."""
    with suppress(ImportError, ValueError):
        import resource  # Windows lacks it

        resource.setrlimit(getattr(resource, name), (most, resource.getrlimit(getattr(resource, name))[1]))


def _as_text(content: bytes, verbatim: bool) -> memoryview:
    _limit("RLIMIT_AS", BASE_MEMORY + MEMORY_PER_CELL * _count_cells(content))
    book = CalamineWorkbook.from_filelike(_with_errors_as_text(content) if verbatim else io.BytesIO(content))
    longest = None if verbatim else limits.LONGEST_CELL
    limits.check(len(book.sheet_names), limits.MOST_SHEETS, "sheets")
    text = io.TextIOWrapper(output := io.BytesIO(), encoding="utf-8", newline="")
    text.write(json.dumps(book.sheet_names))
    writer, cells = csv.writer(text, delimiter="\t", lineterminator="\n"), 0
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * sheet.width
        limits.check(last_column + 1, limits.MOST_COLUMNS, "columns")
        limits.check(cells, limits.MOST_CELLS, "cells")
        text.write("\0")
        for row in sheet.iter_rows() if sheet.height else ():
            writer.writerow([_cell_text(cell, longest) for cell in row])
            limits.check(output.tell(), limits.LARGEST_TEXT, "bytes of text")
    text.detach()
    return output.getbuffer()


def _count_cells(content: bytes) -> int:
    """Counts the cells without parsing them, so that a workbook with too many is refused quickly."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InvalidReadings(
                "The file is a zip archive, not an xlsx workbook. Unpack it, and send the files inside."
            )
        limits.check(sum(part.file_size for part in archive.infolist()), limits.LARGEST_UNPACKED, "bytes unpacked")
        cells = 0
        for part in archive.infolist():
            with archive.open(part) as file:
                while "calcChain" not in part.filename and (chunk := file.read(limits.MEGABYTE)):
                    cells += sum(map(chunk.count, _CELL_TAGS))
                    limits.check(cells, limits.MOST_CELLS, "cells")
        return cells


def _with_errors_as_text(content: bytes) -> io.BytesIO:
    """The library gives a blank for an error, and for a formula that no spreadsheet has worked out yet."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(changed := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if "worksheets/" in name:
                part = _NO_RESULT.sub(rb'\1 t="str"><v>#FORMULA!</v></c>', _ERROR_TYPE.sub(rb'\1"str"', part))
            copy.writestr(name, part)
    changed.seek(0)
    return changed


def _cell_text(cell: object, longest: int | None) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(cell)[:longest].replace("\n", " ").replace("\r", " ").replace("\0", "").replace("\x1a", "")


if __name__ == "__main__":
    sys.exit(main())
