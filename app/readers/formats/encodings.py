"""Detects the encoding of a text file, and converts the file to UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator

from app.domain.errors import InvalidReadings
from app.readers import limits

UTF16_PROBE_BYTES, UTF16_ZERO_SHARE = 200, 0.6
"""A file without a byte-order mark is UTF-16 if, at its start, more than this share of alternate bytes are zero.

Latin text has nearly all of them zero. The margin allows for a header in another script.
"""

HEADER_BYTES = 20_000
"""The words that give an encoding away are sought in this many bytes, which hold any title and header."""

BLOCK_CHARACTERS = 1_000_000
"""Text is converted this much at a time. Python may need four bytes for each character of it."""

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_JAPANESE = "需要|電力|実績|日時|日付|時刻|時間|年月日|使用量|負荷|気温|万kw"
_RUSSIAN = "дата|время|мощност|нагрузк|потреблен|температур|[км]вт"
_TELLTALE_WORDS = {
    "cp932": _JAPANESE,
    "gb18030": "时间|日期|负荷|功率|电量|用电|温度|千瓦|万kw",
    "cp949": "시간|일시|날짜|전력|수요|부하|사용량|기온",
    "cp950": "時間|日期|負載|功率|用電|溫度",
    "euc_jp": _JAPANESE,
    "cp1251": _RUSSIAN,
    "cp1253": "ημερομην|ώρα|φορτίο|ισχύς|κατανάλωση",
    "cp1250": "obciążen|zużyc|wartość|spotřeb|zatížen|\\bčas\\b|időpont|potrošnj",
    "cp1254": "değer|başlang|bitiş|çekiş",
}
"""These encodings have no mark, and a header is too short for statistics. Each is known by words that headers have."""

_FOR_HOST_NAMES = ("idna", "punycode")
"""No file is written in these encodings, and decoding one takes time that grows with the square of its size."""

_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
"""This maps the full-width digits and signs of East Asian keyboards to ASCII."""

_GARBLED = re.compile(
    r"[\x80-\x9f\u0178\u0192\u02c6\u2020\u2021\u2030]|[\xa1-\xff]{4}|Ã[\xa0-\xbf]|[a-z][¹¿£¥][a-z¿]|[a-ln-zó]³[a-z]"
)


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:UTF16_PROBE_BYTES]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > UTF16_ZERO_SHARE * len(half):
            return encoding
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    found = {
        encoding: len(set(re.findall(words, content[:HEADER_BYTES].decode(encoding, "replace").lower())))
        for encoding, words in _TELLTALE_WORDS.items()
    }
    likely = sorted(filter(found.__getitem__, found), key=lambda encoding: -found[encoding])
    return next((encoding for encoding in (*likely, "cp1252") if _decodes(content, encoding)), "latin-1")


def looks_garbled(text: str) -> bool:
    """Tells whether text looks like another script that was decoded as a Western European one."""
    return bool(_GARBLED.search(text))


def as_utf8(content: bytes, encoding: str, *, verbatim: bool = False) -> bytes:
    """Full-width digits and signs become ASCII, unless `verbatim`."""
    try:
        if not (encoding == "utf-8" and content.isascii()):
            content = _converted(content, encoding, verbatim)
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


def _converted(content: bytes, encoding: str, verbatim: bool) -> bytes:
    text = io.BytesIO()
    for block in _blocks(content, encoding):
        is_narrowed = not verbatim and re.search("[\uff01-\uff5e]", block)
        text.write((block.translate(_NARROW) if is_narrowed else block).encode())
        limits.check(text.tell(), limits.LARGEST_TEXT, "bytes of text")
    return text.getvalue()


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        return all(_blocks(content, encoding))
    except UnicodeDecodeError:
        return False


def _blocks(content: bytes, encoding: str) -> Iterator[str]:
    if (name := codecs.lookup(encoding).name) in _FOR_HOST_NAMES:
        raise LookupError(encoding)
    if name in ("utf-16", "utf-32") and not content.startswith(tuple(mark for mark, _ in _MARKS)):
        name += "-le"  # as Windows writes it
    with io.TextIOWrapper(io.BytesIO(content), name, newline="") as file:
        while block := file.read(BLOCK_CHARACTERS):
            yield block
