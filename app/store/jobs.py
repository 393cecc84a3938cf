"""Queries on jobs: the queue, and the leases that let one process at a time run each."""

import uuid
from collections.abc import Collection
from dataclasses import fields
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.domain.errors import UnknownJob
from app.domain.job import Job, JobKind, JobStatus
from app.domain.time import Instant
from app.store.tables import jobs, substations

_JOBS = sa.select(*(jobs.c.get(field.name, substations.c.id) for field in fields(Job))).select_from(
    jobs.join(substations)
)


def enqueue(
    connection: sa.Connection,
    kind: JobKind,
    substation_key: int,
    request: dict[str, Any],
    now: Instant,
    occasion: str | None = None,
) -> str | None:
    """The new job's id, or None where that occasion has had its job or the substation is gone."""
    exists = sa.select(substations.c.key).where(substations.c.key == substation_key)
    if connection.scalar(exists.with_for_update(read=True, key_share=True)) is None:
        return None
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    row = insert(jobs).values(
        id=uuid.uuid4().hex,
        kind=kind,
        substation_key=substation_key,
        occasion=occasion,
        request=request,
        status="queued",
        attempts=0,
        created_at=now,
    )
    id: str | None = connection.scalar(row.on_conflict_do_nothing().returning(jobs.c.id))
    return id


def get(connection: sa.Connection, id: str) -> Job:
    row = connection.execute(_JOBS.where(jobs.c.id == id)).first()
    if row is None:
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
) -> list[Job]:
    """The newest first."""
    query = _JOBS.order_by(jobs.c.key.desc()).limit(limit)
    for column, wanted in ((substations.c.id, substation_id), (jobs.c.kind, kind), (jobs.c.status, status)):
        if wanted is not None:
            query = query.where(column == wanted)
    if before is not None:
        query = query.where(jobs.c.key < before)
    return [Job(*row) for row in connection.execute(query)]


def unfinished(connection: sa.Connection) -> set[tuple[JobKind, int]]:
    """The kind and substation of each scheduled job that is waiting or running."""
    query = sa.select(jobs.c.kind, jobs.c.substation_key).where(
        jobs.c.status.in_(["queued", "running"]), jobs.c.occasion.is_not(None)
    )
    return {(kind, key) for kind, key in connection.execute(query)}


def last_failures(connection: sa.Connection, since: Instant) -> list[Job]:
    """Those that no later job of their kind and substation has ended after."""
    later = jobs.alias()
    alike = later.c.substation_key == jobs.c.substation_key, later.c.kind == jobs.c.kind
    superseded = sa.exists().where(*alike, later.c.key > jobs.c.key, later.c.finished_at.is_not(None))
    query = _JOBS.where(jobs.c.status == "failed", jobs.c.finished_at >= since, ~superseded)
    return [Job(*row) for row in connection.execute(query)]


def _claimable(kinds: Collection[JobKind], now: Instant) -> sa.Select[str]:
    abandoned = (jobs.c.status == "running") & (jobs.c.leased_until < now)
    asked_for_first = jobs.c.occasion.is_not(None), jobs.c.key
    query = sa.select(jobs.c.id).where(jobs.c.kind.in_(kinds), (jobs.c.status == "queued") | abandoned)
    return query.order_by(*asked_for_first).limit(1)


def any_claimable(connection: sa.Connection, kinds: Collection[JobKind], now: Instant) -> bool:
    return connection.scalar(_claimable(kinds, now)) is not None


def claim(connection: sa.Connection, kinds: Collection[JobKind], now: Instant, leased_until: Instant) -> Job | None:
    """Takes the next job that is queued, or whose runner has let its lease end."""
    id = connection.scalar(_claimable(kinds, now).with_for_update(skip_locked=True))
    if id is None:
        return None
    running = {"status": "running", "attempts": jobs.c.attempts + 1, "started_at": now, "leased_until": leased_until}
    connection.execute(sa.update(jobs).where(jobs.c.id == id).values(running))
    return get(connection, id)


def update_claimed(connection: sa.Connection, job: Job, **values: Any) -> None:
    """Changes a running job, unless another runner has taken it over."""
    still_mine = jobs.c.key == job.key, jobs.c.attempts == job.attempts, jobs.c.status == "running"
    connection.execute(sa.update(jobs).where(*still_mine).values(values))
