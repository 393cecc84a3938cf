"""Decides whether a file's numbers have a decimal point or a decimal comma. In 2.635, the point may mean either."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from app.domain.errors import Ambiguous, Notice
from app.readers.cells.numbers import Mark, marks_of
from app.readers.cells.shapes import by_shape, shape_of
from app.readers.formats.sheet import Cells

DECISIVE_VOTES = 10_000
"""This many cells settle the mark. A later cell with the other mark is refused when the values are parsed."""

CELLS_TO_COMPARE = 2000
"""This many cells, from all over a column, show the sizes of its values."""

THOUSANDS_RATIO = 30
"""If plain numbers are this many times those with a mark, the mark is likelier to separate thousands: it is √1000."""

_SIGNS: dict[Mark, str] = {"point": ".", "comma": ","}


def decimal_mark(
    columns: Sequence[Cells], others: list[str], separator: str | None, *, dotted_dates: bool
) -> tuple[Mark, tuple[Notice, ...]]:
    """Infers the mark from the values, or else from the file's other numbers, or else from its separator."""
    votes, doubtful = _votes(columns)
    if doubtful and not any(votes.values()):
        for marks in filter(lambda marks: len(marks) == 1, map(marks_of, map(shape_of, others))):
            votes[marks.pop()] += 1
    if any(votes.values()) or not doubtful:
        mark = max(votes, key=lambda mark: votes[mark])
        example = _too_small(columns[0], _SIGNS[mark]) if len(columns) == 1 else None
        return mark, (_mixed(example),) if example else ()
    written: Mark = "point" if "." in doubtful else "comma"
    other: Mark = "comma" if written == "point" else "point"
    if len(columns) == 1 and _too_small(columns[0], _SIGNS[written]):
        return other, (_assumed(doubtful, other, written),)
    if separator == "," or (written == "point" and separator != ";"):
        is_unusual = written == "point" and dotted_dates and separator != ","
        return "point", (_assumed(doubtful, "point", "comma"),) if is_unusual else ()
    if written == "comma" and separator == ";":
        return "comma", ()
    message = (
        f"In values such as {doubtful!r}, the mark may separate either thousands or decimals. Set decimal to point or "
        "comma."
    )
    raise Ambiguous(message, "decimal", ("point", "comma"))


def _votes(columns: Iterable[Cells]) -> tuple[dict[Mark, int], str]:
    """Counts the cells that allow only one of the marks, and returns an example of those that allow both."""
    votes: dict[Mark, int] = {"point": 0, "comma": 0}
    doubtful = ""
    for cells in columns:
        for shape, rows in by_shape(cells):
            marks, signs = marks_of(shape), set(shape) & set(".,")
            if len(marks) == 2 and signs and np.strings.startswith(np.strings.lstrip(cells[rows], "-"), "0").any():
                marks = {"point" if "." in signs else "comma"}  # 0,250 holds no thousands
            if len(marks) == 1:
                votes[marks.pop()] += len(rows)
            elif marks and signs:
                doubtful = str(cells[rows[0]])
            if max(votes.values()) >= DECISIVE_VOTES:
                return votes, doubtful
    return votes, doubtful


def _too_small(cells: Cells, sign: str) -> str | None:
    """Returns a cell such as 2.635, if such cells fit the plain numbers beside them only as thousands."""
    sample = np.strings.lstrip(cells[:: 1 + len(cells) // CELLS_TO_COMPARE], "-").tolist()
    plain = [int(cell) for cell in sample if re.fullmatch(r"[1-9]\d\d", cell) and cell != "999"]
    marked = [cell for cell in sample if sign in cell]
    if not plain or not marked or not all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{1,3}", cell) for cell in marked):
        return None
    sizes = [float(cell.replace(",", ".")) for cell in marked]
    is_one_spike = len(set(plain)) == 1 and len(marked) > THOUSANDS_RATIO
    return str(marked[0]) if np.median(plain) > THOUSANDS_RATIO * np.median(sizes) and not is_one_spike else None


def _assumed(example: str, mark: Mark, other: Mark) -> Notice:
    meaning = "decimals" if _SIGNS[mark] in example else "thousands"
    message = (
        f"In values such as {example!r}, the mark was taken to separate {meaning}. If that is wrong, send the file "
        f"again with decimal={other}."
    )
    return Notice("decimal_assumed", message)


def _mixed(example: str) -> Notice:
    message = (
        f"Values such as {example!r} stand beside whole numbers in the hundreds. A spreadsheet may have taken a "
        "separator of thousands for a decimal mark. If so, send the original file, and set decimal."
    )
    return Notice("decimal_assumed", message)
