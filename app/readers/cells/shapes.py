"""Groups cells by their shape, which is their text with every digit written as 0.

A column has few shapes, so a pattern needs to be matched only once for each shape instead of once for each cell.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from app.domain.arrays import Integers
from app.readers import limits
from app.readers.formats.sheet import Cells

CHUNK = 50_000
"""Cells are grouped this many at a time. Larger chunks would match fewer patterns, but would take more memory."""

MOST_SHAPES = 5000
"""A chunk of times or numbers has far fewer shapes than this. Matching more would take minutes in a long file."""

LONGEST = 100
"""A shape is cut off at this length. No number or date is longer, and patterns are slow on long text."""

_ZEROS = str.maketrans("123456789\n", "000000000 ")


def shape_of(cell: str) -> str:
    return cell[:LONGEST].translate(_ZEROS)


def by_shape(cells: Cells) -> Iterator[tuple[str, Integers]]:
    """Yields each shape with the rows that have it. A long column yields the same shape once for each chunk."""
    for first in range(0, len(cells), CHUNK):
        part = cells[first : first + CHUNK].tolist()
        joined = "\0".join(part).translate(_ZEROS)
        if joined == "\0".join([shape_of(part[0])] * len(part)):  # as in most columns of times
            yield shape_of(part[0]), np.arange(first, first + len(part))
            continue
        shapes = joined.split("\0")
        if len(shapes) != len(part):
            shapes = [shape_of(cell) for cell in part]
        codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        limits.check(len(distinct), MOST_SHAPES, "different texts in a column of times or values")
        groups = np.split(first + np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        yield from ((shape[:LONGEST], rows) for shape, rows in zip(distinct, groups, strict=True))


def characters(cells: Cells, width: int) -> Integers:
    """Returns a matrix with one row of Unicode code points for each cell."""
    return cells.astype(f"U{width}").view(np.uint32).reshape(-1, width)
