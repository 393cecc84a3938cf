"""The life of a job: it is requested, claimed under a lease, run, and recorded as succeeded or failed."""

import logging
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sqlalchemy as sa

from app.domain.access import Among
from app.domain.errors import CannotStore, JobEnded, Problem, QueueFull, Unavailable, UnknownSubstation
from app.domain.job import JOB_KINDS, Job, JobKind, JobStatus
from app.domain.substation import Substation
from app.domain.time import Instant
from app.jobs.handlers import WORK, GaveWay
from app.jobs.schedule import put_off
from app.logs import about
from app.services.context import Context
from app.services.training import backtests, fitting
from app.services.training.backtest_request import BacktestRequest
from app.store import claims, jobs, substations
from app.store.claims import LEASE

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3
"""A job that keeps killing its process, for want of memory perhaps, must not be tried for ever."""

LEAST_QUEUE, QUEUED_A_SUBSTATION = 1000, 5
"""By default, the queue holds LEAST_QUEUE requested jobs, plus QUEUED_A_SUBSTATION for each substation.

Scheduled jobs need no cap, because a substation has at most one of each kind.
"""

JOBS_A_READ = 200
"""A long list is read in parts of this size, since a backtest's result is large."""

MOST_OF_ONE = LEAST_QUEUE // 2
"""The cap on one substation's requested jobs, so that its client cannot fill the queue for everyone."""


class Withdrawn(Exception):
    """The job was cancelled, deleted with its substation, or taken over by another runner."""


def request_training(context: Context, substation: Substation, until: Instant | None) -> Job:
    fitting.check_history(context, substation, until)
    return _request(context, substation, "training", {"until": until})


def request_backtest(context: Context, substation: Substation, request: BacktestRequest) -> Job:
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


def every(
    context: Context, substation_id: str | None, kind: JobKind | None, status: JobStatus | None, among: Among
) -> Iterator[Job]:
    """Yields the jobs of all pages, and holds only one page in memory."""
    before = None
    while found := page(context, substation_id, kind, status, before, JOBS_A_READ, among):
        yield from found
        before = found[-1].key


def cancel(context: Context, id: str, among: Among = None) -> Job:
    """Ends a job at once. Its runner notices that within a second, and nothing that it does meanwhile is stored."""
    with context.database.write() as connection:
        job = jobs.get(connection, id, among)
        substation = substations.reread(connection, job.substation_key, lock=True)
        if jobs.cancel(connection, job, context.clock()) and job.scheduled:
            put_off(connection, substation, job.kind, context.clock())
        job = jobs.get(connection, id)
    if not job.cancelled:
        raise JobEnded(f"The job '{id}' has already {job.status}, so there is nothing to cancel.")
    return job


def claim(context: Context, kinds: Collection[JobKind] = JOB_KINDS) -> Job | None:
    """Claims the job of those kinds that has the next turn. Returns None if there is none."""
    while True:
        with context.database.quick_read() as connection:  # an idle runner must not queue for the write lock
            id = claims.next_in_line(connection, kinds, context.clock())
        if id is None:
            return None
        if job := claim_by_id(context, id):
            return job


def claim_by_id(context: Context, id: str) -> Job | None:
    with context.database.write() as connection:
        return claims.claim(connection, id, context.clock())


def send_again(context: Context) -> None:
    with context.database.write() as connection:
        claims.send_again(connection, context.clock())


def is_held(context: Context, job: Job) -> bool:
    with context.database.quick_read() as connection:
        return claims.is_held(connection, job)


def renew(context: Context, job: Job) -> None:
    with context.database.write() as connection:
        claims.update(connection, job, leased_until=context.clock() + LEASE)


def release(context: Context, job: Job, *, counts: bool) -> None:
    """Puts a job that has not ended back in the queue."""
    with context.database.write() as connection:
        claims.update(connection, job, status="queued", attempts=job.attempts - (not counts))


def run(context: Context, job: Job) -> None:
    """Runs a claimed job, and records how it ended. If the database is down, the job is tried again later."""
    with about(job_id=job.id, kind=job.kind, substation_id=job.substation_id), suppress(UnknownSubstation):
        with context.database.read() as connection:
            substation = substations.reread(connection, job.substation_key)
        _run(context, substation, job)


def log_withdrawal(job: Job) -> None:
    log.info("The %s job of %s was stopped: it was cancelled, deleted or taken over", job.kind, job.substation_id)


def _run(context: Context, substation: Substation, job: Job) -> None:
    began = time.perf_counter()
    log.info("The job began")
    while_held = replace(context, database=context.database.checking(partial(_check_held, job)))
    try:
        if job.attempts > MOST_ATTEMPTS:
            raise Problem(
                f"The job's process died {MOST_ATTEMPTS} times before the job finished. Check the log, and whether "
                "the process ran out of memory."
            )
        result = WORK[job.kind](while_held, substation, job)
    except CannotStore:  # no fault of the job's, which is tried again when its lease has ended
        with context.database.write() as connection:
            claims.update(connection, job, attempts=job.attempts - 1)
    except Unavailable:
        raise
    except Withdrawn:
        log_withdrawal(job)
    except GaveWay as pause:
        with context.database.write() as connection:
            claims.pause(connection, job, pause.checkpoint)
        log.info("The job gave way to that of another substation")
    except Exception as error:
        if not isinstance(error, Problem):
            log.exception("The %s job of %s failed", job.kind, job.substation_id)
        _fail(context, substation, job, error if isinstance(error, Problem) else Problem(Problem.example))
    else:
        with context.database.write() as connection:
            claims.finish(connection, job, context.clock(), status="succeeded", result=result)
        log.info("The job succeeded", extra={"fields": {"milliseconds": round(1000 * (time.perf_counter() - began))}})


def _check_held(job: Job, connection: sa.Connection) -> None:
    if not claims.is_held(connection, job):
        raise Withdrawn


def _fail(context: Context, substation: Substation, job: Job, problem: Problem) -> None:
    log.warning("The %s job of %s failed: %s", job.kind, job.substation_id, problem)
    error = {"code": problem.code, "message": str(problem)}
    with context.database.write() as connection:
        substations.reread(connection, substation.key, lock=True)
        has_failed = claims.finish(connection, job, context.clock(), status="failed", error=error)
        if has_failed and job.kind == "training" and job.request.get("until") is None:
            fitting.count_failure(connection, substation, job.started_at or job.created_at, str(problem))
