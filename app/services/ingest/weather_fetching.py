"""Keeps the weather from a `weather_source` complete and up to date. Substations in one grid cell share a fetch."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from app.domain.errors import WeatherSourceFailed
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant
from app.services.context import Context
from app.services.ingest.weather_backfill import Backfill, wanted_span
from app.services.ingest.weather_cells import cell_of, note
from app.store import substations
from app.weather.open_meteo import Refused

REFRESH = 3 * HOUR
"""The forecast is fetched this often. Fetching more often would give fresher weather, but use more of the quota."""

LONGEST_BACKOFF = HOUR
"""The wait after a failure doubles from a minute up to this. A longer wait would delay recovery from an outage."""

BACKFILL_AGAIN = DAY
"""Gaps in the past that do no great harm are looked for, and asked for, this often."""

LONGEST_CATCH_UP = 7 * DAY
"""A forecast comes with the hours since the last one, up to this many. Longer gaps are left to the backfill."""

NOTHING_CAME = "Open-Meteo answered without values. If the server is your own, check that it has the history."


def due(fleet: list[Substation], now: Instant) -> list[Substation]:
    """Returns one substation for each grid cell that needs a fetch."""
    cells = defaultdict(list)
    for substation in _fetching(fleet):
        cells[cell_of(substation)].append(substation)
    return [members[0] for members in cells.values() if any(_is_due(each, now) for each in members)]


def fetch(context: Context, leader: Substation) -> dict[str, Any]:
    now, cell = context.clock(), cell_of(leader)
    with context.database.read() as connection:
        fleet = _fetching(substations.page(connection))
    members = [each for each in fleet if cell_of(each) == cell]
    if not any(_is_due(each, now) for each in members):
        return {"substations": 0}
    if any(_is_old(each, now) for each in members):
        try:
            _fetch_forecast(context, members, now)
        except Refused as refusal:
            for substation in fleet if refusal.quota else members:
                failed = _failed(substation, str(refusal)) if _is_old(substation, now) else {}
                note(context, substation, weather_retry_at=_retry_at(substation, refusal, now), **failed)
            raise
    _backfill(context, [each for each in members if each.weather_error or _needs_backfill(each, now)], fleet, now)
    return {"substations": len(members)}


def _fetching(fleet: list[Substation]) -> list[Substation]:
    """Returns those with a `weather_source`. The span of each one's load is widened to that of all that use it."""
    spans: dict[int, list[Instant]] = defaultdict(list)
    for each in fleet:
        if each.load_start is not None and each.load_end is not None:
            spans[each.weather_key] += [each.load_start, each.load_end]
    return [
        replace(each, load_start=min(spans[each.key], default=None), load_end=max(spans[each.key], default=None))
        for each in fleet
        if each.settings.weather_source
    ]


def _is_due(substation: Substation, now: Instant) -> bool:
    return now >= substation.weather_retry_at and (_is_old(substation, now) or _needs_backfill(substation, now))


def _is_old(substation: Substation, now: Instant) -> bool:
    return now - (substation.weather_fetched_at or 0) >= REFRESH


def _needs_backfill(substation: Substation, now: Instant) -> bool:
    """Whether it is time to look for gaps again, or load has come for a time that was not looked at."""
    start, end = wanted_span(substation, now)
    has_grown = start < (substation.weather_from or end) or end - (substation.weather_until or 0) > BACKFILL_AGAIN
    return start < end and (has_grown or now >= substation.weather_backfill_at)


def _fetch_forecast(context: Context, members: list[Substation], now: Instant) -> None:
    since = max(now - LONGEST_CATCH_UP, min(each.weather_fetched_at or 0 for each in members))
    versions = context.open_meteo.forecast(cell_of(members[0]), since, now)
    for substation in members:
        note(context, substation, versions, weather_fetched_at=now)


def _backfill(context: Context, members: list[Substation], fleet: list[Substation], now: Instant) -> None:
    """A failure counts only against a substation whose history lacks weather, and holds up no forecast's fetch."""
    backfill, errors = Backfill(context, members, now), []
    refusal = backfill.run()
    for substation in members:
        start, end = wanted_span(substation, now)
        state: dict[str, Any] = {"weather_error": None, "weather_failures": 0}
        again = now + BACKFILL_AGAIN
        if lack := backfill.lack_of(substation):
            errors.append(f"{refusal or NOTHING_CAME} {lack}")
            state, again = _failed(substation, errors[-1]), _retry_at(substation, refusal, now)
        elif refusal and not refusal.lasting:
            again = max(now + LONGEST_BACKOFF, _retry_at(substation, refusal, now))
        note(context, substation, weather_from=start, weather_until=end, weather_backfill_at=again, **state)
    if refusal and refusal.quota:
        for substation in fleet:
            note(context, substation, weather_retry_at=_retry_at(substation, refusal, now))
    if errors:
        raise WeatherSourceFailed(errors[0])


def _failed(substation: Substation, message: str) -> dict[str, Any]:
    return {"weather_error": message, "weather_failures": substation.weather_failures + 1}


def _retry_at(substation: Substation, refusal: Refused | None, now: Instant) -> Instant:
    if refusal and refusal.quota:
        return max((now // refusal.quota + 1) * refusal.quota, now + MINUTE)
    doubled: int = MINUTE * 2 ** min(substation.weather_failures, 10)
    return now + (LONGEST_BACKOFF if refusal and refusal.lasting else min(doubled, LONGEST_BACKOFF))
