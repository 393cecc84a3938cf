"""Declares and deletes a substation's events."""

import uuid
from dataclasses import replace
from datetime import timedelta
from typing import Self

import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.domain.errors import UnknownEvent
from app.domain.event import MEANINGS, Event, EventKind
from app.domain.substation import Substation, Text
from app.domain.time import LATEST, Instant, LocalDate, Time, local_time, midnight
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.services.context import Context
from app.store import events, substations


class Declaration(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    kind: EventKind = Field(description=MEANINGS)
    date: LocalDate | None = Field(
        None, description="The local date of an event that covers one whole day. Give it instead of `start` and `end`."
    )
    start: Time | None = Field(default=None, description="When the event begins.")
    end: Time | None = Field(
        None,
        description=(
            "When the event ends. By default, a holiday or a workday ends at the next local midnight, and a transfer "
            "is permanent. The other kinds need an `end` or a `date`."
        ),
    )
    change: float | None = Field(
        None,
        strict=True,
        ge=-1e15,
        le=1e15,
        description=(
            "The load that a transfer adds, in the substation's unit. It is negative if load is moved away. If it is "
            "omitted, the size is estimated from the readings."
        ),
    )
    note: Text | None = Field(default=None, description="Free text, such as the reason for the event.")

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if (self.date is None) == (self.start is None) or (self.date and self.end):
            raise ValueError("give either a date, or a start and an end")
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must be after start: swap or correct them")
        if self.kind in ("exclusion", "trusted") and not (self.date or self.end):
            raise ValueError(f"an event of the kind {self.kind} needs an end: add one")
        if self.change is not None and self.kind != "transfer":
            raise ValueError("only a transfer has a change: leave it out")
        return self

    def span(self, timezone: str) -> tuple[Instant, Instant | None]:
        day = self.date or local_time(self.start or 0, timezone).date()
        until_midnight = None if self.kind == "transfer" else midnight(day + timedelta(days=1), timezone)
        return self.start or midnight(day, timezone), self.end or until_midnight


def declare(context: Context, substation: Substation, told: Declaration) -> tuple[Event, bool]:
    """Stores an event, and returns it with whether it is new. An event that is sent twice is stored once."""
    event = Event(uuid.uuid4().hex, told.kind, *told.span(substation.timezone), told.change, told.note, context.clock())
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        for other in events.of_substation(connection, substation.key):
            if replace(event, id=other.id, created_at=other.created_at) == other:
                return other, False
        events.add(connection, substation.key, event)
        _changed(connection, substation, event)
    return event, True


def between(context: Context, substation: Substation, start: Instant, end: Instant) -> list[Event]:
    with context.database.read() as connection:
        declared = events.of_substation(connection, substation.key)
    return [event for event in declared if event.start < end and (event.end or LATEST) > start]


def withdraw(context: Context, substation: Substation, id: str) -> None:
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        event = next((each for each in events.of_substation(connection, substation.key) if each.id == id), None)
        if event is None:
            raise UnknownEvent(
                f"'{substation.id}' has no event {id!r:.80}. GET /v1/substations/{substation.id}/events lists them, "
                f"and so does `feedercast events list {substation.id}`."
            )
        events.delete(connection, id)
        _changed(connection, substation, event)


def _changed(connection: sa.Connection, substation: Substation, event: Event) -> None:
    substations.inputs_changed(connection, substation.key)
    if substation.has_a_day_of_load and event.start < (substation.load_end or 0):
        substations.history_changed(connection, substation.key, TRAINING_HOURS)
