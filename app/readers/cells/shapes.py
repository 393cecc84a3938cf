"""A column has few shapes, once each digit is written as 0. A pattern is matched once a shape, and not once a cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from app.domain.arrays import Integers
from app.readers.formats.sheet import Cells

CHUNK = 50_000
LONGEST = 100
_ZEROS = str.maketrans("123456789\n", "000000000 ")


def shape_of(cell: str) -> str:
    return cell[:LONGEST].translate(_ZEROS)


def by_shape(cells: Cells) -> Iterator[tuple[str, Integers]]:
    """Each shape with the rows that have it. A long column yields a shape more than once."""
    for first in range(0, len(cells), CHUNK):
        part = cells[first : first + CHUNK].tolist()
        shapes = "\0".join(part).translate(_ZEROS).split("\0")
        if len(shapes) != len(part):
            shapes = [shape_of(cell) for cell in part]
        codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        groups = np.split(first + np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        yield from ((shape[:LONGEST], rows) for shape, rows in zip(distinct, groups, strict=True))


def characters(cells: Cells, width: int) -> Integers:
    """A row of code points for each cell."""
    return cells.astype(f"U{width}").view(np.uint32).reshape(-1, width)
