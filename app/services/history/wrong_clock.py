"""Undoes what a clock that was ahead has left behind, without harming anything if the clock is now behind instead.

Either way, stored times lie in the future. A clock that jumped ahead leaves a few of them, after a gap. A clock that
is behind finds the readings and forecasts going on from the time that it shows.
"""

import logging
from contextlib import suppress

import sqlalchemy as sa

from app.domain.errors import UnknownSubstation
from app.domain.substation import Substation
from app.domain.time import CLOCK_SKEW, DAY, HOUR, LATEST, Instant
from app.readers.parsed import CLOCK_SLACK
from app.services.context import Context
from app.store import load, shared_weather, substations, wrong_times

log = logging.getLogger(__name__)

LONGEST_WEATHER_WAIT = DAY
"""No fetch of weather is rightly put off for longer than this."""

STRAY_READINGS = 24
"""A moment with the wrong time lets in fewer readings than this. With more, the clock may be behind."""


def mend(context: Context, fleet: list[Substation]) -> bool:
    """Resets all state that is dated in the future if one of these substations has any, and returns whether it did.

    A substation is left alone if its readings and its forecasts both show that the clock is behind.
    """
    now = context.clock()
    if not any(_is_ahead(each, now) for each in fleet):
        return False
    with context.database.read() as connection:
        ahead = [each for each in substations.page(connection) if _is_ahead(each, now)]
        signs = {each.key: _signs_of_being_behind(connection, each, now) for each in ahead}
    is_surely_right = not any(map(any, signs.values()))
    keys = [key for key, found in signs.items() if not all(found)]
    for key in keys:
        with suppress(UnknownSubstation), context.database.write() as connection:
            _mend(connection, substations.reread(connection, key, lock=True), context.clock(), is_surely_right)
    return bool(keys)


def waits_for_the_clock(substation: Substation, now: Instant) -> bool:
    """Whether `mend` left it with forecasts of later hours. Forecasting its past again would falsify its scores."""
    return substation.issued_origin > now + CLOCK_SKEW


def _is_ahead(substation: Substation, now: Instant) -> bool:
    done = substation.issued_origin, substation.updated_origin, substation.trained_at, substation.weather_fetched_at
    due = max(substation.weather_retry_at, substation.weather_backfill_at)
    return max(*(time or 0 for time in done), due - LONGEST_WEATHER_WAIT) > now + CLOCK_SKEW


def _signs_of_being_behind(connection: sa.Connection, substation: Substation, now: Instant) -> tuple[bool, bool]:
    """Returns whether the readings go on past the present, and whether the forecasts do."""
    later = load.between(connection, substation.metered[0].key, now + CLOCK_SLACK, LATEST, limit=STRAY_READINGS)
    load_goes_on = len(later) == STRAY_READINGS or bool((later.start <= now + CLOCK_SLACK + HOUR).any())
    return load_goes_on, wrong_times.has_next_forecast(connection, substation.key, now + CLOCK_SKEW)


def _mend(connection: sa.Connection, substation: Substation, now: Instant, is_surely_right: bool) -> None:
    if not _is_ahead(substation, now):  # another process was quicker
        return
    log.warning("The state of %s is dated in the future, so the clock is or was wrong. It is reset", substation.id)
    key, limit = substation.key, now + CLOCK_SKEW
    if is_surely_right and substation.load_end:  # without load, nothing would show that the clock is behind
        wrong_times.take_back(connection, key, now, limit)
    issued = {"issued_origin": wrong_times.last_origin(connection, key, limit), "updated_origin": 0}
    substations.update(connection, key, **issued, **substations.NOTHING_FETCHED, weather_backfill_at=0)
    shared_weather.changed(connection, key)
    if (substation.trained_at or 0) > limit:
        # While the clock is behind, a training would replace the model by one that knows only older load.
        at_once = {"hours_until_training": substations.countdown(0)} if is_surely_right else {}
        substations.update(connection, key, trained_at=now, **at_once)
