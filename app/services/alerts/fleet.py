"""Reports on all substations at once. It reads stored summaries, so a thousand cost little more than one."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from app.domain.access import Among
from app.domain.errors import Problem, Unavailable
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import CLOCK_SKEW, DAY, LATEST
from app.forecasting.forecast import Forecast
from app.services.alerts import breaches
from app.services.alerts.rules import Alert, SubstationStatus
from app.services.alerts.service_metrics import live_workers
from app.services.context import Context
from app.services.forecasts import newest, serving
from app.services.history import measured, wrong_clock
from app.store import jobs, load, substations

STORAGE_FAULT_EFFECTS = "Until then, new readings are refused, and forecasts and alerts rest on the older ones."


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
    with suppress(Unavailable):  # alerts must not depend on a write
        if wrong_clock.mend(context, fleet):
            return statuses(context, among)
    (summaries, refused), failed = newest.summaries(context, fleet, now), defaultdict(list)
    with context.database.read() as connection:
        for job in jobs.last_failures(connection, now - DAY, now + CLOCK_SKEW):
            failed[job.substation_key].append(job)
        last = load.last_of_each(connection, among)
        sums = {each.key: measured.last_before(connection, each, LATEST) for each in fleet if each.is_group}
        last |= {key: reading for key, reading in sums.items() if len(reading)}
        breached = {
            each.key: breaches.find(connection, each, last[each.key], now) for each in fleet if each.key in last
        }
    found = (
        SubstationStatus.of(
            each, summaries.get(each.key), refused.get(each.key), breached.get(each.key), failed[each.key], now
        )
        for each in fleet
    )
    return sorted(found, key=lambda each: each.rank)


def alerts(context: Context, among: Among) -> list[Alert]:
    """Returns the alerts about the service itself, followed by those of the substations, the worst first."""
    found = sorted((alert for each in statuses(context, among) for alert in each.alerts), key=lambda alert: alert.rank)
    return [*about_the_service(context), *found]


def about_the_service(context: Context) -> list[Alert]:
    if fault := context.database.health.check():  # workers cannot even record that they are alive then
        return [Alert(None, "storage_fault", "critical", f"{fault} {STORAGE_FAULT_EFFECTS}")]
    message = (
        "No worker is running, so scheduled trainings and forecasts are not being made. Start `feedercast worker`."
    )
    return [] if live_workers(context) else [Alert(None, "no_worker", "critical", message)]


def rows(context: Context, chosen: list[SubstationStatus]) -> list[FleetRow]:
    present = context.clock() + CLOCK_SKEW
    with context.database.read() as connection:
        last = [measured.last_before(connection, each.substation, present) for each in chosen]
    return [
        FleetRow(each, reading, newest.hourly(context, each.substation, each.forecast) if each.forecast else None)
        for each, reading in zip(chosen, last, strict=True)
    ]


def current_forecast(
    context: Context, substation: Substation, hours: int, seconds: int, temperature_offset: float = 0
) -> Forecast | Problem:
    """Returns the current forecast or, if there is none, the error that says why."""
    try:
        return serving.at(context, substation, "now", hours, seconds, temperature_offset)
    except newest.NO_FORECAST as problem:
        return problem
