"""Queues the jobs that are due. That depends only on the database and the clock, so downtime needs no special code."""

from collections.abc import Iterator
from datetime import timedelta

from app.domain.job import JobKind
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, local_time, midnight
from app.services.context import Context
from app.services.forecasts.predicting import can_forecast
from app.services.ingest import weather_fetching
from app.store import jobs, substations

BATCH = 100
"""The number of jobs queued per transaction. Small batches let the first jobs start, and do not block uploads."""

NIGHT = 2 * HOUR
"""Nightly training is due this long after local midnight. As elapsed time, it occurs once even when clocks change."""


def tick(context: Context) -> int:
    """Queues the jobs that are due, and returns how many. Any number of processes may tick at once."""
    now = context.clock()
    with context.database.read() as connection:
        waiting, fleet = jobs.unfinished(connection), substations.page(connection)
    due: list[tuple[JobKind, int, str]] = [
        ("weather", substation.key, f"minute {now // MINUTE}") for substation in weather_fetching.due(fleet, now)
    ]
    due += [(kind, substation.key, occasion) for substation in fleet for kind, occasion in _due(substation, now)]
    due = [job for job in due if job[:2] not in waiting]
    queued = 0
    for first in range(0, len(due), BATCH):
        with context.database.write() as connection:
            for kind, key, occasion in due[first : first + BATCH]:
                queued += jobs.enqueue(connection, kind, key, {}, now, occasion) is not None
    return queued


def _due(substation: Substation, now: Instant) -> Iterator[tuple[JobKind, str]]:
    """Yields each due job with its occasion. The database accepts only one job for each occasion."""
    if not substation.has_a_day_of_load:
        return
    origin = substation.running_interval(now)
    if substation.trainings and can_forecast(substation, origin) and not substation.is_up_to_date(now):
        yield "forecast", f"{origin} from version {substation.version}"
    overnight = substation.trained_at is not None and substation.trained_at < _last_night(now, substation.timezone)
    if overnight or substation.has_unlearnt_history:
        yield "training", f"number {substation.trainings + 1}"


def _last_night(now: Instant, timezone: str) -> Instant:
    today = local_time(now, timezone).date()
    tonight = midnight(today, timezone) + NIGHT
    return tonight if tonight <= now else midnight(today - timedelta(days=1), timezone) + NIGHT
