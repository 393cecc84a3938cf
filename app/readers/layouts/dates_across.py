"""Reads tables that have dates across the top. Down the side run either the times of day, or the names of series."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

from app.readers import limits
from app.readers.cells import dates
from app.readers.cells.numbers import is_number
from app.readers.columns import keywords
from app.readers.formats.sheet import NumberedRow, Row, Sheet, cell_at, trimmed

MOST_LABEL_COLUMNS = 4
"""The dates start within this many columns from the left."""

ROWS_TO_JUDGE = 5
"""This many rows below the dates show whether they head a table, or only stand in a title."""

_MIDNIGHT = re.compile(r"[ T](00?:00(:00)?|12:00(:00)? ?AM)$", re.IGNORECASE)


def as_table(sheet: Sheet) -> Sheet | None:
    head = sheet.head
    for top, row in enumerate(head):
        dated = [index for index, cell in enumerate(row) if dates.is_date(cell)]
        if not dated or dated[0] > MOST_LABEL_COLUMNS:
            continue
        if any(map(is_number, (cell for index, cell in enumerate(row) if index not in dated))):
            return None  # a row of readings
        below = list(islice((each for each in head[top + 1 :] if re.search(r"\d", "".join(each))), ROWS_TO_JUDGE))
        if not _hold_values(below, dated):
            continue
        between = [each for each in head[top + 1 : head.index(below[0], top)] if any(each)]  # perhaps a header
        if len(dated) > 1 and any(dates.has_clock(_MIDNIGHT.sub("", row[index])) for index in dated):
            if not between and not (len(dated) == 2 and dates.is_count_of_time(below[0][0])):
                return sheet.rewritten(_transposed(sheet, top, dated))
            continue
        label = next((index for index in range(dated[0]) if _count_a_day([cell_at(x, index) for x in below])), None)
        if label is not None and (len(dated) > 2 or not any(cell_at(each, label) for each in between)):
            return sheet.rewritten(_day_by_day(sheet, top, dated, label))
    return None


def _hold_values(rows: list[Row], dated: list[int]) -> bool:
    has_dates = any(dates.is_date(cell) for row in rows for cell in row[: dated[0] + 1])
    return not has_dates and any(is_number(cell_at(row, index)) for row in rows[:1] for index in dated)


def _count_a_day(labels: list[str]) -> bool:
    """Tells whether the labels are times of day, or the numbers of a day's first intervals."""
    labels = list(takewhile(lambda label: not keywords.TOTAL(label), labels))
    if labels and all(dates.is_time_of_day(re.sub(r"^(1899|1900)-\d\d-\d\d[ T]", "", label)) for label in labels):
        return True
    numbers = [_number(label) for label in labels]
    return len(numbers) > 1 and numbers in ([str(first + n) for n in range(len(numbers))] for first in (0, 1))


def _number(label: str) -> str:
    found = re.fullmatch(r"(?i)(?:h|he|hour|p|sp|period)? ?0?(\d{1,4})", label)
    return found[1] if found else label


def _body(sheet: Sheet, top: int) -> list[NumberedRow]:
    """Returns the rows below the dates that hold a digit. They become columns, so the limit on columns applies."""
    rows: list[NumberedRow] = []
    for number, row in enumerate(islice(sheet.rows(), top + 1, None), top + 2):
        if any(map(str.isdigit, "".join(row))):
            rows.append((number, trimmed(row)))
            limits.check(len(rows), limits.MOST_COLUMNS, "rows below dates that run across the top")
    return rows


def _day_by_day(sheet: Sheet, top: int, dated: list[int], label: int) -> Iterator[NumberedRow]:
    header, body = sheet.head[top], _body(sheet, top)
    corner = header[label]
    is_named = keywords.HOUR(corner) or keywords.PERIOD(corner) or keywords.END(corner) or keywords.START(corner)
    name = corner if is_named or ":" in body[0][1][label] else f"period {corner}"
    yield from enumerate(sheet.head[:top], 1)
    yield top + 1, [" ".join(header[: dated[0]])]  # the corner may state the unit
    yield top + 1, ["date", name or "time", "value"]
    rows = [(number, row) for number, row in body if not keywords.TOTAL(cell_at(row, label))]
    for index in dated:
        day = _MIDNIGHT.sub("", header[index])
        for number, row in rows:
            if value := cell_at(row, index):
                yield number, [day, _number(cell_at(row, label)), value]


def _transposed(sheet: Sheet, top: int, dated: list[int]) -> Iterator[NumberedRow]:
    header, body = sheet.head[top], _body(sheet, top)
    yield from enumerate(sheet.head[:top], 1)
    yield top + 1, [" ".join(header[: dated[0]]) or "time", *(" ".join(row[: dated[0]]) for _, row in body)]
    for index in dated:
        time = header[index] if dates.has_clock(header[index]) else f"{header[index]} 00:00"
        yield top + 1, [time, *(cell_at(row, index) for _, row in body)]
