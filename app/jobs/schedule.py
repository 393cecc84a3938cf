"""What is due. The answer comes from the database and the clock alone, so downtime needs no special code."""

from collections.abc import Iterator
from datetime import timedelta

from app.domain.job import JobKind
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, floor_hour, local_time, midnight
from app.services.context import Context
from app.services.forecasts.predicting import can_forecast
from app.services.ingest import weather_fetching
from app.store import jobs, substations

BATCH = 100
"""Jobs a transaction, so that the first can start and uploads are not kept waiting."""

NIGHT = 2 * HOUR
"""After local midnight. Counted in elapsed time, it comes exactly once on the days when the clocks change too."""


def tick(context: Context) -> int:
    """Queues the jobs that are due, and says how many. Any number of processes may tick at once."""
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
    """Each job with its occasion, which the database lets be queued only once."""
    if not substation.has_a_day_of_load:
        return
    origin = floor_hour(now, substation.timezone)
    if substation.trainings and can_forecast(substation, origin) and not substation.is_issued(origin):
        yield "forecast", f"{origin} from inputs {substation.inputs_version}"
    overnight = substation.trained_at is not None and substation.trained_at < _last_night(now, substation.timezone)
    if overnight or substation.has_unlearnt_history:
        yield "training", f"number {substation.trainings + 1}"


def _last_night(now: Instant, timezone: str) -> Instant:
    today = local_time(now, timezone).date()
    tonight = midnight(today, timezone) + NIGHT
    return tonight if tonight <= now else midnight(today - timedelta(days=1), timezone) + NIGHT
