"""Finds the newest forecast of many substations at once, whether or not it could be stored."""

from contextlib import suppress

from app.domain.errors import HistoryTooCoarse, NotEnoughHistory, Problem, StaleHistory, UnknownSubstation
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant
from app.forecasting.forecast import Forecast
from app.services.context import Context
from app.services.forecasts import issuing, serving
from app.services.forecasts.predicting import can_forecast
from app.services.history.wrong_clock import waits_for_the_clock
from app.store import forecasts
from app.store.caches.unstored import Unstored
from app.store.forecasts import Summary

MOST_MADE = 40
"""One request remakes at most this many outdated forecasts. The rest wait for the scheduler or the next request."""

OLDEST_FORECAST = 6 * HOUR
"""A forecast older than this no longer describes its substation, which then counts as having none."""

NO_FORECAST = NotEnoughHistory, StaleHistory, HistoryTooCoarse, UnknownSubstation


def summaries(context: Context, fleet: list[Substation], now: Instant) -> tuple[dict[int, Summary], dict[int, Problem]]:
    """Summarises each substation's newest forecast by its key, after remaking those that are outdated or damaged.

    It also returns the errors of those that could not be remade. What was stored for them no longer stands.
    """
    _forget_outdated(context, fleet, now)
    possible = [each for each in fleet if can_forecast(each, now) and not waits_for_the_clock(each, now)]
    refused = _remake(context, [each for each in possible if not each.is_up_to_date(now)], now)
    found = _read(context, now)
    if damaged := [each for each in possible if each.is_up_to_date(now) and each.key not in found]:
        refused |= _remake(context, damaged, now)
        found = _read(context, now)
    lapsed = {each.key for each in fleet if not can_forecast(each, now) and not each.is_up_to_date(now)}
    return {key: each for key, each in found.items() if key not in lapsed and key not in refused}, refused


def hourly(context: Context, substation: Substation, summary: Summary) -> Forecast | None:
    """Returns the hourly forecast that goes with a summary."""
    if unstored := context.unstored.get(substation.key):
        return unstored.hourly
    with context.database.quick_read() as connection:
        if stored := forecasts.last_revision(connection, substation.key, summary.origin):
            return stored
    with suppress(*NO_FORECAST):  # its hours are damaged
        return issuing.current(context, substation, issuing.STORED_HOURS)
    return None


def _forget_outdated(context: Context, fleet: list[Substation], now: Instant) -> None:
    by_key = {each.key: each for each in fleet}
    for key, unstored in list(context.unstored.items()):
        is_replaced = key in by_key and (by_key[key].is_up_to_date(now) or not unstored.stands_for(by_key[key]))
        if is_replaced or not now - OLDEST_FORECAST <= unstored.interval <= now:
            context.unstored.pop(key, None)


def _remake(context: Context, outdated: list[Substation], now: Instant) -> dict[int, Problem]:
    """Remakes the oldest forecasts first. While nothing can be stored, one in memory counts as made."""
    in_memory = dict(context.unstored) if context.database.health.known_fault() else {}

    def made_for(substation: Substation) -> tuple[Instant, Instant]:
        if unstored := in_memory.get(substation.key):
            return unstored.hourly.origin, unstored.interval
        return substation.issued_origin, substation.updated_origin

    due = [each for each in outdated if each.key not in in_memory or made_for(each)[1] != each.running_interval(now)]
    refused: dict[int, Problem] = {}
    for substation in sorted(due, key=made_for)[:MOST_MADE]:
        try:
            made = serving.bring_up_to_date(context, substation)
            if made.id:
                context.unstored.pop(substation.key, None)
            else:
                hours = issuing.current(context, substation, issuing.STORED_HOURS)
                summary = Summary.of(made, hours)
                interval = substation.running_interval(now)
                context.unstored[substation.key] = Unstored(substation.version, interval, hours, summary)
        except NO_FORECAST as problem:
            refused[substation.key] = problem
    return refused


def _read(context: Context, now: Instant) -> dict[int, Summary]:
    with context.database.read() as connection:
        stored = forecasts.summaries(connection, now - OLDEST_FORECAST)
    return stored | {key: each.summary for key, each in list(context.unstored.items())}
