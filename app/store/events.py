"""Queries on declared events."""

from dataclasses import asdict, fields

import sqlalchemy as sa

from app.domain.event import Event
from app.store.tables import events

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


def delete(connection: sa.Connection, id: str) -> None:
    connection.execute(sa.delete(events).where(events.c.id == id))
