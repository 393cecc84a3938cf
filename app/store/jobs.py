"""Queries on jobs: queueing, listing, counting and cancelling them."""

import uuid
from dataclasses import fields
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.domain.access import Among
from app.domain.errors import UnknownJob
from app.domain.job import CANCELLED, Job, JobKind, JobStatus
from app.domain.time import Instant
from app.store import queue
from app.store.tables import jobs, substations

_JOBS = sa.select(*(jobs.c.get(field.name, substations.c.id) for field in fields(Job))).select_from(
    jobs.join(substations)
)


UNFINISHED = jobs.c.status.in_(["queued", "running"])
_FAULTY = (jobs.c.status == "failed") & ~jobs.c.cancelled


def enqueue(
    connection: sa.Connection,
    kind: JobKind,
    substation_key: int,
    request: dict[str, Any],
    now: Instant,
    occasion: str | None = None,
) -> str | None:
    """Queues a job and returns its id. Returns None if the occasion already has a job or the substation is gone."""
    exists = sa.select(substations.c.key).where(substations.c.key == substation_key)
    if connection.scalar(exists.with_for_update(read=True, key_share=True)) is None:
        return None
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    id = uuid.uuid4().hex
    row = insert(jobs).values(
        id=id,
        kind=kind,
        substation_key=substation_key,
        occasion=occasion,
        request=request,
        status="queued",
        attempts=0,
        created_at=now,
        turn=0 if occasion else last_turn(connection, kind),
    )
    if not connection.execute(row.on_conflict_do_nothing(), execution_options={"preserve_rowcount": True}).rowcount:
        return None
    queue.send(connection, id, kind, scheduled=occasion is not None)
    return id


def last_turn(connection: sa.Connection, kind: JobKind) -> int:
    """Returns the turn of the job that is last in line among those of its kind."""
    return connection.scalar(sa.select(sa.func.max(jobs.c.turn)).where(UNFINISHED, jobs.c.kind == kind)) or 0


def get(connection: sa.Connection, id: str, among: Among = None) -> Job:
    row = connection.execute(_JOBS.where(jobs.c.id == id)).first()
    if row is None or (among is not None and Job(*row).substation_id not in among):
        raise UnknownJob(f"There is no job '{id}'. GET /v1/jobs lists them.")
    return Job(*row)


def page(
    connection: sa.Connection,
    *,
    substation_id: str | None = None,
    kind: JobKind | None = None,
    status: JobStatus | None = None,
    before: int | None = None,
    limit: int | None = None,
    among: Among = None,
) -> list[Job]:
    """Returns the jobs that match the filters, the newest first."""
    query = _JOBS.order_by(jobs.c.key.desc()).limit(limit)
    for column, wanted in ((substations.c.id, substation_id), (jobs.c.kind, kind), (jobs.c.status, status)):
        if wanted is not None:
            query = query.where(column == wanted)
    if among is not None:
        query = query.where(substations.c.id.in_(among))
    if before is not None:
        query = query.where(jobs.c.key < before)
    return [Job(*row) for row in connection.execute(query)]


def unfinished(connection: sa.Connection) -> set[tuple[JobKind, int]]:
    """The kind and substation of each scheduled job that is waiting or running."""
    query = sa.select(jobs.c.kind, jobs.c.substation_key).where(UNFINISHED, jobs.c.occasion.is_not(None))
    return {(kind, key) for kind, key in connection.execute(query)}


def last_failures(connection: sa.Connection, since: Instant, until: Instant) -> list[Job]:
    """Returns the failed jobs after which no job of the same kind and substation has ended. Cancelled ones aside."""
    later = jobs.alias()
    alike = later.c.substation_key == jobs.c.substation_key, later.c.kind == jobs.c.kind
    ended = later.c.finished_at.is_not(None), ~later.c.cancelled
    superseded = sa.exists().where(*alike, later.c.key > jobs.c.key, *ended)
    query = _JOBS.where(_FAULTY, jobs.c.finished_at.between(since, until), ~superseded)
    return [Job(*row) for row in connection.execute(query)]


def count_failures(connection: sa.Connection, since: Instant, until: Instant) -> dict[str, int]:
    """Counts, for each kind, the jobs that failed in that time and were not cancelled."""
    query = sa.select(jobs.c.kind, sa.func.count()).where(_FAULTY, jobs.c.finished_at.between(since, until))
    return dict(connection.execute(query.group_by(jobs.c.kind)).all())


def tally(connection: sa.Connection, status: JobStatus) -> dict[str, tuple[int, Instant]]:
    """Returns, for each kind, the number of jobs with that status and when the oldest was queued."""
    query = sa.select(jobs.c.kind, sa.func.count(), sa.func.min(jobs.c.created_at)).where(jobs.c.status == status)
    return {kind: (count, oldest) for kind, count, oldest in connection.execute(query.group_by(jobs.c.kind))}


def count_asked_for(connection: sa.Connection, substation_key: int | None = None) -> int:
    """Counts the waiting jobs that users requested."""
    query = sa.select(sa.func.count()).where(jobs.c.status == "queued", jobs.c.occasion.is_(None))
    query = query if substation_key is None else query.where(jobs.c.substation_key == substation_key)
    return connection.scalar(query) or 0


def cancel(connection: sa.Connection, job: Job, now: Instant) -> bool:
    """Ends a job that is queued or running, and returns whether it was."""
    error = {"code": CANCELLED, "message": "The job was cancelled."}
    ended = {"status": "failed", "cancelled": True, "error": error, "finished_at": now, "checkpoint": None}
    return connection.execute(sa.update(jobs).where(jobs.c.key == job.key, UNFINISHED).values(ended)).rowcount > 0


def delete_finished(connection: sa.Connection, substation_key: int, before: Instant) -> None:
    connection.execute(sa.delete(jobs).where(jobs.c.substation_key == substation_key, jobs.c.finished_at < before))
