"""Routes that start trainings, and that list and cancel background jobs."""

import asyncio
import time
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Annotated, Any

from fastapi import Body, Path, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from app.api.csv_answers import DownloadDep, also_as_files, times_of, zones_by_id
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AccessDep, ContextDep, SubstationDep, SubstationFilter, Token, WakeRunner
from app.api.rights import needs
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.errors import JobEnded, NotEnoughHistory, QueueFull, UnknownJob, UnknownSubstation
from app.domain.job import Job, JobKind, JobStatus
from app.domain.time import Time
from app.forecasting.evaluation.scores import Scores
from app.jobs import lifecycle
from app.services.alerts import service_metrics
from app.services.context import Context
from app.services.network import substations
from app.writers.table import Table

router = new_router("Training")

UNATTENDED_SECONDS = 60
"""A request stops waiting for its job after this long if no worker is running."""
FIRST_POLL_SECONDS, POLL_GROWTH, LONGEST_POLL_SECONDS = 0.02, 1.03, 1
"""A waiting request polls quickly at first, so that short jobs answer at once, and slows down for long jobs."""
Wait = Annotated[
    bool,
    Query(
        description=(
            "Wait until the job has ended, and answer with status 200. If no worker is running, the request is "
            "answered with status 202 after a minute."
        )
    ),
]
JobId = Annotated[Token, Path(description="The id of the job.")]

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

    until: Time | None = Field(None, description="Train only on the load before this time. Default: all stored load.")


class JobOut(Answer):
    model_config = example(EXAMPLE)

    id: str
    kind: JobKind
    substation_id: str
    status: JobStatus
    scheduled: bool = Field(description="True if the scheduler started the job, and false if a user requested it.")
    attempts: int = Field(description="How many times the job has been started.")
    created_at: Moment
    started_at: Moment | None
    finished_at: Moment | None
    progress: float | None = Field(description="The share of a backtest that is done, from 0 to 1.")
    error: WarningOut | None = Field(description="Why the job failed, if it did.")
    result: dict[str, Any] | None = Field(
        description="The result of a job that succeeded. Its fields depend on `kind`."
    )


class JobPage(Answer):
    model_config = example({"jobs": [EXAMPLE], "next_cursor": None})

    jobs: list[JobOut]
    next_cursor: NextCursor


COLUMNS = (*(name for name in JobOut.model_fields if name not in ("error", "result")), "error", "message")


def jobs_table(found: Iterable[Job]) -> Table:
    """An error takes two columns: its code and its message. Results are left out, since one may be a table itself."""
    errors = ((job, job.error or {}) for job in found)
    rows = (vars(job) | {"error": error.get("code"), "message": error.get("message")} for job, error in errors)
    return Table("jobs", COLUMNS, rows, times_of(JobOut))


SCORE_COLUMNS = [field.name for field in fields(Scores)]


def backtest_table(result: dict[str, Any]) -> Table:
    """Each model has a row for all leads together, whose lead is blank, and then one for each lead."""
    of_peaks = result["target"] == "peak"
    leads = ["lead_days"] if of_peaks else ["lead_hours", "lead_minutes"]
    columns = "model", "options", *leads, *SCORE_COLUMNS, *(["brier", "frequency_brier"] if of_peaks else [])
    rows = (
        row | {"model": each["model"], "options": each["options"]}
        for each in result["scores"]
        for row in (each, *each["by_lead"])
    )
    return Table("backtest", columns, rows)


FINISHED: dict[int | str, dict[str, Any]] = {
    200: {"model": JobOut, "description": "The job has ended (only with `wait=true`)"}
}


async def started(job: Job, context: Context, wake: Callable[[], None], wait: bool, out: Response) -> JobOut:
    """Answers a request that started a job, waiting if asked to. Waiting holds no thread or database connection."""
    wake()
    pause, deadline = FIRST_POLL_SECONDS, time.monotonic() + UNATTENDED_SECONDS
    while wait and not job.finished:
        await asyncio.sleep(pause := min(pause * POLL_GROWTH, LONGEST_POLL_SECONDS))
        job = await run_in_threadpool(lifecycle.get, context, job.id)
        if time.monotonic() > deadline and not await run_in_threadpool(service_metrics.live_workers, context):
            break
    out.status_code = 200 if wait and job.finished else 202
    out.headers["Location"] = f"/v1/jobs/{job.id}"
    return JobOut.model_validate(job)


@router.post(
    f"{SUBSTATION}/trainings",
    status_code=202,
    responses=answers(UnknownSubstation, UnknownJob, NotEnoughHistory, QueueFull, body=True) | FINISHED,
)
@needs("write")
async def start_training(
    substation: SubstationDep,
    context: ContextDep,
    wake: WakeRunner,
    out: Response,
    training: Annotated[TrainingIn | None, Body(examples=[{}])] = None,
    wait: Wait = False,
) -> JobOut:
    """Starts a job that trains the substation's model, beginning from its previous fit.

    You rarely need this route, because a substation is trained automatically when its history arrives and every night.
    """
    job = await run_in_threadpool(lifecycle.request_training, context, substation, training.until if training else None)
    return await started(job, context, wake, wait, out)


@router.get("/v1/jobs", response_model=JobPage, responses=answers() | also_as_files(COLUMNS))
@needs("read", for_limited_keys=True)
def list_jobs(
    paging: ListPaging,
    download: DownloadDep,
    access: AccessDep,
    context: ContextDep,
    substation_id: SubstationFilter = None,
    kind: Annotated[JobKind | None, Query(description="Return only jobs of this kind.")] = None,
    status: Annotated[JobStatus | None, Query(description="Return only jobs with this status.")] = None,
) -> JobPage | Response:
    """Lists the background jobs, the newest first."""
    if download:
        every = lifecycle.every(context, substation_id, kind, status, access.substations)
        return download.of_fleet(jobs_table(every), zones_by_id(context, access.substations))
    (before,) = paging.after_numbers(1) or (None,)
    found = lifecycle.page(context, substation_id, kind, status, before, paging.limit + 1, access.substations)
    page, cursor = paging.cut(found, lambda job: (job.key,))
    return JobPage(jobs=[JobOut.model_validate(job) for job in page], next_cursor=cursor)


@router.get("/v1/jobs/{job_id}", response_model=JobOut, responses=answers(UnknownJob) | also_as_files(COLUMNS))
@needs("read", for_limited_keys=True)
def get_job(job_id: JobId, download: DownloadDep, access: AccessDep, context: ContextDep) -> JobOut | Response:
    """Returns a job's status and, once the job has ended, its result or error.

    For a backtest that has succeeded, a CSV or xlsx file holds its scores, by model and lead.
    """
    job = lifecycle.get(context, job_id, access.substations)
    if download:
        table = backtest_table(job.result) if job.kind == "backtest" and job.result else jobs_table([job])
        return download.of(substations.get(context, job.substation_id), table)
    return JobOut.model_validate(job)


@router.delete("/v1/jobs/{job_id}", responses=answers(UnknownJob, JobEnded))
@needs("write", for_limited_keys=True)
def cancel_job(job_id: JobId, access: AccessDep, context: ContextDep) -> JobOut:
    """Cancels a job that is queued or running. It ends as `failed`, with the error code `cancelled`.

    Cancelling it again changes nothing. A job that has ended in any other way is refused with status 409.
    """
    return JobOut.model_validate(lifecycle.cancel(context, job_id, access.substations))
