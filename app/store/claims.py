"""Queries that decide which job runs next, and the leases that let one process at a time run each.

A job that has given way to another keeps the status `running`, but has no lease.
"""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from app.domain.job import Job, JobKind
from app.domain.time import CLOCK_SKEW, Instant
from app.store import queue, substations
from app.store.jobs import UNFINISHED, get, last_turn
from app.store.tables import jobs

LEASE = 20
"""The seconds for which a claim lasts. A runner renews it while it works. Once it expires, another may take over."""

LONGEST_LEASE = LEASE + CLOCK_SKEW
"""A lease with more than this left was taken by a clock that was ahead, and is void."""

_PAUSED = (jobs.c.status == "running") & jobs.c.leased_until.is_(None)


def _claimable(now: Instant) -> sa.ColumnElement[bool]:
    """Matches the jobs that are queued, have given way, or whose lease is no longer valid."""
    lapsed = ~jobs.c.leased_until.between(now, now + LONGEST_LEASE)
    return UNFINISHED & ((jobs.c.status == "queued") | _PAUSED | lapsed)


def _held(job: Job) -> sa.ColumnElement[bool]:
    return (jobs.c.key == job.key) & (jobs.c.attempts == job.attempts) & (jobs.c.status == "running") & ~_PAUSED


def next_in_line(connection: sa.Connection, kinds: Collection[JobKind], now: Instant) -> str | None:
    """Jobs that users requested go first, and their substations take turns."""
    in_line = jobs.c.occasion.is_not(None), jobs.c.turn, jobs.c.key
    query = sa.select(jobs.c.id).where(jobs.c.kind.in_(kinds), _claimable(now)).order_by(*in_line).limit(1)
    id: str | None = connection.scalar(query)
    return id


def another_waits(connection: sa.Connection, job: Job, now: Instant) -> bool:
    """Whether a job of the same kind and another substation is waiting."""
    others = jobs.c.kind == job.kind, jobs.c.substation_key != job.substation_key
    return bool(connection.scalar(sa.select(sa.exists().where(*others, _claimable(now)))))


def claim(connection: sa.Connection, id: str, now: Instant) -> Job | None:
    """Marks a job as running under a lease and returns it, or returns None if another runner claimed it first."""
    running = {
        "status": "running",
        "leased_until": now + LEASE,
        "attempts": sa.case((_PAUSED, jobs.c.attempts), else_=jobs.c.attempts + 1),
        "started_at": sa.case((_PAUSED, jobs.c.started_at), else_=now),
    }
    claimed = connection.execute(sa.update(jobs).where(jobs.c.id == id, _claimable(now)).values(running)).rowcount
    return get(connection, id) if claimed else None


def send_again(connection: sa.Connection, now: Instant) -> None:
    """Sends the workers a new message for each claimable job that has none waiting in the queue."""
    # A join would be slow: PostgreSQL assumes that the queue is empty, and would read it again for each job.
    lost = sa.select(jobs.c.id).where(_claimable(now)).except_(queue.IDS_ON_THEIR_WAY).scalar_subquery()
    query = sa.select(jobs.c.id, jobs.c.kind, jobs.c.occasion).where(jobs.c.id == sa.any_(sa.func.array(lost)))
    for id, kind, occasion in connection.execute(query).all():
        queue.send(connection, id, kind, scheduled=occasion is not None)


def is_held(connection: sa.Connection, job: Job) -> bool:
    """Whether the runner that claimed the job still has it."""
    return connection.scalar(sa.select(jobs.c.key).where(_held(job))) is not None


def update(connection: sa.Connection, job: Job, **values: Any) -> bool:
    """Changes a job if its runner still has it, and returns whether it did."""
    return connection.execute(sa.update(jobs).where(_held(job)).values(values)).rowcount > 0


def finish(connection: sa.Connection, job: Job, now: Instant, **outcome: Any) -> bool:
    """Records how a job ended if its runner still has it, and returns whether it did."""
    _end_turn(connection, job)
    return update(connection, job, finished_at=now, checkpoint=None, **outcome)


def pause(connection: sa.Connection, job: Job, checkpoint: bytes) -> None:
    """Gives up the lease, so that any runner can go on from the checkpoint when the job's turn comes again."""
    _end_turn(connection, job)
    if update(connection, job, leased_until=None, checkpoint=checkpoint):
        queue.send(connection, job.id, job.kind, scheduled=job.scheduled)


def checkpoint(connection: sa.Connection, job: Job) -> bytes | None:
    content: bytes | None = connection.scalar(sa.select(jobs.c.checkpoint).where(jobs.c.key == job.key))
    return content


def _end_turn(connection: sa.Connection, job: Job) -> None:
    """Moves the substation's requested jobs of this kind behind those of all others."""
    if not job.scheduled:
        substations.reread(connection, job.substation_key, lock=True)  # or two runners could deadlock on the rows
        alike = jobs.c.substation_key == job.substation_key, jobs.c.kind == job.kind, jobs.c.occasion.is_(None)
        connection.execute(sa.update(jobs).where(*alike, UNFINISHED).values(turn=last_turn(connection, job.kind) + 1))
