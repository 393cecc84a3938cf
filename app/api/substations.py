"""Substations and their settings."""

from typing import Annotated, Any

from fastapi import Body, Response
from pydantic import Field, JsonValue

from app.api.paging import ListPaging, NextCursor
from app.api.parameters import ContextDep, IdInPath, SubstationDep
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import UnitInUse, UnknownSubstation
from app.domain.substation import Substation, SubstationSettings
from app.services import substations

router = new_router("Substations")

SETTINGS = {"timezone": "Europe/London", "unit": "MW", "name": "Town", "country": "GB", "upper_limit": 6.0}
EXAMPLE = (
    {"id": "town"}
    | SubstationSettings.model_validate(SETTINGS).model_dump()
    | {"load_start": "2025-06-01T00:00:00Z", "load_end": "2026-06-01T10:00:00Z", "trained_at": "2026-06-01T01:00:04Z"}
    | {"training_error": None}
)


class _Identified(Answer):
    id: str


class SubstationOut(SubstationSettings, _Identified):
    model_config = example(EXAMPLE)

    load_start: Moment | None = Field(description="The start of the first stored reading.")
    load_end: Moment | None = Field(description="The end of the last.")
    trained_at: Moment | None = Field(description="When the last training on the whole history began.")
    training_error: str | None = Field(description="Why that training failed, if it did.")

    @classmethod
    def of(cls, substation: Substation) -> "SubstationOut":
        state = {name: getattr(substation, name) for name in cls.model_fields.keys() - SubstationSettings.model_fields}
        return cls.model_construct(**dict(substation.settings), **state)


class SubstationPage(Answer):
    model_config = example({"substations": [EXAMPLE], "next_cursor": None})

    substations: list[SubstationOut]
    next_cursor: NextCursor


def _changes_schema(schema: dict[str, Any]) -> None:
    fields = SubstationSettings.model_json_schema()["properties"]
    for field in fields.values():
        field.pop("default", None)
    nullable = {name: {"anyOf": [field, {"type": "null"}]} for name, field in fields.items()}
    schema.update(properties=nullable, additionalProperties=False, examples=[{"upper_limit": 5.5}])


@router.put(
    SUBSTATION, responses=answers(UnitInUse, body=True) | {201: {"model": SubstationOut, "description": "Created"}}
)
def put_substation(
    id: IdInPath, settings: Annotated[SubstationSettings, Body(examples=[SETTINGS])], context: ContextDep, out: Response
) -> SubstationOut:
    """Creates a substation, or replaces its settings. Its readings stay."""
    substation, created = substations.put(context, id, settings)
    out.status_code = 201 if created else 200
    return SubstationOut.of(substation)


@router.get("/v1/substations", responses=answers())
def list_substations(paging: ListPaging, context: ContextDep) -> SubstationPage:
    """In order of id."""
    page, cursor = paging.cut(substations.page(context, paging.after_id(), paging.limit + 1), lambda each: (each.id,))
    return SubstationPage(substations=[SubstationOut.of(substation) for substation in page], next_cursor=cursor)


@router.get(SUBSTATION, responses=answers(UnknownSubstation))
def get_substation(substation: SubstationDep) -> SubstationOut:
    """Its settings, the span of its load, and how its last training went."""
    return SubstationOut.of(substation)


@router.patch(SUBSTATION, responses=answers(UnknownSubstation, UnitInUse, body=True))
def patch_substation(
    substation: SubstationDep,
    changes: Annotated[dict[str, JsonValue], Body(json_schema_extra=_changes_schema)],
    context: ContextDep,
) -> SubstationOut:
    """Changes the settings that are given. `null` puts one back to its default."""
    return SubstationOut.of(substations.patch(context, substation, changes))


@router.delete(SUBSTATION, status_code=204, responses=answers(UnknownSubstation))
def delete_substation(substation: SubstationDep, context: ContextDep) -> None:
    """Deletes it for good, with its readings, models, forecasts and jobs."""
    substations.delete(context, substation)
