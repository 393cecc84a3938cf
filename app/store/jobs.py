"""Queries on jobs: the queue, and the leases that let one process at a time run each."""

import uuid
from collections.abc import Collection
from dataclasses import fields
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.domain.access import Among
from app.domain.errors import UnknownJob
from app.domain.job import Job, JobKind, JobStatus
from app.domain.time import Instant
from app.store import queue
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
    """Queues a job and returns its id. Returns None if the occasion already has a job or the substation is gone."""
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
    if id and connection.dialect.name == "postgresql":
        queue.send(connection, id, kind, scheduled=occasion is not None)
    return id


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
    query = sa.select(jobs.c.kind, jobs.c.substation_key).where(
        jobs.c.status.in_(["queued", "running"]), jobs.c.occasion.is_not(None)
    )
    return {(kind, key) for kind, key in connection.execute(query)}


def last_failures(connection: sa.Connection, since: Instant) -> list[Job]:
    """Returns the failed jobs after which no job of the same kind and substation has ended."""
    later = jobs.alias()
    alike = later.c.substation_key == jobs.c.substation_key, later.c.kind == jobs.c.kind
    superseded = sa.exists().where(*alike, later.c.key > jobs.c.key, later.c.finished_at.is_not(None))
    query = _JOBS.where(jobs.c.status == "failed", jobs.c.finished_at >= since, ~superseded)
    return [Job(*row) for row in connection.execute(query)]


def tally(
    connection: sa.Connection, status: JobStatus, finished_since: Instant | None = None
) -> dict[str, tuple[int, Instant]]:
    """Returns, for each kind, the number of jobs with that status and when the oldest was queued."""
    query = sa.select(jobs.c.kind, sa.func.count(), sa.func.min(jobs.c.created_at)).where(jobs.c.status == status)
    query = query if finished_since is None else query.where(jobs.c.finished_at >= finished_since)
    return {kind: (count, oldest) for kind, count, oldest in connection.execute(query.group_by(jobs.c.kind))}


def count_asked_for(connection: sa.Connection, substation_key: int | None = None) -> int:
    """Counts the waiting jobs that users requested."""
    query = sa.select(sa.func.count()).where(jobs.c.status == "queued", jobs.c.occasion.is_(None))
    query = query if substation_key is None else query.where(jobs.c.substation_key == substation_key)
    return connection.scalar(query) or 0


def _claimable(now: Instant) -> sa.ColumnElement[bool]:
    """Matches the jobs that are queued, or whose runner has let the lease expire."""
    return jobs.c.status.in_(["queued", "running"]) & ((jobs.c.status == "queued") | (jobs.c.leased_until < now))


def next_claimable(connection: sa.Connection, kinds: Collection[JobKind], now: Instant) -> str | None:
    asked_for_first = jobs.c.occasion.is_not(None), jobs.c.key
    query = sa.select(jobs.c.id).where(jobs.c.kind.in_(kinds), _claimable(now)).order_by(*asked_for_first).limit(1)
    id: str | None = connection.scalar(query)
    return id


def claim(connection: sa.Connection, id: str, now: Instant, leased_until: Instant) -> Job | None:
    """Marks a job as running under a lease and returns it, or returns None if another runner claimed it first."""
    running = {"status": "running", "attempts": jobs.c.attempts + 1, "started_at": now, "leased_until": leased_until}
    claimed = connection.execute(sa.update(jobs).where(jobs.c.id == id, _claimable(now)).values(running)).rowcount
    return get(connection, id) if claimed else None


def send_again(connection: sa.Connection, now: Instant) -> None:
    """Sends the workers a new message for each claimable job that has none waiting in the queue."""
    # A join would be slow: PostgreSQL assumes that the queue is empty, and would read it again for each job.
    lost = sa.select(jobs.c.id).where(_claimable(now)).except_(queue.IDS_ON_THEIR_WAY).scalar_subquery()
    query = sa.select(jobs.c.id, jobs.c.kind, jobs.c.occasion).where(jobs.c.id == sa.any_(sa.func.array(lost)))
    for id, kind, occasion in connection.execute(query).all():
        queue.send(connection, id, kind, scheduled=occasion is not None)


def delete_finished(connection: sa.Connection, substation_key: int, before: Instant) -> None:
    connection.execute(sa.delete(jobs).where(jobs.c.substation_key == substation_key, jobs.c.finished_at < before))


def update_claimed(connection: sa.Connection, job: Job, **values: Any) -> None:
    """Changes a running job, unless another runner has taken it over."""
    still_mine = jobs.c.key == job.key, jobs.c.attempts == job.attempts, jobs.c.status == "running"
    connection.execute(sa.update(jobs).where(*still_mine).values(values))
