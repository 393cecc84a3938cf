"""Queues the jobs that are due. That depends only on the database and the clock, so downtime needs no special code."""

from collections.abc import Iterator
from datetime import timedelta

import sqlalchemy as sa

from app.domain.job import JobKind
from app.domain.loan import Loan
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, local_time, midnight
from app.services.context import Context
from app.services.forecasts.predicting import can_forecast
from app.services.history import wrong_clock
from app.services.ingest import weather_fetching
from app.services.ingest.weather_cells import cell_of
from app.services.training import fitting
from app.store import jobs, lenders, substations

BATCH = 100
"""The number of jobs queued per transaction. Small batches let the first jobs start, and do not block uploads."""

NIGHT = 2 * HOUR
"""Nightly training is due this long after local midnight. As elapsed time, it occurs once even when clocks change."""

LOAN_RENEWAL = 10 * MINUTE
"""Its lenders' news renews a borrower's forecast at most this often, so that their uploads cause few writes."""

WEATHER_PUT_OFF = HOUR
"""A cancelled weather fetch is made up for after this long: not at once, but before the weather forecast is stale."""


def tick(context: Context) -> int:
    """Queues the jobs that are due, and returns how many. Any number of processes may tick at once."""
    now = context.clock()
    with context.database.read() as connection:
        waiting, fleet = jobs.unfinished(connection), substations.page(connection)
        last_offer = lenders.last_offer(connection)
    if wrong_clock.mend(context, fleet):
        return tick(context)
    versions = {each.key: each.inputs_version for each in fleet}
    fleet = [each for each in fleet if not wrong_clock.waits_for_the_clock(each, now)]
    due: list[tuple[JobKind, int, str]] = [
        ("weather", substation.key, f"minute {now // MINUTE}") for substation in weather_fetching.due(fleet, now)
    ]
    due += [(kind, substation.key, occasion) for substation in fleet for kind, occasion in _due(substation, now)]
    due += [
        ("forecast", each.key, f"{each.issued_origin} after the loan of {loan.made_at}")
        for each in fleet
        if (loan := _old_loan(each, now)) and loan.is_outdated(versions, last_offer)
    ]
    due = [job for job in due if job[:2] not in waiting]
    queued = 0
    for first in range(0, len(due), BATCH):
        with context.database.write() as connection:
            for kind, key, occasion in due[first : first + BATCH]:
                queued += jobs.enqueue(connection, kind, key, {}, now, occasion) is not None
    return queued


def put_off(connection: sa.Connection, substation: Substation, kind: JobKind, now: Instant) -> None:
    """Keeps a scheduled job that was cancelled from being due again at once.

    A forecast needs nothing for that, because its occasion stays taken until its origin or its inputs change.
    """
    if kind == "training":
        skipped = {"trainings": substation.trainings + 1, "trained_at": now}
        countdown = substations.countdown(fitting.BACKFILL_HOURS)
        substations.update(connection, substation.key, hours_until_training=countdown, **skipped)
    elif kind == "weather":
        cell = cell_of(substation)
        for each in substations.page(connection):
            if each.settings.weather_source and cell_of(each) == cell:
                substations.update(connection, each.key, weather_retry_at=now + WEATHER_PUT_OFF)


def _due(substation: Substation, now: Instant) -> Iterator[tuple[JobKind, str]]:
    """Yields each due job with its occasion. The database accepts only one job for each occasion."""
    if not substation.has_a_day_of_load:
        return
    origin = substation.running_interval(now)
    if substation.trainings and can_forecast(substation, origin) and not substation.is_up_to_date(now):
        yield "forecast", f"{origin} from version {substation.version}"
    overnight = substation.trained_at is not None and substation.trained_at < _last_night(now, substation.timezone)
    members_are_ready = not any(member.has_unlearnt_history for member in substation.metered if substation.is_group)
    if (overnight or substation.has_unlearnt_history) and members_are_ready:  # a group learns from their models
        yield "training", f"number {substation.trainings + 1}"


def _old_loan(substation: Substation, now: Instant) -> Loan | None:
    """Returns the loan of a borrower whose forecast nothing else would renew, once it may be renewed."""
    loan = None if substation.is_group else substation.loan
    return loan if loan and now - loan.made_at >= LOAN_RENEWAL and substation.is_up_to_date(now) else None


def _last_night(now: Instant, timezone: str) -> Instant:
    today = local_time(now, timezone).date()
    tonight = midnight(today, timezone) + NIGHT
    return tonight if tonight <= now else midnight(today - timedelta(days=1), timezone) + NIGHT
