"""Instants, and their conversion to and from a substation's local time."""

import re
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

from app.domain.zone_data import use_the_newer_rules

use_the_newer_rules()  # here, because every process imports this module before it reads a zone

Instant = int
"""Whole seconds since 1970-01-01T00:00:00Z."""

Clock = Callable[[], Instant]

MINUTE = 60
HOUR = 3600
DAY = 24 * HOUR

CLOCK_SKEW = 5 * MINUTE
"""The clocks of the machines that run the service may differ by this much before one counts as wrong."""

FIRST_YEAR, LAST_YEAR = 1971, 2199
EARLIEST: Instant = int(datetime(FIRST_YEAR, 1, 1, tzinfo=UTC).timestamp())
LATEST: Instant = int(datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp())

STANDARD_YEAR = 2026
"""A zone's standard time is that of this year. Stored models depend on it, so it must never change."""

_PLUS_AS_SPACE = re.compile(r"(?<=:\d\d) (?=\d\d:?\d\d$)")  # an unescaped +02:00 in a URL arrives with a space


def system_clock() -> Instant:
    return int(time.time())


def iso(instant: Instant) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(instant))


def parse_instant(text: object) -> Instant:
    """Parses an ISO 8601 time with a UTC offset. For any other text, it raises a ValueError that says why."""
    try:
        moment = datetime.fromisoformat(_PLUS_AS_SPACE.sub("+", text.strip().upper()) if isinstance(text, str) else "")
    except ValueError:
        raise ValueError(f"{text!r:.60} is not an ISO 8601 time such as 2026-06-01T10:00:00Z") from None
    if moment.tzinfo is None:
        raise ValueError(
            f"{text!r} has no UTC offset: write it like 2026-06-01T10:00:00Z, or 2026-06-01T12:00:00+02:00"
        )
    if not EARLIEST <= moment.timestamp() < LATEST:
        raise ValueError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}: correct the date")
    return round(moment.timestamp())


def parse_date(text: object) -> date:
    try:
        day = date.fromisoformat(text if isinstance(text, str) else "")
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a date such as 2026-06-01") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}: correct it")
    return day


Time = Annotated[
    Instant,
    BeforeValidator(parse_instant),
    PlainSerializer(iso),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
"""An instant as users send it."""

INTERVALS = (5, 10, 15, 20, 30, 60)
"""The lengths, in minutes, of the intervals that can be forecast."""


def check_interval(minutes: int) -> int:
    if minutes not in INTERVALS:
        raise ValueError(f"use one of {', '.join(map(str, INTERVALS))}")
    return minutes


IntervalMinutes = Annotated[
    int, AfterValidator(check_interval), WithJsonSchema({"type": "integer", "enum": [*INTERVALS]})
]

LocalDate = Annotated[date, BeforeValidator(parse_date)]


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def parse_timezone(name: str) -> str:
    """Returns the IANA name of a time zone that is given in any letter case."""
    if known := _zone_names().get(name.strip().lower()):
        return known
    raise ValueError(f"{name!r:.60} is not a time zone: use an IANA name such as Europe/London or America/Chicago")


@cache
def hour_phase(timezone: str) -> int:
    """Seconds past the UTC hour at which the zone's hours begin: 1800 in India.

    The zone's standard time on a fixed date is used, so that a substation's hours always stay 3,600 s apart.
    """
    moment = datetime(STANDARD_YEAR, 1, 1, tzinfo=ZoneInfo(timezone))
    standard = (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())
    return -int(standard.total_seconds()) % HOUR


def floor_interval(instant: Instant, timezone: str, seconds: int) -> Instant:
    """Returns the start of the interval of that length, counted from the start of the zone's hour."""
    return instant - (instant - hour_phase(timezone)) % seconds


def floor_hour(instant: Instant, timezone: str) -> Instant:
    return floor_interval(instant, timezone, HOUR)


def ceil_hour(instant: Instant, timezone: str) -> Instant:
    return floor_hour(instant + HOUR - 1, timezone)


def local_time(instant: Instant, timezone: str) -> datetime:
    return datetime.fromtimestamp(instant, ZoneInfo(timezone))


def midnight(day: date, timezone: str) -> Instant:
    """Returns the start of the first hour of a local day."""
    return ceil_hour(int(datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(timezone)).timestamp()), timezone)


def next_month(instant: Instant, timezone: str) -> Instant:
    """Returns the start of the local month after the one that holds the instant."""
    first = local_time(instant, timezone).date().replace(day=1)
    return midnight((first + timedelta(days=31)).replace(day=1), timezone)


def lead_fields(lead: int, seconds: int) -> dict[str, int]:
    """Says how far the end of a forecast's n-th interval lies from its origin, as the API's answers do."""
    return {"lead_hours": -(-lead * seconds // HOUR), "lead_minutes": lead * seconds // MINUTE}
