"""Reads the sheets of an xlsx workbook.

A small workbook can unpack to gigabytes, and the library that opens it ends its process when memory runs out. So a
child process with limited memory and time does the opening.
"""

import json
import subprocess
import sys
from pathlib import Path

import app
from app.domain.errors import InvalidReadings, TooLarge
from app.readers import limits
from app.readers.formats import xlsx_child
from app.readers.formats.encodings import as_utf8
from app.readers.formats.sheet import Sheet

ZIP_SIGNATURE = b"PK\x03\x04"
OLD_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""An xlsx workbook with a password starts with these bytes too."""


def sheets_of(content: bytes, *, verbatim: bool = False) -> dict[str, Sheet]:
    """Returns the sheets by their names. With `verbatim`, cells keep all their text, and errors such as #N/A show."""
    if content.startswith(OLD_XLS_SIGNATURE):
        raise InvalidReadings(
            "The file is an old xls workbook, or has a password. Save it as xlsx or CSV, without a password."
        )
    child = subprocess.run(
        [sys.executable, "-m", xlsx_child.__name__, *[xlsx_child.VERBATIM] * verbatim],
        input=content,
        capture_output=True,
        cwd=Path(app.__file__).parents[1],
        check=False,
    )
    if child.returncode < 0 or child.returncode == xlsx_child.OUT_OF_MEMORY:
        raise TooLarge(f"The workbook has too many cells, or too much text in them, to be opened. {limits.REMEDY}")
    if child.returncode in xlsx_child.REFUSALS:
        raise xlsx_child.REFUSALS[child.returncode](child.stdout.decode())
    if child.returncode:
        raise RuntimeError(f"The process that opens workbooks failed: {child.stderr.decode(errors='replace')}")
    names, *texts = child.stdout.split(b"\0")
    return {
        name: Sheet(
            as_utf8(text, "utf-8", verbatim=verbatim), "\t", {"format": "xlsx", "sheet": name}, verbatim=verbatim
        )
        for name, text in zip(json.loads(names), texts, strict=True)
    }
