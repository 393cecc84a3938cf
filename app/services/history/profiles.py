"""Mean load by season, weekday and hour of the day."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal, get_args

import numpy as np

from app.domain.arrays import Vector
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings
from app.domain.time import Instant
from app.forecasting.inputs.calendar import EPOCH, calendar_of
from app.services.context import Context
from app.services.history import series
from app.services.history.model_inputs import place_of

Season = Literal["winter", "spring", "summer", "autumn"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday"]
SEASONS, WEEKDAYS = get_args(Season), get_args(Weekday)


@dataclass(frozen=True)
class Profile:
    season: Season
    months: list[int]
    weekday: Weekday
    days: int
    load: Vector
    """The mean load of each local hour, with NaN for an hour that was never measured."""


def of(context: Context, substation: Substation, start: Instant, end: Instant) -> Iterator[Profile]:
    """Yields a profile for each season and weekday that has load. Flagged hours are left out."""
    total, count = np.zeros((2, len(SEASONS), len(WEEKDAYS), 24))
    for times, load, flags in series.hourly_parts(context, substation, start, end):
        calendar, sound = calendar_of(place_of(substation), times.start, len(times)), np.isfinite(load) & (flags == 0)
        weekday = np.where(calendar.holiday, WEEKDAYS.index("holiday"), (calendar.wall // 24 + EPOCH.weekday()) % 7)
        cells = calendar.quarter[sound], weekday[sound], calendar.hour[sound]
        np.add.at(total, cells, load[sound])
        np.add.at(count, cells, 1)
    mean = np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
    for index, season in enumerate(SEASONS):
        quarter = (index + 2 * _is_southern(substation.settings)) % 4
        months = [(3 * quarter + step - 2) % 12 + 1 for step in (1, 2, 3)]
        for weekday, counts, load in zip(WEEKDAYS, count[quarter], mean[quarter], strict=True):
            if counts.any():
                yield Profile(season, months, weekday, int(np.ceil(np.median(counts[counts > 0]))), load)


def _is_southern(settings: SubstationSettings) -> bool:
    return settings.timezone in _southern_zones() if settings.latitude is None else settings.latitude < 0


@cache
def _southern_zones() -> set[str]:
    rows = (line.split("\t") for line in (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8").splitlines())
    return {row[2] for row in rows if not row[0].startswith("#") and row[1].startswith("-")}
