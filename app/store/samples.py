"""Queries on the samples and counter readings that were sent. The means that they give are stored with the load."""

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Matrix, runs
from app.domain.samples import Samples
from app.domain.time import Instant
from app.store import bulk
from app.store.tables import samples

_BEFORE = (
    sa.select(samples.c.time, samples.c.value, samples.c.hold, samples.c.factor)
    .where(samples.c.substation_key == sa.bindparam("key"), samples.c.time < sa.bindparam("end"))
    .limit(sa.bindparam("limit", type_=sa.BigInteger))
)
_BETWEEN = _BEFORE.where(samples.c.time >= sa.bindparam("start")).order_by(samples.c.time)
_LAST_BEFORE = _BEFORE.order_by(samples.c.time.desc())


def _samples(rows: Matrix) -> Samples:
    return Samples(rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2].astype(np.int64), rows[:, 3])


def between(connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int = bulk.ALL) -> Samples:
    return _samples(bulk.fetch(connection, _BETWEEN, key=key, start=start, end=end, limit=limit))


def last_before(connection: sa.Connection, key: int, end: Instant, count: int = 1) -> Samples:
    return _samples(bulk.fetch(connection, _LAST_BEFORE, key=key, end=end, limit=count)[::-1])


def swap(connection: sa.Connection, key: int, before: Samples, after: Samples) -> None:
    """Writes the difference between two states of the same stretch."""
    gone, added = runs(~before.found_in(after)), after[~after.found_in(before)]
    if spans := [{"first": int(before.time[a]), "last": int(before.time[b - 1])} for a, b in gone]:
        within = samples.c.time.between(sa.bindparam("first"), sa.bindparam("last"))
        connection.execute(sa.delete(samples).where(samples.c.substation_key == key, within), spans)
    bulk.insert(connection, samples, key, [added.time, added.value, added.hold, added.factor])


def delete(connection: sa.Connection, key: int, start: Instant, end: Instant) -> int:
    within = samples.c.substation_key == key, samples.c.time >= start, samples.c.time < end
    return connection.execute(sa.delete(samples).where(*within)).rowcount
