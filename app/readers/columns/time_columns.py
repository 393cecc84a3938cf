"""Decides which columns hold the date and the time of each reading."""

import re
from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Vector
from app.domain.errors import Ambiguous, InvalidReadings
from app.domain.time import DAY, HOUR
from app.readers.cells import zone_names, zones
from app.readers.cells.dates import has_clock, is_count_of_time, is_date, is_time_of_day, parse_counts, parse_dates
from app.readers.columns import keywords
from app.readers.columns.header import FEWEST_INTERVALS, Column, Header, listed
from app.readers.formats.sheet import TEXT

INTERVALS_PER_DAY = (24, 25, 48, 50, 96, 100, 144, 288, 1440)
"""Numbered columns form a wide table only in these counts, so that numbered feeders are rarely taken for a day.

The counts 25, 50 and 100 allow for the day on which the clocks go back.
"""

MOST_PER_HOUR = 12
"""A second numbered column counts intervals within the hour if it stays within this, as 5-minute intervals do."""

TREND_ROWS, LEAST_TREND = 50, 0.7
"""Unnamed numbers count as times if, over this many rows, rises and falls differ by this share of all changes.

A lower share would take a ramp in load for times. A higher one would miss times that have a few rows out of order.
"""

FEWEST_HOURLY_RISES = 22
"""An unnamed column counts hours if this many of its first 23 steps are +1. The one spare step allows for midnight."""

LARGEST_DRIFT = 2 * HOUR
"""Two columns give the same times if the gap between them varies by no more than this.

It must cover a clock change. A larger value would accept unrelated columns without asking.
"""


@dataclass(frozen=True)
class TimeColumns:
    date: tuple[Column, ...]
    """This is one column, which may hold the time of day too, or the three columns of year, month and day."""
    clock: Column | None = None
    number: Column | None = None
    """This column numbers the hours or periods within the day."""
    within_hour: Column | None = None
    """This column holds the minute, or numbers the intervals within the hour."""
    zone: Column | None = None
    half: Column | None = None
    """This column says AM or PM."""
    intervals: tuple[Column, ...] = ()
    """A wide table has one of these columns of values for each interval of the day."""
    others: tuple[Column, ...] = ()
    """These columns hold times too, but are not used."""
    is_start: bool = False
    """This is true if another column holds the end of each interval."""

    @property
    def used(self) -> list[Column]:
        return [
            column for column in (*self.date, self.clock, self.number, self.within_hour, self.half, self.zone) if column
        ]

    @property
    def readings_per_row(self) -> int:
        return len(self.intervals) or 1

    @property
    def name(self) -> str:
        return ", ".join(column.name for column in self.used if column is not self.zone)

    def zone_named(self, own: str) -> zone_names.NamedZone | None:
        """Returns the zone that the names of the columns state. `own` is the substation's."""
        if "MESS_DATUM" in self.name:  # the German weather service's times
            return zone_names.NamedZone("UTC", "UTC")
        return zone_names.zone_in(self.name, own)


@dataclass(frozen=True)
class _Candidates:
    """The columns that look as if they hold a part of the time, sorted by which part."""

    dates: list[Column]
    year_month_day: list[Column]
    """This is empty unless the file has all three."""
    clocks: list[Column]
    numbers: list[Column]
    """These hold small whole numbers. `hours`, `periods` and `minutes` are those among them that are so named."""
    hours: list[Column]
    periods: list[Column]
    minutes: list[Column]

    @property
    def time_like(self) -> tuple[Column, ...]:
        return (*self.dates, *self.clocks, *self.year_month_day, *self.hours, *self.periods, *self.minutes)


def find_time_columns(header: Header, wanted: str | None) -> TimeColumns:
    """Chooses the columns to read the time from. `wanted` is the option `time_column`."""
    intervals = _intervals(header.columns)
    columns = [column for column in header.columns if column not in intervals]
    every = candidates = _candidates(columns)
    if wanted:
        candidates = _narrowed(every, [header.named(part, "time_column") for part in _split(wanted, header)])
    if timestamps := [each for each in candidates.dates if _has_times(each)]:
        found = _best_timestamp(timestamps)
    elif candidates.dates or candidates.year_month_day:
        found = _date_and_time_of_day(candidates, intervals)
    else:
        raise InvalidReadings(
            f"None of the columns {listed(header.columns)} seems to hold dates. Set time_column to the one that does."
        )
    zone = next((each for each in columns if keywords.ZONE(each.name)), None)
    half = next((each for each in columns if {cell.upper() for cell in each.sample} <= {"AM", "PM"}), None)
    others = tuple(each for each in every.time_like if each not in found.used)
    return replace(found, zone=zone, half=half if found.clock else None, others=others)


def _candidates(columns: list[Column]) -> _Candidates:
    dates = _date_columns(columns)
    clocks = [column for column in columns if column not in dates and column.mostly(_is_clock)]
    clocks += [each for each in columns if each not in dates + clocks and _is_clock_as_number(each)]
    numbers = [each for each in columns if each not in dates + clocks and _is_small_count(each)]
    numbers = [each for each in numbers if not any(means(each.name) for means in keywords.WEATHER.values())]
    hours, periods, minutes = (
        [each for each in numbers if means(each.name)] for means in (keywords.HOUR, keywords.PERIOD, keywords.MINUTE)
    )
    return _Candidates(dates, _year_month_day(columns), clocks, numbers, hours, periods, minutes)


def _date_columns(columns: list[Column]) -> list[Column]:
    """Finds written dates. Serial dates and Unix times count too if they are named as times, or are all there is."""
    dates = [column for column in columns if column.mostly(is_date)]
    counts = [each for each in columns if each not in dates and each.mostly(is_count_of_time) and _is_regular(each)]
    return dates + ([each for each in counts if keywords.TIME(each.name)] or ([] if dates else counts[:1]))


def _year_month_day(columns: list[Column]) -> list[Column]:
    parts = (keywords.YEAR, keywords.MONTH, keywords.DAY)
    named = (next((each for each in columns if means(each.name)), None) for means in parts)
    numeric = [each for each in named if each and each.is_numeric]
    return numeric if len(numeric) == len(parts) else []


def _narrowed(found: _Candidates, chosen: list[Column]) -> _Candidates:
    """Replaces the candidates for each part of the time by the user's choice, if the user chose one for that part."""
    dates = [each for each in chosen if each in found.dates or each not in found.time_like] or found.dates
    chose_a_number = set(chosen) & {*found.hours, *found.periods}
    clocks = [each for each in chosen if each in found.clocks] or ([] if chose_a_number else found.clocks)
    if numbers := [each for each in chosen if each in found.numbers]:
        found = replace(found, hours=numbers, periods=[])
    return replace(found, dates=dates, clocks=clocks)


def _split(wanted: str, header: Header) -> list[str]:
    return [wanted] if any(wanted in column.name for column in header.columns) else wanted.split(",")


def _intervals(columns: list[Column]) -> tuple[Column, ...]:
    """Finds the columns of a wide table, which are headed by times of day or by the numbers of a day's intervals."""
    if len(by_clock := [each for each in columns if is_time_of_day(clock_in(each.name))]) >= FEWEST_INTERVALS:
        return tuple(by_clock)
    groups: dict[str, list[Column]] = {}
    for column in columns:
        if len(re.findall(r"\d+", column.name)) == 1:
            groups.setdefault(re.sub(r"\d+[abx*]?", "", column.name.lower()), []).append(column)
    largest = max(groups.values(), key=len, default=[])
    numbers = {number_in(column.name) for column in largest}
    whole_day = len(numbers) in INTERVALS_PER_DAY and min(numbers) <= 1 and max(numbers) - min(numbers) < len(numbers)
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
    """Recognises a time of day written as a spreadsheet's fraction of a day, or as 1430 or 14.30 for 14:30."""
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
    """Tells serial dates from load of the same size: dates are named as times, or move steadily in one direction."""
    steps = np.sign(np.diff(_sampled(column)[:TREND_ROWS]))
    return keywords.TIME(column.name) or abs(np.nansum(steps)) >= LEAST_TREND * np.count_nonzero(np.nan_to_num(steps))


def _has_times(column: Column) -> bool:
    return bool(np.ptp(np.nan_to_num(_sampled(column) % DAY))) or (
        len(set(column.sample)) == len(column.sample) < 3
        and column.mostly(lambda cell: has_clock(cell) or (len(cell) > 8 and cell.isdigit()))
    )


def _first_preferring_start(columns: list[Column]) -> Column:
    return min(columns, key=lambda column: keywords.END(column.name))


def _states_utc(column: Column) -> bool:
    if (named := TimeColumns((column,)).zone_named("UTC")) and named.zone == "UTC":
        return True
    if not column.mostly(is_date):
        return column.mostly(lambda cell: len(cell.split(".")[0]) > 8)
    return bool(np.isfinite(parse_dates(np.array(column.sample, TEXT), "dmy").offset).any())


def _best_timestamp(columns: list[Column]) -> TimeColumns:
    """Chooses among columns that hold both date and time. It prefers UTC to local time, and a start to an end."""
    most = max(len(set(column.sample)) for column in columns)
    columns = [column for column in columns if len(set(column.sample)) > most / 2]  # an export's own time hardly varies
    columns = [column for column in columns if not keywords.PUBLISHED(column.name)] or columns
    best = min(
        columns, key=lambda each: (not _states_utc(each), keywords.END(each.name), not keywords.START(each.name))
    )
    return TimeColumns((best,), is_start=_compare_with_others(best, columns))


def _compare_with_others(best: Column, columns: list[Column]) -> bool:
    """Returns whether another column holds the ends of `best`'s intervals. Refuses columns that disagree with it."""
    is_start = False
    for other in (column for column in columns if column is not best):
        apart = _sampled(other) - _sampled(best)
        apart = apart[np.isfinite(apart)]
        alike = _states_utc(other) == _states_utc(best)
        follows = alike and len(apart) > 0 and 0 < np.median(apart) <= HOUR and not keywords.END(best.name)
        is_start |= bool(follows and (keywords.END(other.name) or keywords.START(best.name)))
        agrees = len(apart) and np.ptp(apart) <= LARGEST_DRIFT and np.abs(apart).max() <= zones.OFFSET_LIMIT
        if not agrees or (alike and np.median(apart) and not is_start):
            message = f"The columns {listed(columns)} hold different times. Set time_column to the one to read."
            raise Ambiguous(message, "time_column", (each.choice for each in columns))
    return is_start


def _date_and_time_of_day(found: _Candidates, intervals: tuple[Column, ...]) -> TimeColumns:
    """Pairs a date that has no time of day with the columns of a wide table, a clock time or a numbered interval."""
    date = (_first_preferring_start(found.dates),) if found.dates else tuple(found.year_month_day)
    if intervals:
        return TimeColumns(date, intervals=intervals)
    if found.clocks:
        clock = _first_preferring_start(found.clocks)
        return TimeColumns(date, clock=clock, is_start=len(found.clocks) > 1 and not keywords.END(clock.name))
    counted = list(dict.fromkeys([*found.hours, *found.periods]))
    counted = counted or [each for each in found.numbers if each.index == date[-1].index + 1 and _counts_a_day(each)]
    finer = found.minutes or [
        each for each in counted[1:] if each.mostly(lambda cell: number_in(cell) <= MOST_PER_HOUR)
    ]
    return TimeColumns(date, number=next(iter(counted), None), within_hour=next(iter(finer), None))


def _counts_a_day(column: Column) -> bool:
    first = [number_in(cell) for cell in column.sample[:24] if re.search(r"\d", cell)]
    return len(first) == 24 and int(np.count_nonzero(np.diff(first) == 1)) >= FEWEST_HOURLY_RISES
