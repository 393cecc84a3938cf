"""What a substation's own clock and its country's calendar say about each hour."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple, Self

import holidays
import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.time import HOUR, STANDARD_YEAR, Instant, ceil_hour, local_time

EPOCH = date(1970, 1, 1)
WEDNESDAY, SATURDAY, SUNDAY = 2, 5, 6

FREE_DAYS = (holidays.PUBLIC, holidays.DE_FACTO)
"""The kinds of holiday on which most people do not work. Sweden's Midsummer Eve is of the second kind."""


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
    """The weekday, rotated so that 6 is the last day of the country's weekend, be that Sunday, Saturday or Friday.

    A day of the weekend on which people work counts as a Wednesday.
    """
    season: Vector
    """The share of the year that has passed."""
    summer_time: Mask
    """Whether the clock differs from the zone's standard time. This changes only when the clock does."""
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

    @property
    def kind_of_hour(self) -> Integers:
        """Numbers the hours of a working day from 0, and those of a day off from 24."""
        kind: Integers = self.hour + 24 * self.day_off.astype(int)
        return kind

    @property
    def is_day_off(self) -> Mask:
        """Marks holidays and the turn of the year, when the load may be far from that of the same weekday."""
        return self.holiday | self.year_end

    def with_holiday(self, before: Mask, during: Mask, after: Mask) -> Self:
        """Declares a holiday, given its hours and the same hours a day before and a day after."""
        return replace(
            self,
            holiday=self.holiday | during,
            before_holiday=self.before_holiday | before,
            after_holiday=self.after_holiday | after,
        )

    def with_workday(self, before: Mask, during: Mask, after: Mask) -> Self:
        """Declares a working day, given its hours and the same hours a day before and a day after."""
        return replace(
            self,
            weekday=np.where(self.weekend & during, WEDNESDAY, self.weekday),
            weekend=self.weekend & ~during,
            holiday=self.holiday & ~during,
            before_holiday=self.before_holiday & ~before,
            after_holiday=self.after_holiday & ~after,
            year_end=self.year_end & ~during,
        )


def calendar_of(place: Place, start: Instant, hours: int) -> Calendar:
    first, last = (datetime.fromtimestamp(t, UTC).year for t in (start, start + hours * HOUR))
    years = [_whole_year(place, year) for year in range(first, last + 1)]
    skip = (start - _first_hour(place.timezone, first)) // HOUR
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


def _first_hour(timezone: str, year: int) -> Instant:
    return ceil_hour(int(datetime(year, 1, 1, tzinfo=UTC).timestamp()), timezone)


def _offsets(timezone: str, year: int) -> tuple[Integers, Integers]:
    """Returns the start of each of the year's hours, and the zone's offset from UTC at it, in seconds."""
    instants = range(_first_hour(timezone, year), _first_hour(timezone, year + 1), HOUR)
    offsets = [(local_time(instant, timezone).utcoffset() or timedelta()).total_seconds() for instant in instants]
    return np.array(instants), np.array(offsets, dtype=np.int64)


@cache
def _standard_offset(timezone: str) -> int:
    return int(_offsets(timezone, STANDARD_YEAR)[1].min())


@lru_cache(maxsize=128)
def _whole_year(place: Place, year: int) -> Calendar:
    instants, offset = _offsets(place.timezone, year)
    wall = (instants + offset) // HOUR
    day = wall // 24
    weekday = (day + EPOCH.weekday()) % 7
    since_new_year = day - (date(year, 1, 1) - EPOCH).days
    until_christmas_eve = (date(year, 12, 24) - EPOCH).days - day

    weekend = _weekend(place, year)
    last_of_weekend = max(free for free in weekend if (free + 1) % 7 not in weekend)
    nearby = [_exceptions(place, near) for near in (year - 1, year, year + 1)]
    free, worked = [day for each in nearby for day in each.free], [day for each in nearby for day in each.worked]
    is_weekend = np.isin(weekday, weekend)
    is_worked = is_weekend & np.isin(day, worked)
    return Calendar(
        wall=wall,
        weekday=np.where(is_worked, WEDNESDAY, (weekday + SUNDAY - last_of_weekend) % 7),
        season=(since_new_year + 1) / 365.25,
        summer_time=offset != _standard_offset(place.timezone),
        weekend=is_weekend & ~is_worked,
        holiday=np.isin(day, free),
        before_holiday=np.isin(day + 1, free),
        after_holiday=np.isin(day - 1, free),
        year_end=(until_christmas_eve <= 0) | (since_new_year <= 1),
    )


def _weekend(place: Place, year: int) -> list[int]:
    """Returns the days of the week that are free in most of the place."""
    if place.country is None:
        return [SATURDAY, SUNDAY]
    week = [date(year, 7, day) for day in range(1, 8)]
    free = _in_most([filter(days.is_weekend, week) for days in _official_lists(place, year)])
    return [day.weekday() for day in free] or [SUNDAY]


class _Exceptions(NamedTuple):
    """The public holidays, and the days of the weekend that are worked to make up for them, as days since 1970."""

    free: list[int]
    worked: list[int]


@lru_cache(maxsize=512)
def _exceptions(place: Place, year: int) -> _Exceptions:
    lists = _official_lists(place, year)
    free, worked = _in_most(lists), _in_most([days.weekend_workdays for days in lists])
    return _Exceptions([(day - EPOCH).days for day in free], [(day - EPOCH).days for day in worked])


@lru_cache(maxsize=4)
def _official_lists(place: Place, year: int) -> list[holidays.HolidayBase]:
    """Returns the list of the place's subdivision or, if it has none, those of all the country's subdivisions.

    The country's own list is not enough: that of Great Britain lacks Easter Monday.
    """
    if place.country is None:
        return []
    country = place.country.upper()
    regions: list[str | None] = [
        name for name in _regions()[country] if (place.subdivision or name).upper() == name.upper()
    ]
    kinds = [kind for kind in FREE_DAYS if kind in holidays.country_holidays(country).supported_categories]
    return [holidays.country_holidays(country, region, year, categories=kinds) for region in regions or [None]]


def _in_most(lists: Sequence[Iterable[date]]) -> list[date]:
    return [day for day, count in Counter(chain.from_iterable(lists)).items() if count > len(lists) / 2]
