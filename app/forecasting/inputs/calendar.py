"""What a substation's own clock and its country's calendar say about each hour."""

from collections import Counter
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from typing import Self

import holidays
import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.time import HOUR, Instant, ceil_hour, local_time

EPOCH = date(1970, 1, 1)
SATURDAY, SUNDAY = 5, 6


@dataclass(frozen=True)
class Place:
    timezone: str
    country: str | None = None
    subdivision: str | None = None


@dataclass(frozen=True)
class Calendar:
    wall: Integers
    """Hours since 1970 on the local clock. It skips or repeats an hour when the clocks change."""
    weekday: Integers
    """The weekday, rotated so that 6 is the last day of the country's weekend, be that Sunday, Saturday or Friday."""
    season: Vector
    """The share of the year that has passed."""
    summer_time: Mask
    weekend: Mask
    holiday: Mask
    before_holiday: Mask
    after_holiday: Mask
    year_end: Mask

    def __len__(self) -> int:
        return len(self.wall)

    def __getitem__(self, rows: slice | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def hour(self) -> Integers:
        return self.wall % 24

    @property
    def quarter(self) -> Integers:
        """The season by whole months: 0 for December to February."""
        month = (self.wall // 24).astype("datetime64[D]").astype("datetime64[M]").astype(int)
        quarter: Integers = (month + 1) % 12 // 3
        return quarter

    @property
    def day_off(self) -> Mask:
        return self.weekend | self.holiday

    @property
    def day_type(self) -> Integers:
        """The weekday, with a holiday taken for a Sunday."""
        return np.where(self.holiday, SUNDAY, self.weekday)


def calendar_of(place: Place, start: Instant, hours: int) -> Calendar:
    first, last = (datetime.fromtimestamp(t, UTC).year for t in (start, start + hours * HOUR))
    years = [_whole_year(place, year) for year in range(first, last + 1)]
    skip = (start - _first_hour(place, first)) // HOUR
    joined = Calendar(*(np.concatenate([getattr(year, field.name) for year in years]) for field in fields(Calendar)))
    return joined[skip : skip + hours]


def check_region(country: str, subdivision: str | None) -> None:
    """Raises a ValueError, with the choices, for a region whose holidays are unknown."""
    known = _regions()
    if country.upper() not in known:
        raise ValueError(
            f"country: {country!r} is unknown. Use an ISO 3166 code such as GB, US or DE, or leave it out."
        )
    choices = known[country.upper()]
    if subdivision and subdivision.upper() not in map(str.upper, choices):
        remedy = f"Use one of {', '.join(choices)}, or leave it out" if choices else "Leave it out"
        raise ValueError(f"subdivision: {country} has no {subdivision!r}. {remedy}.")


@cache
def _regions() -> dict[str, list[str]]:
    return holidays.list_supported_countries()


def _first_hour(place: Place, year: int) -> Instant:
    return ceil_hour(int(datetime(year, 1, 1, tzinfo=UTC).timestamp()), place.timezone)


@lru_cache(maxsize=128)
def _whole_year(place: Place, year: int) -> Calendar:
    instants = range(_first_hour(place, year), _first_hour(place, year + 1), HOUR)
    moments = [local_time(instant, place.timezone) for instant in instants]
    offset = np.array([(moment.utcoffset() or timedelta()).total_seconds() for moment in moments], dtype=np.int64)
    wall = (np.array(instants) + offset) // HOUR
    day = wall // 24
    weekday = (day + EPOCH.weekday()) % 7
    since_new_year = day - (date(year, 1, 1) - EPOCH).days
    until_christmas_eve = (date(year, 12, 24) - EPOCH).days - day

    weekend = _weekend(place.country, year)
    last_of_weekend = max(free for free in weekend if (free + 1) % 7 not in weekend)
    free = [(holiday - EPOCH).days for near in (year - 1, year, year + 1) for holiday in _holidays(place, near)]
    return Calendar(
        wall=wall,
        weekday=(weekday + SUNDAY - last_of_weekend) % 7,
        season=(since_new_year + 1) / 365.25,
        summer_time=offset > offset.min(),
        weekend=np.isin(weekday, weekend),
        holiday=np.isin(day, free),
        before_holiday=np.isin(day + 1, free),
        after_holiday=np.isin(day - 1, free),
        year_end=(until_christmas_eve <= 0) | (since_new_year <= 1),
    )


def _weekend(country: str | None, year: int) -> list[int]:
    if country is None:
        return [SATURDAY, SUNDAY]
    days = holidays.country_holidays(country.upper(), years=year)
    week = [date(year, 7, day) for day in range(1, 8)]
    return [day.weekday() for day in week if days.is_weekend(day)] or [SUNDAY]


@lru_cache(maxsize=512)
def _holidays(place: Place, year: int) -> frozenset[date]:
    """Returns the public holidays. With no subdivision, these are the days that most subdivisions keep.

    The country's own list is not enough: that of Great Britain lacks Easter Monday.
    """
    if place.country is None:
        return frozenset()
    country = place.country.upper()
    regions: list[str | None] = [
        name for name in _regions()[country] if (place.subdivision or name).upper() == name.upper()
    ]
    lists = [holidays.country_holidays(country, subdiv=region, years=year) for region in regions or [None]]
    kept_by = Counter(day for days in lists for day in days)
    return frozenset(day for day, count in kept_by.items() if count > len(lists) / 2)
