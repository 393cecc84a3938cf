"""The series from which a dry run's readings can be plotted over the stored ones."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Vector
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant, floor_hour
from app.domain.weather import OBSERVED, WeatherVersions
from app.forecasting.inputs.weather.hourly import newest_weather
from app.readers.parsed import ParsedReadings
from app.store import load, weather

BESIDE = 7 * DAY
"""A plot shows this much of the stored series on each side of the upload, so that it has every day of the week."""

MOST_POINTS = 1000
"""This is about a point for each pixel. A longer plot has the means of days or weeks, and not those of hours."""


@dataclass(frozen=True)
class PlotSeries:
    name: str
    sent: list[float | None]
    stored: list[float | None]


@dataclass(frozen=True)
class Plot:
    start: Instant
    interval_minutes: int
    series: list[PlotSeries]


def of_load(connection: sa.Connection, substation: Substation, new: Readings) -> Plot | None:
    """Reaches as far as the stored load, however long before or after the upload that is."""
    if not len(new):
        return None
    first, last = int(new.start[0]), int(new.end[-1])
    first, last = min(first, substation.load_end or first), max(last, substation.load_start or last)
    start, hours = _hours_around(first, last, substation.timezone)
    stored = load.between(connection, substation.key, start - HOUR, start + hours * HOUR).hourly(start, hours)
    sent = new.hourly(start, hours)
    if np.isnan(sent).all():  # too few readings to give an hour's mean
        sent[(new.start - start) // HOUR] = new.value
    return _plot(start, {"load": (sent, stored)})


def of_weather(connection: sa.Connection, substation: Substation, parsed: ParsedReadings) -> Plot | None:
    if not len(parsed):
        return None
    start, hours = _hours_around(int(parsed.time[0]), int(parsed.time[-1]), substation.timezone)
    versions = WeatherVersions(parsed.time, np.full(len(parsed), OBSERVED), parsed.values)
    known = weather.between(connection, substation.key, start - HOUR, start + hours * HOUR)
    sent, stored = (newest_weather(each, start, hours, bridge=0) for each in (versions, known))
    nothing = np.full(hours, np.nan)
    return _plot(start, {name: (sent[name].value, stored[name].value if name in stored else nothing) for name in sent})


def _hours_around(first: Instant, last: Instant, timezone: str) -> tuple[Instant, int]:
    start = floor_hour(first - BESIDE, timezone)
    return start, (last + BESIDE - start) // HOUR


def _plot(start: Instant, hourly: dict[str, tuple[Vector, Vector]]) -> Plot | None:
    known = np.flatnonzero(np.any([np.isfinite(each) for pair in hourly.values() for each in pair], axis=0))
    if not len(known):
        return None
    shown = slice(known[0], known[-1] + 1)
    count = int(known[-1] - known[0]) + 1
    hours = 1 if count <= MOST_POINTS else 24 * -(-count // (24 * MOST_POINTS))
    series = [PlotSeries(name, *(_means(each[shown], hours) for each in pair)) for name, pair in hourly.items()]
    return Plot(start + int(known[0]) * HOUR, hours * HOUR // MINUTE, series)


def _means(hourly: Vector, hours: int) -> list[float | None]:
    edges = np.arange(0, len(hourly), hours)
    totals, counts = (
        np.add.reduceat(np.nan_to_num(hourly), edges),
        np.add.reduceat(np.isfinite(hourly), edges, dtype=int),
    )
    return [float(f"{total / count:.6g}") if count else None for total, count in zip(totals, counts, strict=True)]
