"""Queries on API keys. Only a hash of each is stored."""

from collections.abc import Collection
from dataclasses import asdict, dataclass

import sqlalchemy as sa

from app.domain.access import Role
from app.domain.time import Instant
from app.store.tables import keys


@dataclass(frozen=True)
class KeyRecord:
    id: str
    name: str
    hash: str
    role: Role
    substations: list[str] | None
    created_at: Instant
    revoked_at: Instant | None


_VALID = sa.select(keys).where(keys.c.hash.in_(sa.bindparam("hashes", expanding=True)), keys.c.revoked_at.is_(None))
_ANY = sa.select(keys.c.id).limit(1)


def add(connection: sa.Connection, record: KeyRecord) -> None:
    connection.execute(sa.insert(keys).values(asdict(record)))


def every(connection: sa.Connection) -> list[KeyRecord]:
    return [KeyRecord(*row) for row in connection.execute(sa.select(keys).order_by(keys.c.created_at, keys.c.name))]


def valid(connection: sa.Connection, hashes: Collection[str]) -> list[KeyRecord]:
    return [KeyRecord(*row) for row in connection.execute(_VALID, {"hashes": list(hashes)})]


def any_was_made(connection: sa.Connection) -> bool:
    return connection.scalar(_ANY) is not None


def revoke(connection: sa.Connection, id: str, now: Instant) -> None:
    connection.execute(sa.update(keys).where(keys.c.id == id, keys.c.revoked_at.is_(None)).values(revoked_at=now))
