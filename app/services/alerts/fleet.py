"""Reports on all substations at once. It reads stored summaries, so a thousand cost little more than one."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from app.domain.access import Among
from app.domain.errors import HistoryTooCoarse, NotEnoughHistory, Problem, StaleHistory, UnknownSubstation
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, LATEST
from app.forecasting.forecast import Forecast
from app.services.alerts import breaches
from app.services.alerts.rules import Alert, SubstationStatus
from app.services.alerts.service_metrics import live_workers
from app.services.context import Context
from app.services.forecasts import serving
from app.services.forecasts.predicting import can_forecast
from app.store import forecasts, jobs, load, substations

MOST_MADE = 40
"""One request remakes at most this many outdated forecasts. The rest wait for the scheduler or the next request."""

OLDEST_FORECAST = 6 * HOUR
"""A stored forecast older than this no longer describes its substation, which then counts as having none."""

NO_FORECAST = NotEnoughHistory, StaleHistory, HistoryTooCoarse, UnknownSubstation


@dataclass(frozen=True)
class FleetRow:
    status: SubstationStatus
    last_reading: Readings
    forecast: Forecast | None


def statuses(context: Context, among: Among) -> list[SubstationStatus]:
    """Returns the status of each substation, the worst first."""
    now = context.clock()
    with context.database.read() as connection:
        fleet = substations.page(connection, among=among)
    outdated = [each for each in fleet if can_forecast(each, now) and not each.is_up_to_date(now)]
    for substation in sorted(outdated, key=lambda each: (each.issued_origin, each.updated_origin))[:MOST_MADE]:
        with suppress(*NO_FORECAST):
            serving.bring_up_to_date(context, substation)
    with context.database.read() as connection:
        summaries, failed = forecasts.summaries(connection, now - OLDEST_FORECAST), defaultdict(list)
        for job in jobs.last_failures(connection, since=now - DAY):
            failed[job.substation_key].append(job)
        last = load.last_of_each(connection, among)
        breached = {each.key: breaches.find(connection, each, last[each.key]) for each in fleet if each.key in last}
    found = (
        SubstationStatus.of(each, summaries.get(each.key), breached.get(each.key), failed[each.key], now)
        for each in fleet
    )
    return sorted(found, key=lambda each: each.rank)


def alerts(context: Context, among: Among) -> list[Alert]:
    """Returns the alerts about the service itself, followed by those of the substations, the worst first."""
    found = sorted((alert for each in statuses(context, among) for alert in each.alerts), key=lambda alert: alert.rank)
    return [*about_the_service(context), *found]


def about_the_service(context: Context) -> list[Alert]:
    message = (
        "No worker is running, so scheduled trainings and forecasts are not being made. Start `feedercast worker`."
    )
    return [] if live_workers(context) else [Alert(None, "no_worker", "critical", message)]


def rows(context: Context, chosen: list[SubstationStatus]) -> list[FleetRow]:
    with context.database.read() as connection:
        return [
            FleetRow(
                each,
                load.last_before(connection, each.substation.key, LATEST),
                forecasts.last_revision(connection, each.substation.key, each.forecast.origin)
                if each.forecast
                else None,
            )
            for each in chosen
        ]


def current_forecast(context: Context, substation: Substation, hours: int, seconds: int) -> Forecast | Problem:
    """Returns the current forecast or, if there is none, the error that says why."""
    try:
        return serving.at(context, substation, "now", hours, seconds)
    except NO_FORECAST as problem:
        return problem
