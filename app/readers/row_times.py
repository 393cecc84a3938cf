"""Combines the time columns of each row, and finds the instant in UTC at which the row's interval starts."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.domain.arrays import Mask, Vector
from app.domain.errors import Ambiguous, Notice
from app.domain.time import DAY, EARLIEST, HOUR, LATEST, MINUTE
from app.readers.cells import dates, zone_names, zones
from app.readers.cells.dates import ClockTimes
from app.readers.cells.shapes import by_shape
from app.readers.columns import keywords
from app.readers.columns.header import Column, Header
from app.readers.columns.stated_zone import zone_of
from app.readers.columns.time_columns import TimeColumns, clock_in, number_in
from app.readers.formats.sheet import TEXT, Cells
from app.readers.options import Defaults, FileOptions
from app.readers.steps import seconds_before

USUAL_MINUTES = (60, 30, 15, 10, 5, 1)
"""Numbered intervals are assumed to have one of these lengths. Any other needs the option `interval_minutes`."""

SHORTEST_DAY_MINUTES, LONGEST_DAY_MINUTES = 23 * 60, 25 * 60
"""A day has 23 or 25 hours when the clocks change."""

MOST_ZONE_NAMES = 50
"""Only this many distinct values of a time zone column are read, since each costs a pass over the column."""

_SAYS_END = re.compile(
    r"(hour|period|interval)[ -]end(ing|ed)|end of (the |each )?(hour|period|interval)", re.IGNORECASE
)


@dataclass(frozen=True)
class WrittenTimes:
    """The times as the file has them, before a time zone is applied. A wide table has one for each cell."""

    clock: ClockTimes
    slot: Vector | None = None
    """This is the number of each interval within its day, as written. If it is set, `clock` holds midnights."""

    @property
    def readable(self) -> Mask:
        wall = self.clock.wall + (0 if self.slot is None else 0 * self.slot)
        readable: Mask = (wall >= EARLIEST) & (wall < LATEST)
        return readable


@dataclass(frozen=True)
class Intervals:
    start: Vector
    """This is NaN for a time that the clocks skip."""
    seconds: Vector | None
    """This is the length of each interval, if reading the times has settled it."""
    read_as: dict[str, Any]
    warnings: tuple[Notice, ...]
    may_be_ends: bool = False
    """This is true if the times were taken for starts, although they look like the ends of their intervals."""


def written_times(
    found: TimeColumns, cells: Callable[[Column], Cells], date_order: str | None, own: str
) -> WrittenTimes:
    """Combines the time columns of each row into one time on the file's clock. `own` is the likeliest time zone."""
    date = _dates(found, cells, date_order or _stated_order(found.name), own)
    if found.intervals:
        written = _with_interval_columns(date, found.intervals)
    elif found.clock:
        text = cells(found.clock) + cells(found.half) if found.half else cells(found.clock)
        written = WrittenTimes(_with_clock(date, _clock(text, found.clock, own)))
    elif found.number:
        written = _with_numbers(date, _whole_numbers(cells(found.number)), found.within_hour, cells)
    else:
        written = WrittenTimes(date)
    if not found.zone:
        return written
    in_column = np.repeat(_offsets(found.zone, cells(found.zone), own), found.readings_per_row)
    return replace(written, clock=replace(written.clock, offset=np.fmax(written.clock.offset, in_column)))


def _with_interval_columns(date: ClockTimes, intervals: tuple[Column, ...]) -> WrittenTimes:
    """Gives each cell of a wide table the date of its row, and the time or the number that heads its column."""
    days = len(date.wall)
    date = replace(date, wall=np.repeat(date.wall, len(intervals)), offset=np.repeat(date.offset, len(intervals)))
    if not all(labels := [clock_in(column.name) for column in intervals]):
        return WrittenTimes(date, np.tile([float(number_in(column.name)) for column in intervals], days))
    clock = dates.parse_times_of_day(np.array(labels, TEXT))
    clock.wall[-1] = clock.wall[-1] or DAY
    wall = date.wall + np.tile(clock.wall, days)
    return WrittenTimes(replace(date, wall=wall, is_range=clock.is_range, ends=clock.wall[-1] == DAY))


def _with_clock(date: ClockTimes, clock: ClockTimes) -> ClockTimes:
    """Adds the time of day to the date. A 00:00 that follows the last hour of the same date means 24:00."""
    closes_day = np.r_[False, (clock.wall[1:] == 0) & (np.diff(date.wall) == 0) & (clock.wall[:-1] >= DAY - HOUR)]
    ends = clock.ends or bool(closes_day.any() or ((clock.wall == DAY).any() and not (clock.wall == 0).any()))
    wall, offset = date.wall + clock.wall + DAY * closes_day, np.fmax(date.offset, clock.offset)
    return ClockTimes(wall, offset, clock.is_range, date.date_order, ends)


def _with_numbers(
    date: ClockTimes, number: Vector, within_hour: Column | None, cells: Callable[[Column], Cells]
) -> WrittenTimes:
    """Combines the date with the number of the hour or period, and with the minute or interval within the hour."""
    if not within_hour:
        return WrittenTimes(date, number)
    part = _whole_numbers(cells(within_hour))
    if keywords.MINUTE(within_hour.name):
        hour = number - bool(((number == 24) & (part > 0)).any())  # 24:30 can only be in an hour counted from 1
        return WrittenTimes(replace(date, wall=date.wall + hour * HOUR + part * MINUTE))
    return WrittenTimes(date, (number - np.nanmin(number, initial=1)) * np.nanmax(part, initial=1) + part)


def intervals_of(
    written: WrittenTimes, rows: Mask, found: TimeColumns, header: Header, options: FileOptions, defaults: Defaults
) -> Intervals:
    """Applies the time zone, and moves interval ends to starts. The selected `rows` must have readable times."""
    wall, offset = written.clock.wall[rows], written.clock.offset[rows]
    naive = np.isnan(offset)
    zone, warnings = (
        (options.timezone, ()) if options.timezone else zone_of(found, header, defaults.timezone, wall[naive])
    )
    read_as = {"timezone": zone if naive.any() else None, "date_order": written.clock.date_order}
    headed_end = keywords.END(found.name) or bool(
        _SAYS_END.search(header.title.text) and not keywords.START(found.name)
    )
    if written.slot is not None:
        slot = written.slot[rows]
        seconds = _slot_seconds(written, found, defaults)
        from_one = _counts_from_one(written.slot, seconds, found, options.stamps or ("end" if headed_end else None))
        start = zones.numbered_starts(wall, slot - from_one, seconds, zone)
        start = np.where(naive, start, wall + (slot - from_one) * seconds - offset)
        return Intervals(
            start, np.full(len(start), float(seconds)), read_as | {"stamps": "end" if from_one else "start"}, warnings
        )

    says_end = (headed_end or written.clock.ends) and not (written.clock.is_range or found.is_start)
    start, marks = wall - offset, options.stamps or ("end" if says_end else "start")
    if marks == "start":
        start[naive] = zones.to_utc(wall[naive], zone)
        is_stated = options.stamps or written.clock.is_range or found.is_start or keywords.START(found.name)
        may_be_ends = not is_stated and _whole_days_from_their_ends(wall)
        return Intervals(start, None, read_as | {"stamps": marks}, warnings, may_be_ends)
    everywhere = written.clock.wall - np.nan_to_num(written.clock.offset)
    lengths = seconds_before(everywhere[rows], everywhere[written.readable], defaults)
    start -= lengths
    start[naive] = zones.starts_from_ends(wall[naive], lengths[naive], zone)
    return Intervals(start, lengths, read_as | {"stamps": marks}, warnings)


def _stated_order(header: str) -> str | None:
    """Returns the date order that a header such as "Time (yy/mm/dd)" states."""
    found = re.search(r"(dd|mm|yy)\W(dd|mm)\W(dd|yy)", header.lower())
    order = "".join(part[0] for part in found.groups()) if found else None
    return order if order in ("dmy", "mdy", "ymd") and "yyyy" not in header.lower().partition("mm")[0] else None


def _dates(found: TimeColumns, cells: Callable[[Column], Cells], date_order: str | None, own: str) -> ClockTimes:
    if len(found.date) == 3:
        days = dates.days_since_1970(*(_whole_numbers(cells(column)) for column in found.date))
        return ClockTimes(days * DAY, np.full(len(days), np.nan))
    text = cells(found.date[0])
    if found.date[0].mostly(dates.is_date):
        date = dates.parse_dates(text, date_order, own)
    else:
        date = dates.parse_counts(_plain_numbers(text, r"0{5,19}([.,]0+)?"))
    if not (found.clock or found.number):
        return date
    latest = np.maximum.accumulate(np.where(text != "", np.arange(len(text)), 0))  # a day may be dated only once
    return replace(date, wall=date.wall[latest], offset=date.offset[latest])


def _clock(text: Cells, column: Column, own: str) -> ClockTimes:
    if not column.is_numeric or column.mostly(dates.is_time_of_day):
        return dates.parse_times_of_day(
            np.strings.replace(np.strings.replace(text, "1899-12-30 ", ""), "1899-12-31 ", ""), own
        )
    value = _plain_numbers(text, r"0{1,4}([.,]0+)?")
    if np.nanmax(value, initial=0) <= 1:
        return ClockTimes(np.round(value * DAY / MINUTE) * MINUTE, np.full(len(text), np.nan))
    hour, minute = np.divmod(np.round(value * (100 if np.nanmax(value) <= 24 else 1)), 100)
    return ClockTimes(
        np.where((minute < 60) & (hour <= 24), hour * HOUR + minute * MINUTE, np.nan), np.full(len(text), np.nan)
    )


def _plain_numbers(text: Cells, pattern: str) -> Vector:
    values = np.full(len(text), np.nan)
    for shape, rows in by_shape(text):
        if re.fullmatch(pattern, shape):
            values[rows] = np.strings.replace(text[rows], ",", ".").astype(float)
    return values


def _whole_numbers(text: Cells) -> Vector:
    return np.floor(_plain_numbers(np.strings.strip(text, "hHeEaAbBxX* "), r"0{1,4}(\.0)?"))


def _offsets(column: Column, text: Cells, own: str) -> Vector:
    offsets = np.full(len(text), np.nan)
    for name in np.unique(text).tolist()[:MOST_ZONE_NAMES]:
        unsigned = name[:1].isdigit() and keywords.ZONE_LABEL(column.name) and zone_names.offset_in(name)
        written = f"2026-01-01 00:00{unsigned.zone if unsigned else name}"
        offsets[text == name] = dates.parse_dates(np.array([written], TEXT), None, own).offset[0]
    return offsets


def _whole_days_from_their_ends(wall: Vector) -> bool:
    """Tells whether the times run from one step after a midnight to another midnight, as those of interval ends do."""
    first, last = wall.min(), wall.max()
    if last % DAY or not 0 < first % DAY <= HOUR:
        return False
    return bool(np.median(np.diff(np.unique(wall))) == first % DAY)


def _slot_seconds(written: WrittenTimes, found: TimeColumns, defaults: Defaults) -> int:
    """Finds the length of numbered intervals from their column's name, or else from the highest number of a day.

    The highest number overrules a declared interval only in a wide table, or if a second day shows that the first
    was complete.
    """
    assert written.slot is not None
    highest = np.nanmax(written.slot)
    fitting = [minutes for minutes in USUAL_MINUTES if highest * minutes <= LONGEST_DAY_MINUTES]
    if found.number and keywords.HOUR(found.number.name) and not found.within_hour and 60 in fitting:
        return HOUR
    for means, minutes_meant in ((keywords.HALF_HOURS, 30), (keywords.QUARTER_HOURS, 15)):
        if found.number and means(found.number.name) and minutes_meant in fitting:
            return (defaults.interval_minutes or minutes_meant) * MINUTE
    whole_day = fitting and highest * fitting[0] >= SHORTEST_DAY_MINUTES
    several_days = np.ptp(written.clock.wall[written.readable]) > 0
    if whole_day and (several_days or found.intervals or not defaults.interval_minutes):
        return fitting[0] * MINUTE
    if defaults.interval_minutes:
        return defaults.interval_minutes * MINUTE
    message = (
        f"The periods in {found.name!r} do not fill a whole day, so their length is unknown. Set interval_minutes "
        "to the length of one period."
    )
    raise Ambiguous(message, "interval_minutes", fitting)


def _counts_from_one(slot: Vector, seconds: int, found: TimeColumns, marks: str | None) -> bool:
    """Decides whether the first interval of a day has the number 1 or 0."""
    if np.nanmin(slot) == 0:
        return marks == "end"
    if np.nanmax(slot) * seconds >= DAY or seconds < HOUR or (found.number and keywords.PERIOD(found.number.name)):
        return True
    if marks is None and not keywords.START(found.name):
        message = (
            f"The hours in {found.name!r} may count from 0 or from 1. Set stamps to start if they count from 0, or to "
            "end if they count from 1."
        )
        raise Ambiguous(message, "stamps", ("start", "end"))
    return marks == "end"
