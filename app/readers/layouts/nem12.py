"""Reads NEM12, the format of Australia's interval meters.

A record 200 names a meter's channel, its unit and its interval. Each record 300 below it holds one day of values, and
records 400 give the quality of parts of that day.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from app.domain.errors import InvalidReadings
from app.readers.formats.sheet import NumberedRow, Row, Sheet, cell_at

MINUTES_PER_DAY = 1440
NULL_QUALITY = "N"
"""Intervals of this quality have no data, and are written as 0."""


@dataclass(frozen=True)
class _Day:
    row_number: int
    channel: Row
    date: str
    values: list[str]


def as_table(sheet: Sheet) -> Sheet | None:
    first, second = ([row for row in sheet.head if any(row)] + [[], []])[:2]
    has_header = cell_at(first, 0) == "100" and cell_at(first, 1).upper() == "NEM12"
    if not (has_header or (cell_at(first, 0) == "200" and cell_at(second, 0) == "300" and _minutes(first))):
        return None
    return sheet.rewritten(_rows(sheet))


def _rows(sheet: Sheet) -> Iterator[NumberedRow]:
    yield 1, ["Time zone: UTC+10"]  # the market's time, all year
    yield 1, ["NMI", "channel", "interval start", "value", "unit"]
    for day in _days(sheet):
        nmi, suffix, unit, step = day.channel[1], day.channel[4], day.channel[7], _minutes(day.channel)
        for minute, value in zip(range(0, MINUTES_PER_DAY, step), day.values, strict=True):
            yield day.row_number, [nmi, suffix, f"{day.date} {minute // 60:02}:{minute % 60:02}", value, unit]


def _days(sheet: Sheet) -> Iterator[_Day]:
    channel: Row = []
    day = None
    for number, row in enumerate(sheet.rows(), 1):
        record = cell_at(row, 0).strip()
        if record == "200":
            channel = row
        elif record == "300":
            yield from filter(None, [day])
            day = _day(number, row, channel)
        elif record == "400" and day and cell_at(row, 3).startswith(NULL_QUALITY):
            first, last = (int(cell[:4]) if cell.isdecimal() else 0 for cell in row[1:3])
            day.values[:] = ["" if first <= n <= last else value for n, value in enumerate(day.values, 1)]
    yield from filter(None, [day])


def _day(number: int, row: Row, channel: Row) -> _Day:
    if not (minutes := _minutes(channel)):
        raise InvalidReadings(
            f"Row {number}: this NEM12 record 300 has no record 200 above it that states the length of its "
            "intervals. Export the file again."
        )
    count = MINUTES_PER_DAY // minutes
    values, quality = list(row[2 : 2 + count]), cell_at(row, 2 + count).strip()
    if len(values) < count or any(value[:1].isalpha() for value in values) or quality[:1].isdigit():
        raise InvalidReadings(
            f"Row {number}: a NEM12 day of {minutes}-minute intervals needs {count} values and then their quality. "
            "Export the file again."
        )
    return _Day(number, channel, row[1], [""] * count if quality.startswith(NULL_QUALITY) else values)


def _minutes(channel: Row) -> int:
    """Returns the length of a channel's intervals, or 0 if it states none that divides an hour."""
    written = cell_at(channel, 8).strip()
    return int(written) if written in ("1", "5", "10", "15", "20", "30", "60") else 0
