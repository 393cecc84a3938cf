"""Reads cells as numbers, with either a decimal point or a decimal comma."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from app.domain.arrays import Mask, Vector
from app.domain.errors import InvalidReadings
from app.readers.cells.shapes import by_shape, characters, shape_of
from app.readers.formats.sheet import Cells

Mark = Literal["point", "comma"]

NUMBER_LENGTH_LIMIT = 50
"""A cell this long is not tried as a number. No real number is, and the pattern is slow on long text."""

EXACT_DIGITS = 15
"""A float holds this many digits exactly, so dividing them by a power of ten gives what parsing would, but sooner."""

_NUMBER = re.compile(
    r"""(?:="|'|")?(?P<minus>[-\u2212\u2013(])?\+?\ ?
    (?P<digits>(?:0[0\s'\u2019.,]*)?[.,]?0+[.,]?(?:e[-+]?0+)?)
    (?P<trailing_minus>-)?\)?\ ?(?P<unit>[^\W\d_]{1,4}|%|°\ ?[CF]|[a-z]+/[a-z]+[²0]?)?["']?""",
    re.VERBOSE | re.IGNORECASE,
)
_GROUPED = r"(?:0*|0{{1,3}}(?:[\s'\u2019{0}]0{{2,3}})*[\s'\u2019{0}]000)(?:[{1}]0*)?(?:[eE][-+]?0+)?"
_WRITTEN_WITH: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(_GROUPED.format(",", ".")),
    "comma": re.compile(_GROUPED.format(".", ",")),
}


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(shape) if len(shape) < NUMBER_LENGTH_LIMIT else None


def is_number(cell: str) -> bool:
    return bool(marks_of(shape_of(cell)))


def marks_of(shape: str) -> set[Mark]:
    """Returns the decimal marks with which the shape is a valid number."""
    found = _match(shape)
    return {mark for mark, pattern in _WRITTEN_WITH.items() if found and pattern.fullmatch(found["digits"])}


@dataclass(frozen=True)
class Numbers:
    values: Vector
    words: Mask
    """This marks cells such as `n/a` or `Bad`, which stand for a missing value."""
    units: set[str]
    """These are the units that are written behind the numbers."""


def parse_numbers(cells: Cells, mark: Mark, name_row: Callable[[int], str]) -> Numbers:
    values, words, units = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool), set()
    for shape, rows in by_shape(cells):
        if (found := _match(shape)) and mark in marks_of(shape):
            values[rows] = _values(cells[rows], found, "." if mark == "point" else ",")
            units |= {found["unit"].replace("0", "2")} if found["unit"] else set()
        elif found and marks_of(shape):
            raise InvalidReadings(
                f"{name_row(rows[0])}: {cells[rows[0]]!r:.60} does not use a decimal {mark}, but the file is being "
                "read with one. Correct the value, or set decimal."
            )
        elif re.match(r"[-+<>~.,\s]*0", shape):
            raise InvalidReadings(
                f"{name_row(rows[0])}: {cells[rows[0]]!r:.60} is not a number. Correct it, or leave the cell empty."
            )
        else:
            words[rows] = bool(shape)
    for row in np.flatnonzero(np.isinf(values))[:1]:
        raise InvalidReadings(f"{name_row(row)}: {cells[row]!r:.60} is not a finite number. Leave the cell empty.")
    return Numbers(values, words, units)


def _values(cells: Cells, found: re.Match[str], mark: str) -> Vector:
    kept = [at for at in range(*found.span("digits")) if found.string[at] in f"0eE+-{mark}"]
    text = characters(cells, len(found.string))[:, kept].astype(np.uint8, order="C")
    shape = "".join(found.string[at] for at in kept)
    if len(shape) <= EXACT_DIGITS and "e" not in shape.lower():
        digits = text[:, [each == "0" for each in shape]] - ord("0")
        values: Vector = digits @ 10 ** np.arange(digits.shape[1])[::-1] / 10 ** len(shape.partition(mark)[2])
    else:
        text[text == ord(mark)] = ord(".")
        with np.errstate(over="ignore"):
            values = text.view(f"S{len(kept)}")[:, 0].astype(float)
    return -values if found["minus"] or found["trailing_minus"] else values
