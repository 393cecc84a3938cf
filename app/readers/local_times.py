"""From a wall clock to instants, across the hours that it skips and repeats."""

import numpy as np
import pandas as pd

from app.domain.arrays import Vector
from app.domain.errors import Ambiguous
from app.domain.time import DAY, HOUR
from app.readers.cells import zones


def instants(wall: Vector, zone: str) -> Vector:
    """NaN for a time that the clocks skip. The order of the rows places one that they repeat."""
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


def starts_of(ends: Vector, seconds: Vector, zone: str) -> Vector:
    """Some files write the end on the clock of its start, as in "hour ending 2", and some on the clock at the end."""
    return min(instants(ends - seconds, zone), instants(ends, zone) - seconds, key=_faults)


def numbered(midnight: Vector, slot: Vector, seconds: int, zone: str) -> Vector:
    """The starts of a day's intervals, counted from 0. On a day of 23 or 25 hours, the count may follow either the
    clock or the time that has passed. The day's last number shows which."""
    by_the_clock = instants(midnight + slot * seconds, zone)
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


def settled(zone: str, wall: Vector) -> str:
    """A file headed CET or EST may keep to that all year, or change with the clocks. Its rows may show which."""
    if zone not in zones.CHANGING:
        return zone
    changing, standard = zones.CHANGING[zone], zones.fixed(zones.HOURS[zone] * HOUR)
    moving, still = instants(wall, changing), instants(wall, standard)
    if np.array_equal(moving, still):
        return standard
    if _irregularities(moving) != _irregularities(still):
        return changing if _irregularities(moving) < _irregularities(still) else standard
    raise Ambiguous(
        f"The file says {zone}, but has rows in summer. Set timezone to {changing} if its times change with the "
        f"clocks, or to {standard} if they do not.",
        "timezone",
        (changing, standard),
    )


def _localised(wall: Vector, zone: str, *, first: bool, shifted: bool = False) -> Vector:
    naive = pd.DatetimeIndex(wall.astype(np.int64).astype("datetime64[s]"))
    aware = naive.tz_localize(zones.tzinfo_of(zone), np.full(len(wall), first), "shift_forward" if shifted else "NaT")
    missing = np.asarray(aware.isna())
    return np.where(missing, np.nan, aware.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64))


def _faults(times: Vector) -> int:
    return len(times) - len(np.unique(times[np.isfinite(times)]))


def _irregularities(times: Vector) -> int:
    gaps = np.diff(np.unique(times[np.isfinite(times)]))
    return _faults(times) + (int((gaps > 1.5 * np.median(gaps)).sum()) if len(gaps) else 0)
