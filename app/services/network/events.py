"""Declares and deletes a substation's events."""

import uuid
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.domain.access import Among, reaches
from app.domain.errors import Forbidden, InvalidRequest, UnknownEvent, UnknownSubstation
from app.domain.event import MEANINGS, Event, EventKind
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationId, Text, unit_factor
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
    source: SubstationId | None = Field(
        default=None,
        alias="from",
        description="The id of the substation that a transfer takes the load from. The same load leaves it.",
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
        if self.source is not None and self.kind != "transfer":
            raise ValueError("only a transfer comes from another substation: leave 'from' out")
        return self

    def span(self, timezone: str) -> tuple[Instant, Instant | None]:
        day = self.date or local_time(self.start or 0, timezone).date()
        until_midnight = None if self.kind == "transfer" else midnight(day + timedelta(days=1), timezone)
        return self.start or midnight(day, timezone), self.end or until_midnight


@dataclass(frozen=True)
class Declared:
    event: Event
    other: str | None
    """The substation at the other end of a transfer."""

    def as_seen(self, among: Among) -> Self:
        return self if self.other is None or reaches(among, self.other) else replace(self, other=None)


def declare(context: Context, substation: Substation, told: Declaration) -> tuple[Declared, bool]:
    """Stores an event, and returns it with whether it is new. An event that is sent twice is stored once.

    A group's members each get a copy. So does the substation that a transfer is from, with the change reversed.
    """
    event = Event(uuid.uuid4().hex, told.kind, *told.span(substation.timezone), told.change, told.note, context.clock())
    with context.database.write() as connection:
        source = _source(connection, substation, told.source) if told.source else None
        substation, *others = _locked(connection, substation, source)
        for stored in _declared(connection, substation):
            alike = replace(event, id=stored.event.id, created_at=stored.event.created_at, copy_of=stored.event.copy_of)
            if stored == Declared(alike, told.source):
                return stored, False
        for each in (substation, *others) if event.kind == "transfer" else ():
            each.check_not_a_group("transfers", "Declare the transfer for one of")
        _add(connection, substation, event)
        for other in others:
            change = event.change and -event.change * _factor(substation, other)
            _add(connection, other, replace(event, id=uuid.uuid4().hex, change=change, copy_of=event.id))
    return Declared(event, told.source), True


def between(context: Context, substation: Substation, start: Instant, end: Instant) -> list[Declared]:
    with context.database.read() as connection:
        declared = _declared(connection, substation)
    return [each for each in declared if each.event.start < end and (each.event.end or LATEST) > start]


def withdraw(context: Context, substation: Substation, id: str, among: Among = None) -> None:
    """Deletes an event, with its copies in a group's members, or with the other end of a transfer."""
    with context.database.write() as connection:
        found = next((each for each in _declared(connection, substation) if each.event.id == id), None)
        if found is None:
            raise UnknownEvent(
                f"'{substation.id}' has no event {id!r:.80}. GET /v1/substations/{substation.id}/events lists them, "
                f"and so does `feedercast events list {substation.id}`."
            )
        if found.other and not reaches(among, found.other):
            raise Forbidden(
                "This transfer also concerns a substation that your key does not reach. Use a key that reaches both."
            )
        for each in _locked(connection, substation, substations.get(connection, found.other) if found.other else None):
            for event in events.of_substation(connection, each.key):
                if id in (event.id, event.copy_of) or event.id == found.event.copy_of:
                    events.delete(connection, event.id)
                    _changed(connection, each, event)


def _source(connection: sa.Connection, substation: Substation, id: str) -> Substation:
    if id == substation.id:
        raise InvalidRequest(f"from: '{id}' cannot take load from itself. Name the substation that the load leaves.")
    try:
        return substations.get(connection, id)
    except UnknownSubstation:
        raise InvalidRequest(f"from: there is no substation '{id}'. Correct the id, or leave it out.") from None


def _factor(substation: Substation, source: Substation) -> float:
    if factor := unit_factor(substation.settings.unit, source.settings.unit):
        return factor
    raise InvalidRequest(
        f"from: a change in {substation.settings.unit} cannot be converted to the unit of '{source.id}', "
        f"{source.settings.unit}. Leave the change out, or declare a transfer for each substation in its own unit."
    )


def _locked(connection: sa.Connection, substation: Substation, other: Substation | None) -> list[Substation]:
    """Locks a substation and all that its event concerns, and returns it first. The order of keys avoids deadlocks."""
    concerned = dict.fromkeys(each.key for each in (substation, *([other] if other else substation.metered)))
    locked = {key: substations.reread(connection, key, lock=True) for key in sorted(concerned)}
    return [locked[key] for key in concerned]


def _declared(connection: sa.Connection, substation: Substation) -> list[Declared]:
    others = events.other_ends(connection, substation.key)
    return [Declared(each, others.get(each.id)) for each in events.of_substation(connection, substation.key)]


def _add(connection: sa.Connection, substation: Substation, event: Event) -> None:
    events.add(connection, substation.key, event)
    _changed(connection, substation, event)


def _changed(connection: sa.Connection, substation: Substation, event: Event) -> None:
    substations.inputs_changed(connection, substation.key)
    if substation.has_a_day_of_load and event.start < (substation.load_end or 0):
        substations.history_changed(connection, substation.key, TRAINING_HOURS)
