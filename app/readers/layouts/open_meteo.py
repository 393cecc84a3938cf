"""Picks the hourly table from a download of Open-Meteo, which may also hold current, quarter-hourly and daily ones."""

import re
from dataclasses import dataclass, field

from app.domain.errors import InvalidReadings
from app.domain.time import DAY, HOUR
from app.readers.formats.sheet import Row, Sheet

ROWS_TO_JUDGE = 2
"""The first two times of a table show its step."""


@dataclass
class _Table:
    first: int
    """This is the index of its header's row, and `stop` that of the row after its last."""
    stop: int
    time_index: int
    times: list[str] = field(default_factory=list)

    @property
    def rank(self) -> int | None:
        """Returns 0 for hourly values, 1 for another step, 2 for the current values, and None for daily ones."""
        seconds = [_seconds(time) for time in self.times]
        if not seconds or None in seconds:
            return None
        if len(seconds) == 1:
            return 2
        step = abs((seconds[1] or 0) - (seconds[0] or 0)) % DAY
        return 0 if step in (HOUR, DAY - HOUR) else 1 if step else None


def hourly_table(sheet: Sheet) -> Sheet | None:
    if not any("utc_offset_seconds" in row for row in sheet.head[:1]) or not (tables := _tables(sheet)):
        return None
    if not (ranked := {table.rank: table for table in tables if table.rank is not None}):
        raise InvalidReadings(
            "This Open-Meteo file has no hourly values. Download it again, and choose hourly variables, not daily ones."
        )
    best = ranked[min(ranked)]  # of two tables of one row each, the current values come first
    if len(tables) == 1:
        return None
    rows = enumerate(sheet.rows())
    return sheet.rewritten((n + 1, row) for n, row in rows if n < tables[0].first or best.first <= n < best.stop)


def _tables(sheet: Sheet) -> list[_Table]:
    tables: list[_Table] = []
    for index, row in enumerate(sheet.rows()):
        if (time_index := _time_index(row)) is not None:
            tables.append(_Table(index, index + 1, time_index))
        elif tables and len(row) > tables[-1].time_index and any(row):
            tables[-1].stop = index + 1
            if len(tables[-1].times) < ROWS_TO_JUDGE:
                tables[-1].times.append(row[tables[-1].time_index])
    return tables


def _time_index(row: Row) -> int | None:
    """Finds the column of times in a table's header. With several places, a column of ids comes before it."""
    return next((index for index, cell in enumerate(row[:2]) if cell in ("time", "current_weather_time")), None)


def _seconds(time: str) -> int | None:
    """Returns a Unix time, or the time of day of a written one. A date alone gives None."""
    if found := re.search(r"(\d\d?):(\d\d)", time):
        return int(found[1]) * HOUR + int(found[2]) * 60
    return int(time) if re.fullmatch(r"\d{8,10}", time) else None
