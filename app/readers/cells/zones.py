"""Converts local times to UTC across the changes of the clocks."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from app.domain.arrays import Vector
from app.domain.errors import Ambiguous
from app.domain.time import DAY, HOUR, Instant, parse_timezone

OFFSET_LIMIT = 15 * HOUR
"""Every time zone is less than this far from UTC."""

GAP_FACTOR = 1.5
"""A gap of more than this many usual steps is a hole. It lies halfway between no missing reading and one."""

REFERENCE_YEAR = 2026
"""A zone's standard time and summer time are taken to be those that it has in this year."""

_OFFSET = r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?(\d\d))?"


def parse_zone(text: str) -> str:
    """Returns an IANA name, or a fixed offset in the form UTC+01:00."""
    if found := re.fullmatch(
        _OFFSET, re.sub(r"^(UTC|GMT|) (?=\d)", r"\1+", text.upper()).strip()
    ):  # a URL's + is a space
        if int(found[2]) > 14 or int(found[3] or 0) > 59:
            raise ValueError(f"{text!r} is not a valid offset from UTC, so give one such as UTC+01:00")
        return f"UTC{found[1]}{int(found[2]):02}:{found[3] or '00'}"
    return parse_timezone(text)


def fixed(seconds: int) -> str:
    return (
        f"UTC{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}" if seconds else "UTC"
    )


def offsets_of(zone: str) -> tuple[int, int]:
    """Returns the seconds from UTC of a zone's standard time and its summer time, which may be the same."""
    offsets = [offset_at(datetime(REFERENCE_YEAR, month, 1, tzinfo=tzinfo_of(zone))) for month in (1, 7)]
    return min(offsets), max(offsets)


def offset_at(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())


def tzinfo_of(zone: str) -> tzinfo:
    if found := re.fullmatch(_OFFSET, zone):
        return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3])))
    return ZoneInfo(zone)


def changes_near(zone: str, time: Instant) -> bool:
    """Tells whether the clocks change within two hours of the time."""
    before, after = (datetime.fromtimestamp(time + hours * HOUR, tzinfo_of(zone)).utcoffset() for hours in (-2, 2))
    return before != after


def to_utc(wall: Vector, zone: str) -> Vector:
    """Converts local times to UTC. A skipped time gives NaN, and a repeated time is placed by the order of the rows."""
    earlier, later = _localised(wall, zone, first=True), _localised(wall, zone, first=False)
    repeated = np.flatnonzero(earlier < later)
    if np.sign(np.diff(wall)).sum() < 0:
        repeated = repeated[::-1]
    for day in np.unique(wall[repeated] // DAY):
        rows = repeated[wall[repeated] // DAY == day]
        times = pd.Series(wall[rows])
        gone_back = np.cumsum(np.diff(wall[rows], prepend=0) < 0) > 0
        second = np.where(times.duplicated(keep=False), times.groupby(times).cumcount() % 2 == 1, gone_back)
        earlier[rows[second]] = later[rows[second]]
    return earlier


def starts_from_ends(ends: Vector, seconds: Vector, zone: str) -> Vector:
    """Converts local interval ends to starts in UTC.

    When the clocks change, some files write the end on the clock that applied at the start, as in "hour ending 2", and
    others on the clock at the end. The reading that loses or repeats fewer times is used.
    """
    return min(to_utc(ends - seconds, zone), to_utc(ends, zone) - seconds, key=_faults)


def numbered_starts(midnight: Vector, slot: Vector, seconds: int, zone: str) -> Vector:
    """Returns the starts in UTC of a day's intervals, which are numbered from 0.

    On a day of 23 or 25 hours, the numbers may follow either the clock or the elapsed time. The day's last number shows
    which.
    """
    by_the_clock = to_utc(midnight + slot * seconds, zone)
    start, end = (_localised(each, zone, first=True, shifted=True) for each in (midnight, midnight + DAY))
    for day in np.unique(midnight[end - start != DAY]):
        rows = np.flatnonzero(midnight == day)
        slots, last = (end - start)[rows[0]] / seconds, slot[rows].max() + 1
        if slots * seconds < DAY:
            elapsed = last <= slots and np.isnan(by_the_clock[rows]).any()
        else:
            elapsed = last * seconds != DAY and len(np.unique(slot[rows])) == len(rows)
        if elapsed:
            by_the_clock[rows] = start[rows] + slot[rows] * seconds
    by_the_clock[slot * seconds >= np.maximum(end - start, DAY)] = np.nan
    return by_the_clock


def fixed_or_changing(name: str, standard: str, changing: str | None, wall: Vector) -> str:
    """Decides from the rows whether a file headed CET or EST keeps that offset all year, or follows summer time."""
    if changing is None:
        return standard
    moving, still = to_utc(wall, changing), to_utc(wall, standard)
    if np.array_equal(moving, still):
        return standard
    if _irregularities(moving) != _irregularities(still):
        return changing if _irregularities(moving) < _irregularities(still) else standard
    raise Ambiguous(
        f"The file gives its time zone as {name}, which is a standard time, but it has rows in summer. Set timezone "
        f"to {changing} if its times follow daylight saving time, or to {standard} if they do not.",
        "timezone",
        (changing, standard),
    )


def _localised(wall: Vector, zone: str, *, first: bool, shifted: bool = False) -> Vector:
    naive = pd.DatetimeIndex(wall.astype(np.int64).astype("datetime64[s]"))
    aware = naive.tz_localize(tzinfo_of(zone), np.full(len(wall), first), "shift_forward" if shifted else "NaT")
    missing = np.asarray(aware.isna())
    return np.where(missing, np.nan, aware.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64))


def _faults(times: Vector) -> int:
    return len(times) - len(np.unique(times[np.isfinite(times)]))


def _irregularities(times: Vector) -> int:
    gaps = np.diff(np.unique(times[np.isfinite(times)]))
    return _faults(times) + (int((gaps > GAP_FACTOR * np.median(gaps)).sum()) if len(gaps) else 0)
