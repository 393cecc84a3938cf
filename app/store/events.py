"""Queries on declared events."""

from dataclasses import asdict, fields

import sqlalchemy as sa

from app.domain.event import Event
from app.store.tables import events, substations

_OF_SUBSTATION = (
    sa.select(*(events.c[field.name] for field in fields(Event)))
    .where(events.c.substation_key == sa.bindparam("key"))
    .order_by(events.c.start, events.c.id)
)


def add(connection: sa.Connection, key: int, event: Event) -> None:
    connection.execute(sa.insert(events).values(substation_key=key, **asdict(event)))


def of_substation(connection: sa.Connection, key: int) -> list[Event]:
    """Returns the substation's events, ordered by their start."""
    return [Event(*row) for row in connection.execute(_OF_SUBSTATION, {"key": key})]


def other_ends(connection: sa.Connection, key: int) -> dict[str, str]:
    """Returns the id of the substation at the other end of each transfer that has one, by the transfer's id."""
    own, other = events.alias("own"), events.alias("other")
    found: dict[str, str] = {}
    for are_paired in (other.c.copy_of == own.c.id, other.c.id == own.c.copy_of):
        query = (
            sa.select(own.c.id, substations.c.id)
            .join_from(own, other, are_paired)
            .join(substations, substations.c.key == other.c.substation_key)
            .where(own.c.substation_key == key, own.c.kind == "transfer")
        )
        found |= dict(connection.execute(query).all())
    return found


def delete(connection: sa.Connection, id: str) -> None:
    connection.execute(sa.delete(events).where(events.c.id == id))
