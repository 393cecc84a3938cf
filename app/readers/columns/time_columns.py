"""Which columns tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Vector
from app.domain.errors import Ambiguous, InvalidReadings
from app.domain.time import DAY, HOUR
from app.readers.cells import zones
from app.readers.cells.dates import has_clock, is_count_of_time, is_date, is_time_of_day, parse_counts, parse_dates
from app.readers.columns import keywords
from app.readers.columns.header import Column, Layout, listed
from app.readers.formats.sheet import TEXT

FEWEST_INTERVALS = 20


@dataclass(frozen=True)
class TimeColumns:
    date: tuple[Column, ...]
    """One, which may hold the time of day too, or those of the year, the month and the day."""
    clock: Column | None = None
    number: Column | None = None
    """Of the hour or the period within the day."""
    within_hour: Column | None = None
    """The minute, or the number of the interval."""
    zone: Column | None = None
    half: Column | None = None
    """AM or PM."""
    intervals: tuple[Column, ...] = ()
    """In a wide table, a column of values for each interval of the day."""
    others: tuple[Column, ...] = ()
    """Those that tell the time too, and are not used."""
    is_start: bool = False
    """Another column holds the interval's end."""

    @property
    def used(self) -> list[Column]:
        return [
            column for column in (*self.date, self.clock, self.number, self.within_hour, self.half, self.zone) if column
        ]

    @property
    def name(self) -> str:
        return ", ".join(column.name for column in self.used if column is not self.zone)


def find_time_columns(layout: Layout, wanted: str | None) -> TimeColumns:
    intervals = _intervals(layout.columns)
    columns = [column for column in layout.columns if column not in intervals]
    dates = [column for column in columns if column.mostly(is_date)]
    counts = [each for each in columns if each not in dates and each.mostly(is_count_of_time) and _is_regular(each)]
    dates += [each for each in counts if keywords.TIME(each.name)] or ([] if dates else counts[:1])
    clocks = [column for column in columns if column not in dates and column.mostly(_is_clock)]
    clocks += [each for each in columns if each not in dates + clocks and _is_clock_as_number(each)]
    parts = [
        next(filter(lambda each: is_(each.name), columns), None)
        for is_ in (keywords.YEAR, keywords.MONTH, keywords.DAY)
    ]
    parts = parts if all(each and each.is_numeric for each in parts) else [None]
    numbers = [each for each in columns if each not in dates + clocks and _is_small_count(each)]
    hours, periods = ([each for each in numbers if is_(each.name)] for is_ in (keywords.HOUR, keywords.PERIOD))
    minutes = [each for each in numbers if keywords.MINUTE(each.name)]
    telling = (*dates, *clocks, *filter(None, parts), *hours, *periods, *minutes)

    if wanted:
        chosen = [layout.named(part, "time_column") for part in _split(wanted, layout)]
        dates = [each for each in chosen if each in dates or each not in telling] or dates
        clocks = [each for each in chosen if each in clocks] or ([] if set(chosen) & {*hours, *periods} else clocks)
        hours, periods = (
            ([each for each in chosen if each in numbers], []) if set(chosen) & set(numbers) else (hours, periods)
        )
    if moments := [each for each in dates if _has_times(each)]:
        found = _one_of(moments)
    elif dates or all(parts):
        date = (_first_preferring_start(dates),) if dates else tuple(filter(None, parts))
        found = _with_time_of_day(date, intervals, clocks, list(dict.fromkeys([*hours, *periods])), minutes, numbers)
    else:
        raise InvalidReadings(f"None of the columns {listed(layout.columns)} holds dates. Name it with time_column.")
    zone = next((each for each in columns if keywords.ZONE(each.name)), None)
    half = next((each for each in columns if {cell.upper() for cell in each.sample} <= {"AM", "PM"}), None)
    return replace(
        found,
        zone=zone,
        half=half if found.clock else None,
        others=tuple(each for each in telling if each not in found.used),
    )


def _split(wanted: str, layout: Layout) -> list[str]:
    return [wanted] if any(wanted in column.name for column in layout.columns) else wanted.split(",")


def _intervals(columns: list[Column]) -> tuple[Column, ...]:
    """Columns headed by times of day, or by a word and the numbers of a day's intervals."""
    if len(by_clock := [each for each in columns if is_time_of_day(clock_in(each.name))]) >= FEWEST_INTERVALS:
        return tuple(by_clock)
    groups: dict[str, list[Column]] = {}
    for column in columns:
        if len(re.findall(r"\d+", column.name)) == 1:
            groups.setdefault(re.sub(r"\d+[abx*]?", "", column.name.lower()), []).append(column)
    largest = max(groups.values(), key=len, default=[])
    numbers = {number_in(column.name) for column in largest}
    whole_day = (
        len(numbers) in (24, 25, 48, 50, 96, 100, 144, 288, 1440)
        and min(numbers) <= 1
        and max(numbers) - min(numbers) < len(numbers)
    )
    one_row_a_day = not any(column.mostly(is_date) and _has_times(column) for column in columns)
    return tuple(largest) if whole_day and one_row_a_day else ()


def clock_in(name: str) -> str:
    found = re.search(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?( ?- ?\d\d?:\d\d)?|\d\d? ?[AaPp][Mm]\b", name)
    return found[0] if found else ""


def number_in(name: str) -> int:
    return int(re.findall(r"\d+", name)[0][:9])


def _is_clock(cell: str) -> bool:
    return is_time_of_day(re.sub(r"^(1899|1900)-\d\d-\d\d[ T]", "", cell))


def _is_clock_as_number(column: Column) -> bool:
    """A share of the day, as a spreadsheet stores it, or 1430 or 14.30 for half past two."""
    timely = re.search(r"\b(time|hhmm|uhrzeit|zeit|tijd|heure|hora|hour)\b", keywords.words_of(column.name))
    fits = column.mostly(lambda cell: re.fullmatch(r"0[.,]\d+|([0-2]?\d\.?)?[0-5]?[05]", cell))
    return bool(timely) and fits and any(len(cell) > 2 for cell in column.sample)


def _is_small_count(column: Column) -> bool:
    return column.mostly(lambda cell: re.fullmatch(r"(?i)(he|h)? ?[0-2]?\d?\d(\.0|[abx*])?", cell))


def _sampled(column: Column) -> Vector:
    if column.mostly(is_date):
        cells = np.array(column.sample, TEXT)
        options = [parse_dates(cells, order) for order in ("dmy", "mdy")]
        likeliest = max(options, key=lambda each: np.isfinite(each.wall).sum())
        return likeliest.wall - np.nan_to_num(likeliest.offset)
    cells = [cell.replace(",", ".") if is_count_of_time(cell) else "nan" for cell in column.sample]  # type: ignore[assignment]
    return parse_counts(np.array(cells, dtype=float)).wall


def _is_regular(column: Column) -> bool:
    """Load can be of the size of a serial date, but does not move one way in steps."""
    steps = np.sign(np.diff(_sampled(column)[:50]))
    return keywords.TIME(column.name) or abs(np.nansum(steps)) >= 0.7 * np.count_nonzero(np.nan_to_num(steps))


def _has_times(column: Column) -> bool:
    return bool(np.ptp(np.nan_to_num(_sampled(column) % DAY))) or (
        len(set(column.sample)) == len(column.sample) < 3
        and column.mostly(lambda cell: has_clock(cell) or (len(cell) > 8 and cell.isdigit()))
    )


def _first_preferring_start(columns: list[Column]) -> Column:
    return min(columns, key=lambda column: keywords.END(column.name))


def _states_utc(column: Column) -> bool:
    if zones.zone_in(column.name) == "UTC" or not column.mostly(is_date):
        return zones.zone_in(column.name) == "UTC" or column.mostly(lambda cell: len(cell.split(".")[0]) > 8)
    return bool(np.isfinite(parse_dates(np.array(column.sample, TEXT), "dmy").offset).any())


def _one_of(moments: list[Column]) -> TimeColumns:
    """Of those that agree, the one in UTC, and the start before the end."""
    most = max(len(set(column.sample)) for column in moments)
    moments = [column for column in moments if len(set(column.sample)) > most / 2]  # not the time of the export
    moments = [column for column in moments if not keywords.PUBLISHED(column.name)] or moments
    best = min(
        moments, key=lambda each: (not _states_utc(each), keywords.END(each.name), not keywords.START(each.name))
    )
    is_start = False
    for other in (column for column in moments if column is not best):
        apart = _sampled(other) - _sampled(best)
        apart = apart[np.isfinite(apart)]
        alike = _states_utc(other) == _states_utc(best)
        follows = alike and len(apart) > 0 and 0 < np.median(apart) <= HOUR and not keywords.END(best.name)
        is_start |= bool(follows and (keywords.END(other.name) or keywords.START(best.name)))
        agrees = len(apart) and np.ptp(apart) <= 2 * HOUR and np.abs(apart).max() <= 15 * HOUR
        if not agrees or (alike and np.median(apart) and not is_start):
            message = f"The columns {listed(moments)} hold different times. Choose one with time_column."
            raise Ambiguous(message, "time_column", (each.name for each in moments))
    return TimeColumns((best,), is_start=is_start)


def _with_time_of_day(
    date: tuple[Column, ...],
    intervals: tuple[Column, ...],
    clocks: list[Column],
    counted: list[Column],
    minutes: list[Column],
    numbers: list[Column],
) -> TimeColumns:
    if intervals:
        return TimeColumns(date, intervals=intervals)
    if clocks:
        clock = _first_preferring_start(clocks)
        return TimeColumns(date, clock=clock, is_start=len(clocks) > 1 and not keywords.END(clock.name))
    counted = counted or [each for each in numbers if each.index == date[-1].index + 1 and _counts_a_day(each)]
    finer = minutes or [each for each in counted[1:] if each.mostly(lambda cell: number_in(cell) <= 12)]
    return TimeColumns(date, number=next(iter(counted), None), within_hour=next(iter(finer), None))


def _counts_a_day(column: Column) -> bool:
    first = [number_in(cell) for cell in column.sample[:24] if re.search(r"\d", cell)]
    return len(first) == 24 and int(np.count_nonzero(np.diff(first) == 1)) >= 22
