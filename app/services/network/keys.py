"""Creates, revokes and checks API keys."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from app.domain.access import Access, Role
from app.domain.errors import InvalidRequest
from app.services.context import Context
from app.store import keys, links, substations
from app.store.keys import KeyRecord


def hashed(key: str) -> str:
    """A key holds 256 random bits, so a fast hash without salt gives nothing away."""
    return hashlib.sha256(key.encode()).hexdigest()


def add(context: Context, name: str, role: Role, substation_ids: list[str] | None) -> tuple[KeyRecord, str]:
    """Creates a key. Returns its record and the key itself, which is not stored."""
    key = f"fc_{secrets.token_urlsafe(32)}"
    record = KeyRecord(secrets.token_hex(6), name, hashed(key), role, substation_ids, context.clock(), None)
    with context.database.write() as connection:
        keys.add(connection, record)
    return record, key


def doubts_about(context: Context, record: KeyRecord) -> list[str]:
    """Returns warnings about things in a new key that are allowed but may be mistakes."""
    with context.database.read() as connection:
        known = substations.versions(connection, record.substations) if record.substations else {}
        others = [each for each in keys.every(connection) if each.id != record.id and not each.revoked_at]
        withheld = sorted(_access(connection, record).withheld)
    partly = [f"The key does not reach the group '{id}', because it does not list all its members." for id in withheld]
    unknown = [
        f"There is no substation '{id}' yet. If that is a mistake, run `feedercast keys revoke {record.id}`."
        for id in record.substations or ()
        if id not in known
    ]
    namesakes = [
        f"The key {each.id} is also named {each.name!r}, and stays valid so that you can switch to the new key. "
        f"Then run `feedercast keys revoke {each.id}`."
        for each in others
        if each.name and each.name == record.name
    ]
    return unknown + partly + namesakes


def every(context: Context) -> list[KeyRecord]:
    with context.database.read() as connection:
        return keys.every(connection)


def revoke(context: Context, id_or_name: str) -> KeyRecord:
    records = every(context)
    named = [each for each in records if each.name == id_or_name and not each.revoked_at]
    found = [each for each in records if each.id == id_or_name] or named
    if len(found) != 1:
        fault = "Several keys have the name" if found else "No valid key has the id or name"
        raise InvalidRequest(f"{fault} {id_or_name!r:.40}. Give an id from `feedercast keys list`.")
    with context.database.write() as connection:
        keys.revoke(connection, found[0].id, context.clock())
    return found[0]


@dataclass(frozen=True)
class KeyCheck:
    """What access control needs from the database to admit a batch of requests."""

    locked: bool
    """Whether a key was ever made. Revoking the last does not open the service."""
    access: dict[str, Access]
    """The rights of each valid key, by the key's hash."""
    versions: dict[str, tuple[int, int]]
    """A version for each substation id, which changes whenever an input of its forecast changes."""


def check(context: Context, hashes: Collection[str], ids: Collection[str], *, locked: bool) -> KeyCheck:
    with context.database.quick_read() as connection:
        access = {each.hash: _access(connection, each) for each in (keys.valid(connection, hashes) if hashes else ())}
        locked = locked or keys.any_was_made(connection)
        return KeyCheck(locked, access, substations.versions(connection, ids) if ids else {})


def _access(connection: sa.Connection, record: KeyRecord) -> Access:
    """A limited key reaches a group only if it reaches all the members too."""
    if record.substations is None:
        return Access(record.id, record.role)
    named = reached = frozenset(record.substations)
    memberships = links.members(connection, named)
    while partly := {group for group, member in memberships if group in reached and member not in reached}:
        reached -= partly
    return Access(record.id, record.role, reached, named - reached)
