"""A job's life: asked for, claimed under a lease, run, and ended."""

import logging
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, get_args

from app.domain.errors import Problem, Unavailable, UnknownSubstation
from app.domain.job import Job, JobKind, JobStatus
from app.domain.substation import Substation
from app.domain.time import Instant, iso
from app.services import backtests, forecasts, training, weather_fetching, weather_versions
from app.services.context import Context
from app.store import jobs, substations

log = logging.getLogger(__name__)

LEASE = 30
"""Seconds. A runner renews it while it works, and another takes over once it has ended."""

MOST_ATTEMPTS = 3
"""A job that keeps killing its process, for want of memory perhaps, must not be tried for ever."""


def request_training(context: Context, substation: Substation, until: Instant | None) -> Job:
    training.check_history(context, substation, until)
    return _request(context, substation, "training", {"until": until})


def request_backtest(context: Context, substation: Substation, request: backtests.BacktestRequest) -> Job:
    backtests.prepare(context, substation, request)
    return _request(context, substation, "backtest", request.model_dump())


def _request(context: Context, substation: Substation, kind: JobKind, request: dict[str, Any]) -> Job:
    with context.database.write() as connection:
        substations.reread(connection, substation.key, lock=True)
        id = jobs.enqueue(connection, kind, substation.key, request, context.clock())
        return jobs.get(connection, str(id))


def get(context: Context, id: str) -> Job:
    with context.database.read() as connection:
        return jobs.get(connection, id)


def page(
    context: Context,
    substation_id: str | None,
    kind: JobKind | None,
    status: JobStatus | None,
    before: int | None,
    limit: int,
) -> list[Job]:
    with context.database.read() as connection:
        return jobs.page(connection, substation_id=substation_id, kind=kind, status=status, before=before, limit=limit)


def claim(context: Context, kinds: Collection[JobKind] = get_args(JobKind)) -> Job | None:
    now = context.clock()
    with context.database.read() as connection:  # an idle runner must not queue for the write lock
        if not jobs.any_claimable(connection, kinds, now):
            return None
    with context.database.write() as connection:
        return jobs.claim(connection, kinds, now, now + LEASE)


def renew(context: Context, job: Job) -> None:
    with context.database.write() as connection:
        jobs.update_claimed(connection, job, leased_until=context.clock() + LEASE)


def release(context: Context, job: Job, *, counts: bool) -> None:
    """Puts a job that has not ended back in the queue."""
    with context.database.write() as connection:
        jobs.update_claimed(connection, job, status="queued", attempts=job.attempts - (not counts))


def run(context: Context, job: Job) -> None:
    """Runs a claimed job, and records how it ended. If the database is away, the job is tried again later."""
    try:
        if job.attempts > MOST_ATTEMPTS:
            raise Problem(f"The job's process ended {MOST_ATTEMPTS} times before it did. Check its memory and the log.")
        result = _WORK[job.kind](context, job)
    except Unavailable:
        raise
    except Exception as error:
        if not isinstance(error, Problem):
            log.exception("The %s job of %s failed", job.kind, job.substation_id)
        _fail(context, job, error if isinstance(error, Problem) else Problem(Problem.example))
    else:
        with context.database.write() as connection:
            jobs.update_claimed(connection, job, status="succeeded", result=result, finished_at=context.clock())


def _fail(context: Context, job: Job, problem: Problem) -> None:
    log.warning("The %s job of %s failed: %s", job.kind, job.substation_id, problem)
    with suppress(UnknownSubstation), context.database.write() as connection:
        if job.kind == "training" and job.request.get("until") is None:
            training.count_failure(connection, job.substation_key, job.started_at or job.created_at, str(problem))
        error = {"code": problem.code, "message": str(problem)}
        jobs.update_claimed(connection, job, status="failed", error=error, finished_at=context.clock())


def _train(context: Context, job: Job) -> dict[str, Any]:
    result = training.train(context, job.substation_key, job.request.get("until")).as_result()
    if job.scheduled:
        weather_versions.thin(context, job.substation_key)
    return result


def _forecast(context: Context, job: Job) -> dict[str, Any]:
    forecast = forecasts.current(context, _substation(context, job), forecasts.STORED_HOURS)
    return {"forecast_id": forecast.id, "origin": iso(forecast.origin), "revision": forecast.revision}


def _backtest(context: Context, job: Job) -> dict[str, Any]:
    prepared = backtests.prepare(context, _substation(context, job), backtests.BacktestRequest(**job.request))
    noted = time.monotonic()

    def note(share: float) -> None:
        nonlocal noted
        if share == 1 or time.monotonic() - noted > 1:
            noted = time.monotonic()
            with context.database.write() as connection:
                substations.reread(connection, job.substation_key)  # deleting the substation stops its backtest
                jobs.update_claimed(connection, job, progress=round(share, 3))

    return prepared.result(prepared.run(note))


def _substation(context: Context, job: Job) -> Substation:
    with context.database.read() as connection:
        return substations.reread(connection, job.substation_key)


_WORK: dict[JobKind, Callable[[Context, Job], dict[str, Any]]] = {
    "forecast": _forecast,
    "training": _train,
    "backtest": _backtest,
    "weather": lambda context, job: weather_fetching.fetch(context, _substation(context, job)),
}
