"""Trainings, and the jobs that run them."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Body, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AccessDep, ContextDep, SubstationDep, SubstationId, Token, WakeRunner
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.errors import NotEnoughHistory, QueueFull, UnknownJob, UnknownSubstation
from app.domain.job import Job, JobKind, JobStatus
from app.domain.time import Time
from app.jobs import lifecycle
from app.services.alerts import monitoring
from app.services.context import Context

router = new_router("Training")

UNATTENDED_SECONDS = 60
Wait = Annotated[
    bool, Query(description="Answer when the job has ended, with 200. With no worker, 202 after a minute.")
]

EXAMPLE = {
    "id": "7be1f0c2a9d84e0f9a5c3d6b8e2f4a10",
    "kind": "training",
    "substation_id": "example",
    "status": "succeeded",
    "scheduled": False,
    "attempts": 1,
    "created_at": "2026-06-01T10:20:00Z",
    "started_at": "2026-06-01T10:20:00Z",
    "finished_at": "2026-06-01T10:20:03Z",
    "progress": None,
    "error": None,
    "result": {
        "model": {"name": "gp", "id": "c41d9e7b52f3486a8d0e1b7f6a3c5d92", "trained_until": "2026-06-01T10:00:00Z"},
        "status": "accepted",
        "hours": 8770,
        "warm_start": False,
        "seconds": 2.6,
        "scores": {"trial_mae": 0.07, "previous_trial_mae": None},
        "peak_model": None,
    },
}


class TrainingIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    until: Time | None = Field(None, description="Train on the load before this time. Default: all of it.")


class JobOut(Answer):
    model_config = example(EXAMPLE)

    id: str
    kind: JobKind
    substation_id: str
    status: JobStatus
    scheduled: bool = Field(description="Whether the service started it unasked.")
    attempts: int
    created_at: Moment
    started_at: Moment | None
    finished_at: Moment | None
    progress: float | None = Field(description="The share of a backtest that is done.")
    error: WarningOut | None
    result: dict[str, Any] | None


class JobPage(Answer):
    model_config = example({"jobs": [EXAMPLE], "next_cursor": None})

    jobs: list[JobOut]
    next_cursor: NextCursor


FINISHED: dict[int | str, dict[str, Any]] = {200: {"model": JobOut, "description": "With `wait=true`: the ended job"}}


async def started(job: Job, context: Context, wake: Callable[[], None], wait: bool, out: Response) -> JobOut:
    """The answer to a request for a job. Waiting holds no thread and no connection."""
    wake()
    pause, deadline = 0.02, time.monotonic() + UNATTENDED_SECONDS
    while wait and not job.finished:
        await asyncio.sleep(pause := min(pause * 1.03, 1))
        job = await run_in_threadpool(lifecycle.get, context, job.id)
        if time.monotonic() > deadline and not await run_in_threadpool(monitoring.live_workers, context):
            break
    out.status_code = 200 if wait and job.finished else 202
    out.headers["Location"] = f"/v1/jobs/{job.id}"
    return JobOut.model_validate(job)


@router.post(
    f"{SUBSTATION}/trainings",
    status_code=202,
    responses=answers(UnknownSubstation, UnknownJob, NotEnoughHistory, QueueFull, body=True) | FINISHED,
)
async def start_training(
    substation: SubstationDep,
    context: ContextDep,
    wake: WakeRunner,
    out: Response,
    training: Annotated[TrainingIn | None, Body(examples=[{}])] = None,
    wait: Wait = False,
) -> JobOut:
    """Trains now, starting from the last fit. Unasked, a substation trains when its history arrives and each night."""
    job = await run_in_threadpool(lifecycle.request_training, context, substation, training.until if training else None)
    return await started(job, context, wake, wait, out)


@router.get("/v1/jobs", responses=answers())
def list_jobs(
    paging: ListPaging,
    access: AccessDep,
    context: ContextDep,
    substation_id: SubstationId | None = None,
    kind: JobKind | None = None,
    status: JobStatus | None = None,
) -> JobPage:
    """The newest first."""
    (before,) = paging.after_numbers(1) or (None,)
    found = lifecycle.page(context, substation_id, kind, status, before, paging.limit + 1, access.substations)
    page, cursor = paging.cut(found, lambda job: (job.key,))
    return JobPage(jobs=[JobOut.model_validate(job) for job in page], next_cursor=cursor)


@router.get("/v1/jobs/{job_id}", responses=answers(UnknownJob))
def get_job(job_id: Token, access: AccessDep, context: ContextDep) -> JobOut:
    """Its status and, once it has ended, its result or error."""
    return JobOut.model_validate(lifecycle.get(context, job_id, access.substations))
