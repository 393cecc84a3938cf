"""Finds the forecast that a caller asks for: from now, from another origin, for a day, or as it was stored."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from typing import Literal, TypeVar

from app.domain.access import Among
from app.domain.errors import HistoryTooCoarse, InvalidRequest, UnknownForecast
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant, floor_interval, local_time, midnight, parse_instant
from app.forecasting.forecast import LONGEST_HORIZON, Forecast
from app.services.context import Context
from app.services.forecasts import groups, issuing, updating
from app.services.forecasts.predicting import Mode, predict
from app.services.forecasts.storage_warning import labelled
from app.services.history.model_inputs import end_of_intervals, end_of_load
from app.store import forecasts, updates
from app.store.forecasts import BareForecast

Origin = Literal["now", "latest"] | Instant
Stored = TypeVar("Stored", bound=Forecast | BareForecast)

SETTLING = 1 / 4
"""The last readings take a while to arrive, so a forecast is scored as it stood this far into its first interval."""

FORECASTS_A_QUERY = 200
"""Long ranges are read in parts of this size, which bounds memory use and the length of each transaction."""


def parse_origin(text: object) -> Origin:
    if text == "now" or text == "latest":
        return text
    try:
        return parse_instant(text)
    except ValueError as error:
        raise ValueError(f"{error}. Or use 'now' or 'latest'") from None


def resolve(context: Context, substation: Substation, origin: Origin, seconds: int = HOUR) -> tuple[Instant, Mode]:
    if origin == "now":
        return floor_interval(context.clock(), substation.timezone, seconds), "live"
    if origin == "latest":
        with context.database.read() as connection:
            if seconds == HOUR:
                return end_of_load(connection, substation), "live"
            return end_of_intervals(connection, substation, seconds), "live"
    return floor_interval(origin, substation.timezone, seconds), "replay"


def at(
    context: Context,
    substation: Substation,
    origin: Origin,
    hours: int,
    seconds: int = HOUR,
    temperature_offset: float = 0,
) -> Forecast:
    """The forecast from now is stored, by the hour and at the substation's own step. No other is, nor any what-if."""
    is_current = origin == "now" and not temperature_offset
    if is_current and seconds == HOUR:
        return labelled(context, issuing.current(context, substation, hours))
    if is_current and seconds == substation.forecast_seconds:
        return labelled(context, updating.current(context, substation, hours))
    start, mode = resolve(context, substation, origin, seconds)
    if is_current and substation.is_group:
        return labelled(context, updating.of_group(context, substation, start, hours, seconds))
    made = unstored(context, substation, start, hours, seconds, mode, temperature_offset)
    return labelled(context, made) if mode == "live" else made


def bring_up_to_date(context: Context, substation: Substation) -> Forecast:
    """Issues what the substation gets unasked. Where its readings are too long for its step, that is hourly."""
    with suppress(HistoryTooCoarse):
        return at(context, substation, "now", issuing.STORED_HOURS, substation.forecast_seconds)
    return issuing.current(context, substation, issuing.STORED_HOURS)


def day(
    context: Context,
    substation: Substation,
    local_date: date | None,
    seconds: int = HOUR,
    temperature_offset: float = 0,
) -> Forecast:
    """Returns a local day as it was forecast at its midnight. A future day is forecast from now."""
    zone = substation.timezone
    now = floor_interval(context.clock(), zone, seconds)
    today = local_time(now, zone).date()
    local_date = local_date or today
    start, end = midnight(local_date, zone), midnight(local_date + timedelta(days=1), zone)
    if end == start:
        raise InvalidRequest(f"date: the clocks in {zone} skipped {local_date}. Ask for another day.")
    if end - now > LONGEST_HORIZON * HOUR:
        raise InvalidRequest(
            f"date: {local_date} ends more than {LONGEST_HORIZON} hours from now, which is further than a forecast "
            "reaches. Ask for an earlier day."
        )
    if start >= now:
        coming = at(context, substation, "now", -((now - end) // HOUR), seconds, temperature_offset)
        return coming[max(0, start - coming.origin) // seconds : (end - coming.origin) // seconds]
    hours = (end - start) // HOUR
    mode: Mode = "replay or fall back" if local_date == today else "replay"
    if temperature_offset:
        return unstored(context, substation, start, hours, seconds, mode, temperature_offset)
    return _as_it_stood(context, substation, start, hours, seconds, mode)


def _as_it_stood(
    context: Context, substation: Substation, origin: Instant, hours: int, seconds: int, mode: Mode
) -> Forecast:
    """Returns the forecast of record, or else a replay. A group that has none adds up those of its members."""
    stored = issued(context, substation, origin, origin + 1, seconds)
    if revisions := [each for each in stored if _is_of_the_same_load(each, substation)]:
        return of_record(revisions).first(hours)
    if substation.is_group:
        of_member = partial(_as_it_stood, context, origin=origin, hours=hours, seconds=seconds, mode=mode)
        return groups.forecast(context, substation, of_member, live=False)
    return unstored(context, substation, origin, hours, seconds, mode, 0)


def _is_of_the_same_load(forecast: Forecast | BareForecast, substation: Substation) -> bool:
    return (forecast.unit, forecast.makeup) == (substation.settings.unit, substation.makeup)


def may_see(among: Among, forecast: Forecast, substation: Substation) -> bool:
    """A limited key reaches a group's present members, and an earlier forecast may reveal others."""
    return among is None or forecast.makeup in (None, substation.makeup)


def issued(
    context: Context,
    substation: Substation,
    start: Instant,
    end: Instant,
    seconds: int = HOUR,
    after: tuple[Instant, int] = (0, 0),
) -> Iterator[Forecast]:
    """Yields the forecasts that were stored at that step, in order of origin and revision."""
    if seconds == HOUR:
        return _in_parts(context, partial(forecasts.between, key=substation.key, start=start, end=end), after)
    return _in_parts(
        context, partial(updates.between, key=substation.key, start=start, end=end, seconds=seconds), after
    )


def to_score(
    context: Context, substation: Substation, start: Instant, end: Instant, seconds: int
) -> Iterator[Forecast | BareForecast]:
    """Yields the revision of record of each origin. Those in an earlier unit, or of other members, are left out."""
    bare = partial(forecasts.bare_between, key=substation.key, start=start, end=end)
    stored: Iterator[Forecast | BareForecast]
    stored = _in_parts(context, bare) if seconds == HOUR else issued(context, substation, start, end, seconds)
    comparable = (each for each in stored if _is_of_the_same_load(each, substation))
    return (of_record(list(revisions)) for _, revisions in groupby(comparable, lambda each: each.origin))


def _in_parts(
    context: Context, read: Callable[..., list[Stored]], after: tuple[Instant, int] = (0, 0)
) -> Iterator[Stored]:
    while True:
        with context.database.read() as connection:
            part = read(connection, after=after, limit=FORECASTS_A_QUERY)
        if not part:
            return
        yield from part
        after = part[-1].origin, part[-1].revision or 0


def of_record(revisions: list[Stored]) -> Stored:
    """Returns the revision of an origin that is scored: the last one issued within SETTLING, or else the first."""
    in_time = [each for each in revisions if each.issued_at < each.origin + SETTLING * each.seconds]
    return in_time[-1] if in_time else revisions[0]


def by_id(context: Context, substation: Substation, id: str, among: Among = None) -> Forecast:
    with context.database.read() as connection:
        forecast = forecasts.get(connection, substation.key, id) or updates.get(connection, substation.key, id)
    if forecast and may_see(among, forecast, substation):
        return forecast
    raise UnknownForecast(
        f"'{substation.id}' has no forecast '{id}'. GET /v1/substations/{substation.id}/forecasts lists them."
    )


def unstored(
    context: Context,
    substation: Substation,
    origin: Instant,
    hours: int,
    seconds: int,
    mode: Mode,
    temperature_offset: float,
) -> Forecast:
    """Forecasts from any origin at any step."""
    if substation.is_group:
        of_member = partial(
            unstored,
            context,
            origin=origin,
            hours=hours,
            seconds=seconds,
            mode=mode,
            temperature_offset=temperature_offset,
        )
        return groups.forecast(context, substation, of_member, live=mode == "live")
    if seconds == HOUR:
        return predict(context, substation.key, origin, hours, mode, HOUR, temperature_offset=temperature_offset)[0]
    return updating.unstored(context, substation, origin, hours, seconds, mode, temperature_offset)
