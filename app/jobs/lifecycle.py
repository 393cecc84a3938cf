"""The life of a job: it is requested, claimed under a lease, run, and recorded as succeeded or failed."""

import logging
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from app.domain.access import Among
from app.domain.errors import Problem, QueueFull, Unavailable, UnknownSubstation
from app.domain.job import JOB_KINDS, Job, JobKind, JobStatus
from app.domain.substation import Substation
from app.domain.time import Instant
from app.jobs.handlers import WORK
from app.logs import about
from app.services.context import Context
from app.services.training import backtests, fitting
from app.store import jobs, substations

log = logging.getLogger(__name__)

LEASE = 20
"""The seconds for which a claim lasts. A runner renews it while it works. Once it expires, another may take over."""

MOST_ATTEMPTS = 3
"""A job that keeps killing its process, for want of memory perhaps, must not be tried for ever."""

LEAST_QUEUE, QUEUED_A_SUBSTATION = 1000, 5
"""By default, the queue holds LEAST_QUEUE requested jobs, plus QUEUED_A_SUBSTATION for each substation.

Scheduled jobs need no cap, because a substation has at most one of each kind.
"""

MOST_OF_ONE = LEAST_QUEUE // 2
"""The cap on one substation's requested jobs, so that its client cannot fill the queue for everyone."""


def request_training(context: Context, substation: Substation, until: Instant | None) -> Job:
    fitting.check_history(context, substation, until)
    return _request(context, substation, "training", {"until": until})


def request_backtest(context: Context, substation: Substation, request: backtests.BacktestRequest) -> Job:
    backtests.prepare(context, substation, request)
    return _request(context, substation, "backtest", request.model_dump())


def _request(context: Context, substation: Substation, kind: JobKind, request: dict[str, Any]) -> Job:
    with context.database.write() as connection:
        substations.reread(connection, substation.key, lock=True)
        most = context.settings.max_queued_jobs or LEAST_QUEUE + QUEUED_A_SUBSTATION * substations.count(connection)
        if jobs.count_asked_for(connection) >= most:
            raise QueueFull(
                f"The queue is full: {most:,} requested jobs are waiting. Try again when some have run, or add workers."
            )
        if jobs.count_asked_for(connection, substation.key) >= MOST_OF_ONE:
            raise QueueFull(
                f"'{substation.id}' already has {MOST_OF_ONE} jobs waiting, which is the limit for one substation. "
                "Try again when some have run."
            )
        id = jobs.enqueue(connection, kind, substation.key, request, context.clock())
        return jobs.get(connection, str(id))


def get(context: Context, id: str, among: Among = None) -> Job:
    with context.database.read() as connection:
        return jobs.get(connection, id, among)


def page(
    context: Context,
    substation_id: str | None,
    kind: JobKind | None,
    status: JobStatus | None,
    before: int | None,
    limit: int,
    among: Among,
) -> list[Job]:
    with context.database.read() as connection:
        return jobs.page(
            connection, substation_id=substation_id, kind=kind, status=status, before=before, limit=limit, among=among
        )


def claim(context: Context, kinds: Collection[JobKind] = JOB_KINDS, id: str | None = None) -> Job | None:
    """Claims the job with that id or, without an id, the next job of those kinds. Returns None if there is none."""
    if id is None:
        with context.database.quick_read() as connection:  # an idle runner must not queue for the write lock
            id = jobs.next_claimable(connection, kinds, context.clock())
    if id is None:
        return None
    with context.database.write() as connection:
        return jobs.claim(connection, id, context.clock(), context.clock() + LEASE)


def send_again(context: Context) -> None:
    with context.database.write() as connection:
        jobs.send_again(connection, context.clock())


def renew(context: Context, job: Job) -> None:
    with context.database.write() as connection:
        jobs.update_claimed(connection, job, leased_until=context.clock() + LEASE)


def release(context: Context, job: Job, *, counts: bool) -> None:
    """Puts a job that has not ended back in the queue."""
    with context.database.write() as connection:
        jobs.update_claimed(connection, job, status="queued", attempts=job.attempts - (not counts))


def run(context: Context, job: Job) -> None:
    """Runs a claimed job, and records how it ended. If the database is down, the job is tried again later."""
    with about(job_id=job.id, kind=job.kind, substation_id=job.substation_id), suppress(UnknownSubstation):
        with context.database.read() as connection:
            substation = substations.reread(connection, job.substation_key)
        _run(context, substation, job)


def _run(context: Context, substation: Substation, job: Job) -> None:
    began = time.perf_counter()
    log.info("The job began")
    try:
        if job.attempts > MOST_ATTEMPTS:
            raise Problem(
                f"The job's process died {MOST_ATTEMPTS} times before the job finished. Check the log, and whether "
                "the process ran out of memory."
            )
        result = WORK[job.kind](context, substation, job)
    except Unavailable:
        raise
    except Exception as error:
        if not isinstance(error, Problem):
            log.exception("The %s job of %s failed", job.kind, job.substation_id)
        _fail(context, substation, job, error if isinstance(error, Problem) else Problem(Problem.example))
    else:
        with context.database.write() as connection:
            jobs.update_claimed(connection, job, status="succeeded", result=result, finished_at=context.clock())
        log.info("The job succeeded", extra={"fields": {"milliseconds": round(1000 * (time.perf_counter() - began))}})


def _fail(context: Context, substation: Substation, job: Job, problem: Problem) -> None:
    log.warning("The %s job of %s failed: %s", job.kind, job.substation_id, problem)
    with context.database.write() as connection:
        if job.kind == "training" and job.request.get("until") is None:
            fitting.count_failure(connection, substation, job.started_at or job.created_at, str(problem))
        error = {"code": problem.code, "message": str(problem)}
        jobs.update_claimed(connection, job, status="failed", error=error, finished_at=context.clock())
