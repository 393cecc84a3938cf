"""Reads cells as dates and times of day, in the many ways that they are written. No time zone is applied here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.errors import Ambiguous
from app.domain.time import DAY, FIRST_YEAR, HOUR, LAST_YEAR, MINUTE
from app.readers.cells import zone_names
from app.readers.cells.shapes import by_shape, characters, shape_of
from app.readers.formats.sheet import Cells

_MONTHS = (
    *("jan|ene|gen|jän", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mei|mag|maj", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic|des"),
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DATES = (
    r"(?P<year>0000)[-/._ 年]\ ?(?P<month>00?)[-/._ 月]\ ?(?P<day>00?)[.日]?",
    r"(?P<first>00?)(?P<mark>[-/.])\ ?(?P<second>00?)[-/.]\ ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/., ]*(?P<year>0000|00)",
    rf"{_NAME}[-/ ]*(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[ab](?=:))?(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<sec>00)(?P<fraction>[.,:]0+)?)?)?"
    r"\ ?(?:(?P<half>[ap])\.?\ ?m\.?|uhr|h)?"
)
_ZONE = (
    r"\ ?\(?(?P<zone>[a-z]{1,4}|\*)?\ ?(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?\)?(?:\[.*\])?"
)
_UNTIL = r"(?P<until>\ (?:[-\u2013]|to|bis)\ 0.*)?"
_WEEKDAY = r"""["'=]*(?:[^\W\d_]{2,10}\.?,?\ )??"""
_MOMENTS = [
    re.compile(
        rf"""{_WEEKDAY}{date}(?:(?:[-T_:]|,?\ +(?:at\ )?|(?<=0{{8}})){_CLOCK})?{_ZONE}{_UNTIL}["']?""", re.IGNORECASE
    )
    for date in _DATES
]
_MOMENTS.append(re.compile(rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000){_UNTIL}", re.IGNORECASE))
_TIME_OF_DAY = re.compile(
    rf"(?=00?[ab]?[:.h]00|00?\ ?[ap]m){_CLOCK}(?P<until>\ ?[-\u2013]\ ?00?:00(?::00)?)?{_ZONE}", re.IGNORECASE
)
_ORDERS = {"dmy": ("year", "second", "first"), "mdy": ("year", "first", "second"), "ymd": ("first", "second", "year")}
"""For each date order, this says which parts of a date such as 03/04/26 are the year, the month and the day."""

LEAST_DAILY_SHARE = 0.5
"""A date order is accepted if it alone is best at making dates consecutive, and does so for this share of them.

A lower share would guess on sparse dates, and a higher one would ask about files that merely have gaps.
"""

CENTURY_PIVOT = 70
"""A two-digit year below this is in the 2000s, and any other in the 1900s."""

SERIAL_LIMIT = 1e6
"""A count below this is an Excel serial date. A larger one is Unix time."""

SERIAL_ROUNDING_SECONDS = 5
"""A serial date this close to a whole minute is rounded to it, because exports often keep only a few decimals.

A larger value would also move times that really have seconds.
"""

_LEAST_UNIX_LOG10 = 7.7
"""Unix time is divided by 1000 until it lies between 10^7.7 and 10^10.7 seconds, which is from 1971 to about 3500."""

_EXCEL_EPOCH = 25_569
"""This is Excel's serial number for 1970-01-01."""


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    for pattern in _MOMENTS:
        if (found := pattern.fullmatch(shape)) and ("name" not in found.groupdict() or _month(found["name"])):
            return found
    return None


def _month(name: str) -> int | None:
    return next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, name.lower())), None)


def is_date(cell: str) -> bool:
    """Tells whether a cell is a date, with or without a time of day. Bare digits count if they spell a date."""
    if re.fullmatch(r"[\d.]+", cell) and cell.count(".") < 2:
        return bool(re.fullmatch(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])([0-2]\d|3[01])([0-2]\d([0-5]\d){0,2})?", cell))
    return _match(shape_of(cell)) is not None


def has_clock(cell: str) -> bool:
    return bool((found := _match(shape_of(cell))) and found["hour"])


def is_time_of_day(cell: str) -> bool:
    """Tells whether a cell is a time of day. 12.30, 12.30 MW and 1.2345E+03 are not, being more likely numbers."""
    found = _TIME_OF_DAY.fullmatch(shape_of(cell))
    return bool(found and _is_zone(found["zone"]) and not re.fullmatch(r"\d+\.\d+( ?A)?", cell))


def _is_zone(name: str | None) -> bool:
    """Also accepts DST, A, B and *. They mark the repeated autumn hour, which is placed by row order anyway."""
    return (name or "").upper() in (*zone_names.HOURS, "", "DST", "A", "B", "*")


def is_count_of_time(cell: str) -> bool:
    """Tells whether a cell could be an Excel serial date, or Unix time in seconds or a finer unit."""
    return bool(re.fullmatch(r"(2[6-9]|[3-6]\d)\d{3}([.,]\d+)?|(\d{9}|[1-3]\d{9})(\.\d+|\d{3}|\d{6}|\d{9})?", cell))


@dataclass(frozen=True)
class ClockTimes:
    """Times as a clock shows them, which may be local."""

    wall: Vector
    """These are seconds since 1970 on that clock, or since midnight. A cell that holds no time gives NaN."""
    offset: Vector
    """This is the clock's offset from UTC in seconds, or NaN if the cell does not state it."""
    is_range: bool = False
    """This is true if the cells hold both ends of their intervals. `wall` then holds the starts."""
    date_order: str | None = None
    ends: bool = False
    """This is true if the times look like interval ends: days run to 24:00, or intervals to their last second."""


def parse_counts(values: Vector) -> ClockTimes:
    serial = values < SERIAL_LIMIT
    unix = values / 1000 ** np.maximum(np.floor((np.log10(np.maximum(values, 1)) - _LEAST_UNIX_LOG10) / 3), 0)
    seconds = np.where(serial, (values - _EXCEL_EPOCH) * DAY, unix)
    coarse = np.where(serial & (np.abs((seconds + 30) % 60 - 30) < SERIAL_ROUNDING_SECONDS), MINUTE, 1)
    return ClockTimes(np.round(seconds / coarse) * coarse, np.where(serial, np.nan, 0))


def parse_times_of_day(cells: Cells, own: str = "UTC") -> ClockTimes:
    fields = _fields(cells, _TIME_OF_DAY.fullmatch, own)
    return _clock_times(0, fields, None)


def parse_dates(cells: Cells, date_order: str | None, own: str = "UTC") -> ClockTimes:
    """`own` is the zone that settles what an abbreviation such as CST means."""
    fields = _fields(cells, _match, own)
    open_ = np.isfinite(fields["first"])

    def days(year: str, month: str, day: str) -> Vector:
        y, m, d = (np.where(open_, fields[a], fields[b]) for a, b in ((year, "year"), (month, "month"), (day, "day")))
        return days_since_1970(np.where(y < 100, y + np.where(y < CENTURY_PIVOT, 2000, 1900), y), m, d)

    if not open_.any():
        return _clock_times(days(*_ORDERS["dmy"]), fields, None)
    options = {order: days(*parts) for order, parts in _ORDERS.items()}
    order = date_order or _order_of(options, cells, open_, dotted=bool(np.nansum(fields["dotted"])))
    return _clock_times(options[order], fields, order)


def _clock_times(days: Vector | int, fields: dict[str, Vector], order: str | None) -> ClockTimes:
    clock = fields["clock"][np.isfinite(fields["clock"])]
    last_seconds = bool((clock != clock[:1]).any() and ((clock + 1) % (5 * MINUTE) == 0).all())  # as in 10:14:59
    ends = last_seconds or bool((clock == DAY).any() and (clock > 0).all())
    wall = days * DAY + fields["clock"] + last_seconds
    return ClockTimes(wall, fields["offset"], bool(np.nansum(fields["until"])), order, ends)


def days_since_1970(year: Vector, month: Vector, day: Vector) -> Vector:
    """Counts the days from 1970-01-01. A date that does not exist gives NaN."""
    sound = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(int) for each in (months, months + 1))
    return np.where(sound & (day <= following - first), first + day - 1, np.nan)


def _order_of(options: dict[str, Vector], cells: Cells, open_: Mask, *, dotted: bool) -> str:
    """Chooses the date order in which the dates follow one another day by day, or else in which more of them exist."""
    existing = {order: int(np.isfinite(days).sum()) for order, days in options.items()}
    most = max(existing["dmy"], existing["mdy"])
    gaps = {order: np.diff(np.unique(days[np.isfinite(days)])) for order, days in options.items()}
    daily = {
        order: float(np.mean(gaps[order] == 1)) if len(gaps[order]) else 0
        for order in options
        if existing[order] >= most
    }
    if (best := max(daily.values())) >= LEAST_DAILY_SHARE and list(daily.values()).count(best) == 1:
        return max(daily, key=lambda order: daily[order])
    if existing["dmy"] != existing["mdy"]:
        return "dmy" if existing["dmy"] == most else "mdy"
    if dotted or np.array_equal(options["dmy"], options["mdy"], equal_nan=True):
        return "dmy"
    message = f"Dates such as {cells[open_][0]!r} may have the day or the month first. Set date_order to dmy or mdy."
    raise Ambiguous(message, "date_order", ("dmy", "mdy"))


def _fields(cells: Cells, match: Callable[[str], re.Match[str] | None], own: str) -> dict[str, Vector]:
    names = ("year", "month", "day", "first", "second", "clock", "offset", "until", "dotted")
    fields: dict[str, Vector] = {name: np.full(len(cells), np.nan, dtype=np.float32) for name in names}
    for shape, rows in by_shape(cells):
        if found := match(shape):
            for name, values in _read(characters(cells[rows], len(shape)), found, own).items():
                fields[name][rows] = values
    return {name: values.astype(float) if name in ("clock", "offset") else values for name, values in fields.items()}


def _read(text: Integers, found: re.Match[str], own: str) -> dict[str, Vector | float]:
    groups = found.groupdict()

    def number(group: str) -> Vector:
        first, stop = found.span(group) if groups.get(group) else (0, 0)
        value: Vector = (text[:, first:stop] - 48.0) @ 10.0 ** np.arange(stop - first)[::-1]
        return value

    hour, minute, second = number("hour"), number("minute"), number("sec")
    if groups["fraction"]:
        second += text[:, found.start("fraction") + 1] >= ord("5")
    if groups["half"]:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (groups["half"] in "pP"))
    clock = hour * HOUR + minute * MINUTE + second
    fields: dict[str, Vector | float] = {
        name: number(name) for name in ("year", "month", "day", "first", "second") if groups.get(name)
    }
    fields |= {"until": bool(groups["until"]), "dotted": groups.get("mark") == "."}
    fields["clock"] = np.where((minute < 60) & (second <= 60) & (clock <= DAY), clock, np.nan)
    if groups.get("name"):
        fields["month"] = _month(groups["name"]) or np.nan
    zone = (groups["zone"] or "UTC" * ("UTC" in (groups["until"] or ""))).upper()
    if groups["sign"]:
        fields["offset"] = int(f"{groups['sign']}1") * (number("zone_hour") * HOUR + number("zone_minute") * MINUTE)
    elif zone in zone_names.HOURS:
        fields["offset"] = zone_names.seconds_of(zone, own)
    elif not _is_zone(zone):
        fields["clock"] = np.nan
    return fields
