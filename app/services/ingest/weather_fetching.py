"""Keeps the weather from a `weather_source` complete and up to date. Substations in one grid cell share a fetch."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

from app.domain.errors import UnknownSubstation
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant
from app.domain.weather import OBSERVED
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.readers.weather import WeatherUpload
from app.services.context import Context
from app.services.ingest.uploads import put_weather
from app.store import substations
from app.weather.open_meteo import Coordinates, Refused

REFRESH = 3 * HOUR
"""The forecast is fetched this often. Fetching more often would give fresher weather, but use more of the quota."""

ARCHIVE_LAG = 6 * DAY
"""The archive is complete up to this long ago. The forecast route supplies the days since then."""

BEYOND_LOAD = 8 * DAY
"""History is fetched this far past the last load reading, which covers a week's forecast from `origin=latest`."""

LONGEST_BACKOFF = HOUR
"""The wait after a failure doubles from a minute up to this. A longer wait would delay recovery from an outage."""

ARCHIVE_TOP_UP = 30 * DAY
"""While the forecast route keeps a substation up to date, the archive is asked only this often, to save quota."""

LONGEST_FETCH = 366 * DAY
"""History is fetched in pieces of this length. Longer pieces would need fewer requests, but risk a timeout."""


def cell_of(substation: Substation) -> Coordinates:
    """Rounds the position to 0.1 degrees, about as fine as the weather models. Only this position leaves the server."""
    return round(substation.settings.latitude or 0, 1), round(substation.settings.longitude or 0, 1)


def due(fleet: list[Substation], now: Instant) -> list[Substation]:
    """Returns one substation for each grid cell that needs a fetch."""
    cells = defaultdict(list)
    for substation in fleet:
        if substation.settings.weather_source:
            cells[cell_of(substation)].append(substation)
    return [members[0] for members in cells.values() if any(_is_due(each, now) for each in members)]


def fetch(context: Context, leader: Substation) -> dict[str, Any]:
    now, place = context.clock(), cell_of(leader)
    with context.database.read() as connection:
        fleet = [each for each in substations.page(connection) if each.settings.weather_source]
    members = [each for each in fleet if cell_of(each) == place]
    if not any(_is_due(each, now) for each in members):
        return {"substations": 0}
    try:
        if any(_is_old(each, now) for each in members):
            _fetch_forecast(context, members, now)
        _fetch_history(context, members, now)
    except Refused as refusal:
        for substation in fleet if refusal.quota else members:
            _note_failure(context, substation, refusal, now)
        raise
    for substation in members:
        _note(context, substation, weather_error=None, weather_failures=0)
    return {"substations": len(members)}


def _is_due(substation: Substation, now: Instant) -> bool:
    return now >= substation.weather_retry_at and (_is_old(substation, now) or bool(_missing(substation, now)))


def _is_old(substation: Substation, now: Instant) -> bool:
    return now - (substation.weather_fetched_at or 0) >= REFRESH


def _missing(substation: Substation, now: Instant) -> list[tuple[Instant, Instant]]:
    """Returns the spans that a training or `origin=latest` could use, and that the archive has not been asked for."""
    if substation.load_start is None or substation.load_end is None:
        return []
    start = max(substation.load_start, substation.load_end - TRAINING_HOURS * HOUR)
    end = min(substation.load_end + BEYOND_LOAD, now - ARCHIVE_LAG)
    have_from, have_until = substation.weather_from, substation.weather_until
    if have_from is None or have_until is None:
        return [(start, end)] if start < end else []
    is_live = end == now - ARCHIVE_LAG  # then the forecast route has been keeping up
    later = [(max(have_until, start), end)] if end - have_until > (ARCHIVE_TOP_UP if is_live else DAY) else []
    return [(start, have_from)] * (start < have_from) + later


def _fetch_forecast(context: Context, members: list[Substation], now: Instant) -> None:
    since = min(each.weather_fetched_at or now - ARCHIVE_LAG - DAY for each in members)
    parsed = context.open_meteo.forecast(cell_of(members[0]), past_days=(now - since) // DAY + 1)
    past = parsed.time + HOUR <= now
    uploads = [WeatherUpload(parsed[past], OBSERVED), WeatherUpload(parsed[~past], now)]
    for substation in members:
        _note(context, substation, uploads, weather_fetched_at=now)


def _fetch_history(context: Context, members: list[Substation], now: Instant) -> None:
    lacking = [(each, spans) for each in members if (spans := _missing(each, now))]
    if not lacking:
        return
    start, end = min(spans[0][0] for _, spans in lacking), max(spans[-1][1] for _, spans in lacking)
    place = cell_of(members[0])
    years = [
        context.open_meteo.history(place, at, min(at + LONGEST_FETCH, end)) for at in range(start, end, LONGEST_FETCH)
    ]
    for substation, _ in lacking:
        covered = {
            "weather_from": min(start, substation.weather_from or start),
            "weather_until": max(end, substation.weather_until or end),
        }
        _note(context, substation, [WeatherUpload(parsed, OBSERVED) for parsed in years], **covered)


def _note_failure(context: Context, substation: Substation, refusal: Refused, now: Instant) -> None:
    doubled = MINUTE * 2 ** min(substation.weather_failures, 10)
    backoff = LONGEST_BACKOFF if refusal.lasting else min(doubled, LONGEST_BACKOFF)
    retry_at = max((now // refusal.quota + 1) * refusal.quota, now + MINUTE) if refusal.quota else now + backoff
    failed: dict[str, Any] = {"weather_error": str(refusal), "weather_failures": substation.weather_failures + 1}
    _note(context, substation, weather_retry_at=retry_at, **(failed if _is_due(substation, now) else {}))


def _note(context: Context, before: Substation, uploads: list[WeatherUpload] | None = None, **state: Any) -> None:
    with suppress(UnknownSubstation), context.database.write() as connection:
        substation = substations.reread(connection, before.key, lock=True)
        if cell_of(substation) != cell_of(before):
            return
        for upload in uploads or []:
            put_weather(connection, substation, upload, context.clock())
        if state.get("weather_error", substation.weather_error) != substation.weather_error:
            substations.inputs_changed(connection, substation.key)
        substations.update(connection, substation.key, **state)
