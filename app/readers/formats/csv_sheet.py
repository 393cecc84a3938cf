"""Reads CSV, TSV and similar text files, and detects their encoding and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from app.domain.errors import InvalidReadings
from app.readers import limits
from app.readers.formats.sheet import HEAD_ROWS, NARROW, Row, Sheet

SEPARATORS = ("\t", ";", "|", ",")
"""If several separators fit, the first is taken. The comma is last because it is often part of a number or a date."""

SAMPLE_BYTES = 400_000
"""The separator is judged by at most this many bytes, so that a large file is not decoded a second time."""

SPREAD_PLACES, SPREAD_BYTES = 100, 40_000
"""Rows are sampled at this many places in a long file, from this many bytes at each.

More places would catch more columns that are seldom filled, but would slow down every upload.
"""

UTF16_PROBE_BYTES, UTF16_ZERO_SHARE = 200, 0.6
"""A file without a byte-order mark is UTF-16 if, at its start, more than this share of alternate bytes are zero.

Latin text has nearly all of them zero. The margin allows for a header in another script.
"""

LEAST_SEPARATED_SHARE = 1 / 3
"""A separator must occur in more than this share of the lines with digits, or else spaces separate the cells.

A higher share would fail on short files with long titles. A lower one would be misled by a comma in a title.
"""

RIVAL_SEPARATOR_SHARE = 0.6
"""An earlier entry of SEPARATORS wins if it occurs in this share as many lines as the commonest separator.

The margin lets a semicolon beat decimal commas. A lower share would let a few stray semicolons win.
"""

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SPACES_BETWEEN_CELLS = re.compile(r"\s{2,}|(?<![/.-]\d\d)(?<![/.-]\d{4}) | (?!\d\d?:)")


class CsvSheet(Sheet):
    def __init__(self, content: bytes, encoding: str | None) -> None:
        encoding = encoding or _encoding_of(content)
        self._content = _as_utf8(content, encoding)
        lines = self._content.count(b"\n") or self._content.count(b"\r")
        limits.check(lines, limits.MOST_ROWS + HEAD_ROWS, "rows")
        sample = self._content[:SAMPLE_BYTES].decode(errors="ignore")
        self._separator = _separator_of(re.split(r"\r\n?|\n", sample, maxsplit=HEAD_ROWS)[:HEAD_ROWS])
        if self._content.count(b'"') % 2:
            _check_quotes(self.rows())
        self.read_as = {"format": "csv", "encoding": encoding.removesuffix("-sig"), "separator": self._separator}

    def rows(self) -> Iterator[Row]:
        return self._split(io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline=""))

    def spread_rows(self) -> list[Row]:
        size, lines = len(self._content), []
        if self._content.count(b"\n", 0, SAMPLE_BYTES * 10) <= HEAD_ROWS:
            return []
        for offset in range(size // SPREAD_PLACES, size, size // SPREAD_PLACES):
            lines += self._content[offset : offset + SPREAD_BYTES].split(b"\n", 3)[1:3]
        return [
            row
            for line in dict.fromkeys(lines)
            for row in self._split(iter([line.decode(errors="ignore").replace("\r", "")]), lenient=True)
        ]

    def _split(self, lines: Iterator[str], *, lenient: bool = False) -> Iterator[Row]:
        if self._separator == " ":
            yield from (_SPACES_BETWEEN_CELLS.split(line.strip()) for line in lines)
            return
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=self._separator != "\t")
        try:
            yield from reader
        except csv.Error:
            if not lenient:
                raise InvalidReadings(
                    f"A cell near row {reader.line_num} is too long to read. Check for a quote that is never closed."
                ) from None


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:UTF16_PROBE_BYTES]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > UTF16_ZERO_SHARE * len(half):
            return encoding
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        return "cp1252" if not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "latin-1"
    return "utf-8"


def _as_utf8(content: bytes, encoding: str) -> bytes:
    try:
        if not (encoding == "utf-8" and content.isascii()):
            text = content.decode(encoding)
            content = (text.translate(NARROW) if re.search("[\uff01-\uff5e]", text) else text).encode()
    except LookupError:
        raise InvalidReadings(
            f"encoding: {encoding!r} is not a known encoding. Use a name such as utf-8 or cp1250."
        ) from None
    except ValueError:
        raise InvalidReadings(
            f"The file cannot be read as {encoding} text. Set encoding to the one it uses, or save it as CSV in UTF-8."
        ) from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    if b"\x00" in content:
        raise InvalidReadings(
            "The file is neither text nor an xlsx workbook. Send CSV, TSV, xlsx or JSON. A compressed file must be "
            "unpacked first."
        )
    return content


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


def _check_quotes(rows: Iterator[Row]) -> None:
    """Refuses an unclosed quote, which would swallow the rows that follow it."""
    for number, row in enumerate(rows, 1):
        if any("\n" in cell.strip() or "\r" in cell.strip() for cell in row):
            raise InvalidReadings(f"Row {number} has a quote that is never closed. Remove it, or close it.")
