"""Routes for the events that operators declare, such as holidays and load transfers."""

from typing import Annotated, Any

from fastapi import Body, Path, Response
from pydantic import ConfigDict, Field

from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AccessDep, ContextDep, SpanDep, SubstationDep, Token
from app.api.rights import needs
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import IsAGroup, UnknownEvent, UnknownSubstation
from app.domain.event import EventKind
from app.services.network import events

router = new_router("History")

DECLARATIONS: list[dict[str, Any]] = [
    {"kind": "holiday", "date": "2026-06-24", "note": "Town fair"},
    {"kind": "exclusion", "start": "2026-06-01T08:00:00Z", "end": "2026-06-01T16:00:00Z", "note": "Meter test"},
    {"kind": "transfer", "start": "2026-06-03T09:00:00Z", "change": 1.2, "note": "Feeder 4 moved here"},
]
EXAMPLE = {
    "id": "3f8a1c5e9b7d4e20a6c4d1f0b2e8a795",
    "end": None,
    "from": None,
    "to": None,
    "created_at": "2026-06-02T14:00:00Z",
} | DECLARATIONS[2]


class EventOut(Answer):
    model_config = example(EXAMPLE) | ConfigDict(serialize_by_alias=True)

    id: str
    kind: EventKind
    start: Moment
    end: Moment | None = Field(description="When the event ends. It is null for a permanent transfer.")
    change: float | None = Field(
        description="The load that a transfer adds, in the substation's unit, if it was declared."
    )
    note: str | None
    created_at: Moment
    source: str | None = Field(
        alias="from", description="The substation that a transfer takes the load from, if your key reaches it."
    )
    to: str | None = Field(
        description="The substation whose transfer takes the load from here, if your key reaches it."
    )

    @classmethod
    def of(cls, declared: events.Declared) -> "EventOut":
        ends = {"from": None, "to": None} | {"to" if declared.event.copy_of else "from": declared.other}
        return cls.model_validate(vars(declared.event) | ends)


COLUMNS = [field.alias or name for name, field in EventOut.model_fields.items()]


class EventPage(Answer):
    model_config = example({"events": [EXAMPLE], "next_cursor": None})

    events: list[EventOut]
    next_cursor: NextCursor


@router.post(
    f"{SUBSTATION}/events",
    status_code=201,
    responses=answers(UnknownSubstation, IsAGroup, body=True)
    | {200: {"model": EventOut, "description": "The same event had already been declared"}},
)
@needs("write")
def declare_event(
    substation: SubstationDep,
    declaration: Annotated[events.Declaration, Body(examples=DECLARATIONS)],
    access: AccessDep,
    context: ContextDep,
    out: Response,
) -> EventOut:
    """Declares an event that the load readings alone cannot reveal, such as a local holiday or a transfer of load.

    Declaring an event in the past causes the model to be trained again. An event of a group is declared for each of
    its members.
    """
    if declaration.source:
        access.check_substation(declaration.source)
    event, new = events.declare(context, substation, declaration)
    out.status_code = 201 if new else 200
    return EventOut.of(event)


def _place(event: EventOut) -> tuple[int, int]:
    return event.start, int(event.id[:12], 16)


@router.get(
    f"{SUBSTATION}/events",
    response_model=EventPage,
    responses=answers(UnknownSubstation) | also_as_files(COLUMNS),
)
@needs("read")
def list_events(
    substation: SubstationDep,
    span: SpanDep,
    paging: ListPaging,
    download: DownloadDep,
    access: AccessDep,
    context: ContextDep,
) -> EventPage | Response:
    """Lists the events that overlap the time range, ordered by their start."""
    after = (not download and paging.after_numbers(2)) or ()
    found = (EventOut.of(each.as_seen(access.substations)) for each in events.between(context, substation, *span))
    following = (event for event in found if _place(event) > after)
    if download:
        return download.of(substation, table_of("events", EventOut, following, COLUMNS))
    page, cursor = paging.cut(following, _place)
    return EventPage(events=page, next_cursor=cursor)


@router.delete(f"{SUBSTATION}/events/{{event_id}}", status_code=204, responses=answers(UnknownSubstation, UnknownEvent))
@needs("write")
def delete_event(
    substation: SubstationDep,
    event_id: Annotated[Token, Path(description="The id of the event.")],
    access: AccessDep,
    context: ContextDep,
) -> None:
    """Deletes an event that was declared earlier. A transfer between two substations is deleted from both."""
    events.withdraw(context, substation, event_id, access.substations)
