"""The instant at which each row's interval starts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.domain.arrays import Mask, Vector
from app.domain.errors import Ambiguous
from app.domain.time import DAY, EARLIEST, HOUR, LATEST, MINUTE
from app.readers import local_times
from app.readers.cells import dates, zones
from app.readers.cells.dates import Stamps
from app.readers.cells.shapes import by_shape
from app.readers.columns import keywords
from app.readers.columns.header import Column, Layout
from app.readers.columns.time_columns import TimeColumns, clock_in, number_in
from app.readers.formats.sheet import TEXT, Cells
from app.readers.options import Defaults, FileOptions
from app.readers.steps import seconds_before

_SAYS_END = re.compile(
    r"(hour|period|interval)[ -]end(ing|ed)|end of (the |each )?(hour|period|interval)", re.IGNORECASE
)


@dataclass(frozen=True)
class Written:
    """The times as the rows have them. In a wide table there is one for each cell."""

    stamps: Stamps
    slot: Vector | None = None
    """The number of the interval within the day, as written. The stamps are then midnights."""

    @property
    def readable(self) -> Mask:
        wall = self.stamps.wall + (0 if self.slot is None else 0 * self.slot)
        readable: Mask = (wall >= EARLIEST) & (wall < LATEST)
        return readable


@dataclass(frozen=True)
class Times:
    start: Vector
    """NaN for a time that the clocks skip."""
    seconds: Vector | None
    """Where reading the times has settled the step."""
    described: dict[str, Any]


def written_times(found: TimeColumns, cells: Callable[[Column], Cells], date_order: str | None) -> Written:
    date = _dates(found, cells, date_order or _stated_order(found.name))
    wall, offset, slot = date.wall, date.offset, None
    is_range, ends = date.is_range, date.ends
    if found.intervals:
        wall, offset = (np.repeat(each, len(found.intervals)) for each in (wall, offset))
        if all(labels := [clock_in(column.name) for column in found.intervals]):
            clock = dates.parse_times_of_day(np.array(labels, TEXT))
            clock.wall[-1] = clock.wall[-1] or DAY
            wall, is_range, ends = wall + np.tile(clock.wall, len(date.wall)), clock.is_range, clock.wall[-1] == DAY
        else:
            slot = np.tile([float(number_in(column.name)) for column in found.intervals], len(date.wall))
    elif found.clock:
        clock = _clock(cells(found.clock) + cells(found.half) if found.half else cells(found.clock), found.clock)
        ends = clock.ends or bool((clock.wall == DAY).any() and not (clock.wall == 0).any())
        closes_day = np.r_[False, (clock.wall[1:] == 0) & (np.diff(wall) == 0) & (clock.wall[:-1] >= DAY - HOUR)]
        ends |= bool(closes_day.any())
        wall, offset, is_range = wall + clock.wall + DAY * closes_day, np.fmax(offset, clock.offset), clock.is_range
    elif found.number:
        slot = _whole_numbers(cells(found.number))
        if found.within_hour and keywords.MINUTE(found.within_hour.name):
            minute = _whole_numbers(cells(found.within_hour))
            slot -= bool(((slot == 24) & (minute > 0)).any())  # 24:30 can only be in an hour counted from 1
            wall, slot = wall + slot * HOUR + minute * MINUTE, None
        elif found.within_hour:
            part = _whole_numbers(cells(found.within_hour))
            slot = (slot - np.nanmin(slot, initial=1)) * np.nanmax(part, initial=1) + part
    if found.zone:
        offset = np.fmax(offset, _offsets(cells(found.zone), len(found.intervals) or 1))
    return Written(Stamps(wall, offset, is_range, date.date_order, ends), slot)


def times_of(
    written: Written, rows: Mask, found: TimeColumns, layout: Layout, options: FileOptions, defaults: Defaults
) -> Times:
    """For some of the rows, which must be readable."""
    wall, offset = written.stamps.wall[rows], written.stamps.offset[rows]
    stated, naive = _stated_zone(found, layout, defaults.timezone), np.isnan(offset)
    zone = options.timezone or (local_times.settled(stated, wall[naive]) if stated else defaults.timezone)
    described = {"timezone": zone if naive.any() else None, "date_order": written.stamps.date_order}
    headed_end = keywords.END(found.name) or bool(_SAYS_END.search(layout.title) and not keywords.START(found.name))
    if written.slot is not None:
        slot = written.slot[rows]
        seconds = _slot_seconds(written, found, defaults)
        from_one = _counts_from_one(written.slot, seconds, found, options.stamps or ("end" if headed_end else None))
        start = local_times.numbered(wall, slot - from_one, seconds, zone)
        start = np.where(naive, start, wall + (slot - from_one) * seconds - offset)
        return Times(start, np.full(len(start), float(seconds)), described | {"stamps": "end" if from_one else "start"})

    says_end = (headed_end or written.stamps.ends) and not (written.stamps.is_range or found.is_start)
    start, marks = wall - offset, options.stamps or ("end" if says_end else "start")
    if marks == "start":
        start[naive] = local_times.instants(wall[naive], zone)
        return Times(start, None, described | {"stamps": marks})
    everywhere = written.stamps.wall - np.nan_to_num(written.stamps.offset)
    lengths = seconds_before(everywhere[rows], everywhere[written.readable], defaults)
    start -= lengths
    start[naive] = local_times.starts_of(wall[naive], lengths[naive], zone)
    return Times(start, lengths, described | {"stamps": marks})


def _stated_order(header: str) -> str | None:
    found = re.search(r"(dd|mm|yy)\W(dd|mm)\W(dd|yy)", header.lower())
    order = "".join(part[0] for part in found.groups()) if found else None
    return order if order in ("dmy", "mdy", "ymd") and "yyyy" not in header.lower().partition("mm")[0] else None


def _dates(found: TimeColumns, cells: Callable[[Column], Cells], date_order: str | None) -> Stamps:
    if len(found.date) == 3:
        days = dates.days_since_1970(*(_whole_numbers(cells(column)) for column in found.date))
        return Stamps(days * DAY, np.full(len(days), np.nan))
    text = cells(found.date[0])
    if found.clock or found.number:  # a date may stand only on its day's first row
        text = text[np.maximum.accumulate(np.where(text != "", np.arange(len(text)), 0))]
    if found.date[0].mostly(dates.is_date):
        return dates.parse_dates(text, date_order)
    return dates.parse_counts(_plain_numbers(text, r"0{5,19}([.,]0+)?"))


def _clock(text: Cells, column: Column) -> Stamps:
    if not column.is_numeric or column.mostly(dates.is_time_of_day):
        return dates.parse_times_of_day(
            np.strings.replace(np.strings.replace(text, "1899-12-30 ", ""), "1899-12-31 ", "")
        )
    value = _plain_numbers(text, r"0{1,4}([.,]0+)?")
    if np.nanmax(value, initial=0) <= 1:
        return Stamps(np.round(value * DAY / MINUTE) * MINUTE, np.full(len(text), np.nan))
    hour, minute = np.divmod(np.round(value * (100 if np.nanmax(value) <= 24 else 1)), 100)
    return Stamps(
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


def _offsets(text: Cells, repeats: int) -> Vector:
    offsets = np.full(len(text), np.nan)
    for name in np.unique(text).tolist()[:50]:
        offsets[text == name] = dates.parse_dates(np.array([f"2026-01-01 00:00{name}"], TEXT), None).offset[0]
    return np.repeat(offsets, repeats)


def _stated_zone(found: TimeColumns, layout: Layout, own: str) -> str | None:
    if (
        re.fullmatch(r"-?\d{1,5}", seconds := layout.above.get("utc offset seconds", ""))
        and abs(int(seconds)) < 15 * HOUR
    ):
        return zones.fixed(int(seconds))  # Open-Meteo keeps one offset throughout, whichever zone it names
    if in_header := zones.zone_in(found.name):
        return in_header
    if re.search(r"\bLST\b|(?i:standard time)", found.name):
        return zones.standard_time_of(own)
    if re.search(r"\blo[ck]al", found.name, re.IGNORECASE) and not re.search(r"zone", layout.title, re.IGNORECASE):
        return None
    in_column = found.zone.sample[0] if found.zone and "/" in found.zone.sample[0] else ""
    about_times = [line for line in layout.title.splitlines() if not re.search(r"\d:\d\d(:\d\d)? ?\(?[A-Z]", line)]
    return zones.zone_in("\n".join([in_column, layout.above.get("timezone", ""), *about_times]))


def _slot_seconds(written: Written, found: TimeColumns, defaults: Defaults) -> int:
    """A day's last number shows the step, once a second day shows that it was the last."""
    assert written.slot is not None
    if found.number and keywords.HOUR(found.number.name) and not found.within_hour and np.nanmax(written.slot) <= 25:
        return HOUR
    for means, minutes_meant in ((keywords.HALF_HOURS, 30), (keywords.QUARTER_HOURS, 15)):
        if found.number and means(found.number.name) and np.nanmax(written.slot) * minutes_meant <= 25 * 60:
            return (defaults.interval_minutes or minutes_meant) * MINUTE
    fitting = [minutes for minutes in (60, 30, 15, 10, 5, 1) if np.nanmax(written.slot) * minutes <= 25 * 60]
    whole_day = fitting and np.nanmax(written.slot) * fitting[0] >= 23 * 60
    several_days = np.ptp(written.stamps.wall[written.readable]) > 0
    minutes = (
        fitting[0]
        if whole_day and (several_days or found.intervals or not defaults.interval_minutes)
        else defaults.interval_minutes
    )
    if not minutes:
        message = f"The periods in {found.name!r} do not fill a day, so their length is open. Set interval_minutes."
        raise Ambiguous(message, "interval_minutes", fitting)
    return minutes * MINUTE


def _counts_from_one(slot: Vector, seconds: int, found: TimeColumns, marks: str | None) -> bool:
    if np.nanmin(slot) == 0:
        return marks == "end"
    if np.nanmax(slot) * seconds >= DAY or seconds < HOUR or (found.number and keywords.PERIOD(found.number.name)):
        return True
    if marks is None and not keywords.START(found.name):
        message = f"The hours in {found.name!r} may count from 0 or from 1. Set stamps to start or end."
        raise Ambiguous(message, "stamps", ("start", "end"))
    return marks == "end"
