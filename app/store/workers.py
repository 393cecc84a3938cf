"""The heartbeats of the workers, on PostgreSQL. They go by the database's clock, so no other clock needs to agree."""

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

from app.store.tables import workers

HEARTBEAT_SECONDS = 5
SILENT_SECONDS = 4 * HEARTBEAT_SECONDS
"""A worker that has sent no heartbeat for this long is considered dead, until it sends one again."""

_NOW = sa.cast(sa.extract("epoch", sa.func.now()), sa.BigInteger)
_IS_LIVE = sa.func.abs(_NOW - workers.c.heard_at) < SILENT_SECONDS


def beat(connection: sa.Connection, id: str) -> None:
    """Records that a worker is alive, even if it had been given up, and deletes the rows of silent ones."""
    heard = postgresql.insert(workers).values(id=id, heard_at=_NOW)
    connection.execute(heard.on_conflict_do_update(index_elements=[workers.c.id], set_={"heard_at": _NOW}))
    silent = sa.select(workers.c.id).where(~_IS_LIVE).with_for_update(skip_locked=True)
    connection.execute(sa.delete(workers).where(workers.c.id.in_(silent)))


def leave(connection: sa.Connection, id: str) -> None:
    connection.execute(sa.delete(workers).where(workers.c.id == id))


def count_live(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(_IS_LIVE)) or 0
