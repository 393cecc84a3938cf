"""Collects the metrics by which the service itself is monitored."""

from dataclasses import dataclass

from app.domain.job import JOB_KINDS
from app.domain.time import CLOCK_SKEW, DAY
from app.services.context import Context
from app.store import jobs, models, substations, workers


@dataclass(frozen=True)
class ServiceMetrics:
    substations: int
    workers: int
    is_writable: bool
    load_age: dict[str, int]
    """This and the next two fields are ages in seconds, keyed by substation id."""
    forecast_age: dict[str, int]
    model_age: dict[str, int]
    queued: dict[str, int]
    """This and the remaining fields are keyed by the kind of job."""
    longest_wait: dict[str, int]
    running: dict[str, int]
    failed: dict[str, int]


def read(context: Context) -> ServiceMetrics:
    now = context.clock()
    with context.database.read() as connection:
        fleet, fitted_at = substations.page(connection), models.last_fitted(connection)
        queued, running = jobs.tally(connection, "queued"), jobs.tally(connection, "running")
        failed = jobs.count_failures(connection, now - DAY, now + CLOCK_SKEW)
    none = 0, now
    return ServiceMetrics(
        substations=len(fleet),
        workers=live_workers(context),
        is_writable=not context.database.health.check(),
        load_age={each.id: now - each.load_end for each in fleet if each.load_end},
        forecast_age={each.id: now - each.issued_origin for each in fleet if each.issued_origin},
        model_age={each.id: now - fitted_at[each.key] for each in fleet if each.key in fitted_at},
        queued={kind: queued.get(kind, none)[0] for kind in JOB_KINDS},
        longest_wait={kind: max(0, now - queued.get(kind, none)[1]) for kind in JOB_KINDS},
        running={kind: running.get(kind, none)[0] for kind in JOB_KINDS},
        failed={kind: failed.get(kind, 0) for kind in JOB_KINDS},
    )


def live_workers(context: Context) -> int:
    if context.database.is_sqlite:
        return 1
    with context.database.read() as connection:
        return workers.count_live(connection)
