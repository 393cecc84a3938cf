"""Checks a large JSON body before it is parsed. Anything but plain readings can take twenty times its size."""

import re

from app.domain.errors import TooLarge
from app.readers import limits
from app.readers.formats.encodings import as_utf8, encoding_of

LARGEST_UNCHECKED = 8 * limits.MEGABYTE
"""This much JSON is parsed whatever it holds, so that a fault in it gets the parser's more exact message."""

_SHORT_STRING = rb'"(?:[^"\\]{1,200}+|\\.){0,8}+"'
_FLAT_OBJECT = rb'\s*+\{(?:[^"{}\[\]]{1,500}+|' + _SHORT_STRING + rb"){0,60}+\}\s*+"
_READINGS = re.compile(rb"\[(?:" + _FLAT_OBJECT + rb",)*+")
_WIDE_CHARACTER = re.compile(rb"[\xf0-\xf4]")
"""With one such character, which no reading needs, Python takes four bytes for every character of the body."""


def checked(content: bytes) -> bytes:
    """Returns the body to parse. Nearly all of a large one must be a list of small objects."""
    if len(content) <= LARGEST_UNCHECKED:
        return content
    content = as_utf8(content, encoding_of(content))
    first, stop = found.span() if (found := _READINGS.search(content)) else (0, 0)
    if len(content) - (stop - first) > LARGEST_UNCHECKED or (not content.isascii() and _WIDE_CHARACTER.search(content)):
        raise TooLarge(
            f"JSON of more than {LARGEST_UNCHECKED // limits.MEGABYTE} MB may hold only a list of plain readings, but "
            f"this has something else after byte {stop:,}. Correct it there, or send it in parts."
        )
    return content
