"""Reads CSV, TSV and similar text files, and detects their separator."""

import re

from app.domain.errors import InvalidReadings
from app.readers import limits
from app.readers.formats.encodings import as_utf8, encoding_of
from app.readers.formats.sheet import HEAD_ROWS, Sheet

SEPARATORS = ("\t", ";", "|", ",")
"""If several separators fit, the first is taken. The comma is last because it is often part of a number or a date."""

SAMPLE_BYTES = 400_000
"""The separator is judged by at most this many bytes, so that a large file is not decoded a second time."""

LEAST_SEPARATED_SHARE = 1 / 3
"""A separator must occur in more than this share of the lines with digits, or else spaces separate the cells.

A higher share would fail on short files with long titles. A lower one would be misled by a comma in a title.
"""

RIVAL_SEPARATOR_SHARE = 0.6
"""An earlier entry of SEPARATORS wins if it occurs in this share as many lines as the commonest separator.

The margin lets a semicolon beat decimal commas. A lower share would let a few stray semicolons win.
"""


def sheet_of(content: bytes, encoding: str | None) -> Sheet:
    text, read_as = _decoded(content, encoding, verbatim=False)
    sample = text[:SAMPLE_BYTES].decode(errors="ignore")
    separator = _separator_of(re.split(r"\r\n?|\n", sample, maxsplit=HEAD_ROWS)[:HEAD_ROWS])
    check_quotes(sheet := Sheet(text, separator, read_as | {"separator": separator}))
    return sheet


def verbatim_sheets(content: bytes, encoding: str | None) -> list[Sheet]:
    """Returns a file of words as each separator would split it. The caller chooses one, and checks its quotes."""
    text, read_as = _decoded(content, encoding, verbatim=True)
    return [Sheet(text, each, read_as | {"separator": each}, verbatim=True) for each in SEPARATORS]


def _decoded(content: bytes, encoding: str | None, *, verbatim: bool) -> tuple[bytes, dict[str, str]]:
    encoding = encoding or encoding_of(content)
    text = as_utf8(content, encoding, verbatim=verbatim)
    limits.check(text.count(b"\n") or text.count(b"\r"), limits.MOST_ROWS + HEAD_ROWS, "rows")
    return text, {"format": "csv", "encoding": encoding.removesuffix("-sig")}


def _separator_of(lines: list[str]) -> str:
    """Returns the separator that a `sep=` line states, or else the one that occurs in most of the lines with digits."""
    if stated := re.fullmatch(r'"?sep=([\t;|,])"?\W*', lines[0], re.IGNORECASE):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line)]

    def agreeing(separator: str) -> int:
        return sum(separator in line for line in lines)

    best = max(map(agreeing, SEPARATORS))
    if best <= LEAST_SEPARATED_SHARE * len(lines):
        return " "
    return next(each for each in SEPARATORS if agreeing(each) >= RIVAL_SEPARATOR_SHARE * best)


def check_quotes(sheet: Sheet) -> None:
    """Refuses an unclosed quote, which would swallow the rows that follow it."""
    for number, row in enumerate(sheet.rows() if sheet.text.count(b'"') % 2 else (), 1):
        if re.search("[\r\n]", "".join(map(str.strip, row))):
            raise InvalidReadings(f"Row {number} has a quote that is never closed. Remove it, or close it.")
