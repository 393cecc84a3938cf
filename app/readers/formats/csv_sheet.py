"""CSV, TSV and their kin."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from app.domain.errors import InvalidReadings
from app.readers import limits
from app.readers.formats.sheet import HEAD_ROWS, NARROW, Row, Sheet

SEPARATORS = ("\t", ";", "|", ",")
"""Where several fit, the first is taken: a comma is often part of a number or a date."""

SAMPLE_BYTES = 400_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SPACES_BETWEEN_CELLS = re.compile(r"\s{2,}|(?<![/.-]\d\d)(?<![/.-]\d{4}) | (?!\d\d?:)")


class TextSheet(Sheet):
    def __init__(self, content: bytes, encoding: str | None) -> None:
        encoding = encoding or _encoding_of(content)
        self._content = _as_utf8(content, encoding)
        lines = self._content.count(b"\n") or self._content.count(b"\r")
        limits.check(lines, limits.MOST_ROWS + HEAD_ROWS, "rows")
        sample = self._content[:SAMPLE_BYTES].decode(errors="ignore")
        self._separator = _separator_of(re.split(r"\r\n?|\n", sample, maxsplit=HEAD_ROWS)[:HEAD_ROWS])
        if self._content.count(b'"') % 2:
            _check_quotes(self.rows())
        self.described = {"format": "csv", "encoding": encoding.removesuffix("-sig"), "separator": self._separator}

    def rows(self) -> Iterator[Row]:
        return self._split(io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline=""))

    def spread_rows(self) -> list[Row]:
        size, lines = len(self._content), []
        if self._content.count(b"\n", 0, SAMPLE_BYTES * 10) <= HEAD_ROWS:
            return []
        for offset in range(size // 100, size, size // 100):
            lines += self._content[offset : offset + 40_000].split(b"\n", 3)[1:3]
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
                    f"A cell near row {reader.line_num} is too long. Check for an unclosed quote."
                ) from None


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > 0.6 * len(half):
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
        raise InvalidReadings(f"encoding: {encoding!r} is unknown. Use a name such as utf-8 or cp1250.") from None
    except ValueError:
        raise InvalidReadings(f"The file is not {encoding} text. Set encoding, or save it as CSV in UTF-8.") from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    if b"\x00" in content:
        raise InvalidReadings("The file is neither text nor an xlsx workbook. Send CSV, TSV, xlsx or JSON, unpacked.")
    return content


def _separator_of(lines: list[str]) -> str:
    """The one that splits the most lines with digits into the same number of cells."""
    if stated := re.fullmatch(r'"?sep=([\t;|,])"?\W*', lines[0], re.IGNORECASE):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line)]

    def agreeing(separator: str) -> int:
        return sum(separator in line for line in lines)

    best = max(map(agreeing, SEPARATORS))
    return next(each for each in SEPARATORS if agreeing(each) >= 0.6 * best) if best > len(lines) / 3 else " "


def _check_quotes(rows: Iterator[Row]) -> None:
    """An unclosed quote swallows the rows that follow it."""
    for number, row in enumerate(rows, 1):
        if any("\n" in cell.strip() or "\r" in cell.strip() for cell in row):
            raise InvalidReadings(f"Row {number} has a quote that is never closed. Remove it, or close it.")
