"""Routes that create, list, change and delete substations."""

from typing import Annotated, Any

from fastapi import Body, Response
from pydantic import Field, JsonValue, model_validator

from app.api.csv_answers import DownloadDep, also_as_files
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AccessDep, AmongDep, ContextDep, IdInPath, SubstationDep
from app.api.rights import needs
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.access import Access
from app.domain.errors import SubstationInUse, UnitInUse, UnknownSubstation
from app.domain.substation import Substation
from app.domain.substation_settings import READ_ONLY, SubstationSettings
from app.readers.substations.rows import COLUMNS
from app.services.network import exporting, substations

router = new_router("Substations")

SETTINGS = {"timezone": "Europe/London", "unit": "MW", "name": "Example", "country": "GB", "upper_limit": 6.0}
EXAMPLE = (
    {"id": "example"}
    | SubstationSettings.model_validate(SETTINGS).model_dump()
    | {"load_start": "2025-06-01T00:00:00Z", "load_end": "2026-06-01T10:00:00Z", "trained_at": "2026-06-01T01:00:04Z"}
    | {"training_error": None, "weather_fetched_at": None, "weather_error": None, "uses_shared_weather": False}
)


class _Identified(Answer):
    id: str


class SubstationOut(SubstationSettings, _Identified):
    model_config = example(EXAMPLE)

    load_start: Moment | None = Field(description="The start of the first stored reading.")
    load_end: Moment | None = Field(description="The end of the last stored reading.")
    trained_at: Moment | None = Field(
        description="When the last training on the whole history began, even if it failed."
    )
    training_error: str | None = Field(description="Why that training failed, if it did.")
    weather_fetched_at: Moment | None = Field(
        description="When a weather forecast was last fetched from the `weather_source`."
    )
    weather_error: str | None = Field(description="Why the last attempt to fetch weather failed, if it did.")
    uses_shared_weather: bool = Field(
        description="Whether it uses another substation's weather, even if your key cannot see `same_weather_as`."
    )

    @classmethod
    def of(cls, substation: Substation, access: Access) -> "SubstationOut":
        state = {name: getattr(substation, name) for name in READ_ONLY}
        return cls.model_construct(**dict(substation.settings.seen_by(access.substations)), **state)


class SubstationIn(SubstationSettings):
    """The settings of a substation. The read-only fields of a response may be sent back, and are ignored."""

    model_config = example(SETTINGS)

    @model_validator(mode="before")
    @classmethod
    def _without_read_only(cls, body: object) -> object:
        return _writable(body) if isinstance(body, dict) else body


def _writable(body: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in body.items() if name not in READ_ONLY}


class SubstationPage(Answer):
    model_config = example({"substations": [EXAMPLE], "next_cursor": None})

    substations: list[SubstationOut]
    next_cursor: NextCursor


def _changes_schema(schema: dict[str, Any]) -> None:
    whole = SubstationSettings.model_json_schema()
    fields = whole["properties"]
    fields["seasonal_limits"]["items"] = whole["$defs"]["SeasonalLimit"]  # the document has no `$defs` to refer to
    for field in fields.values():
        field.pop("default", None)
    nullable = {name: {"anyOf": [field, {"type": "null"}]} for name, field in fields.items()}
    schema.update(properties=nullable, additionalProperties=False, examples=[{"upper_limit": 5.5}])


@router.put(
    SUBSTATION, responses=answers(UnitInUse, body=True) | {201: {"model": SubstationOut, "description": "Created"}}
)
@needs("admin")
def put_substation(
    id: IdInPath, settings: SubstationIn, access: AccessDep, context: ContextDep, out: Response
) -> SubstationOut:
    """Creates a substation, or replaces all the settings of an existing one. Stored readings are kept."""
    substation, created = substations.put(context, id, SubstationSettings(**dict(settings)), access.substations)
    out.status_code = 201 if created else 200
    return SubstationOut.of(substation, access)


@router.get(
    "/v1/substations", response_model=SubstationPage, responses=answers(UnknownSubstation) | also_as_files(COLUMNS)
)
@needs("read", for_limited_keys=True)
def list_substations(
    paging: ListPaging, among: AmongDep, access: AccessDep, download: DownloadDep, context: ContextDep
) -> SubstationPage | Response:
    """Lists the substations, ordered by id.

    As CSV or xlsx, the list holds their settings, and can be edited and sent back to `POST /v1/substations`.
    """
    if download:
        return download.of_fleet(exporting.sheet_of(substations.page(context, among=among), access.substations))
    found = substations.page(context, paging.after_id(), paging.limit + 1, among)
    page, cursor = paging.cut(found, lambda each: (each.id,))
    return SubstationPage(substations=[SubstationOut.of(substation, access) for substation in page], next_cursor=cursor)


@router.get(SUBSTATION, responses=answers(UnknownSubstation))
@needs("read")
def get_substation(substation: SubstationDep, access: AccessDep) -> SubstationOut:
    """Returns a substation's settings, the period that its load covers, and the outcome of its last training."""
    return SubstationOut.of(substation, access)


@router.patch(SUBSTATION, responses=answers(UnknownSubstation, UnitInUse, body=True))
@needs("admin")
def patch_substation(
    substation: SubstationDep,
    changes: Annotated[dict[str, JsonValue], Body(json_schema_extra=_changes_schema)],
    access: AccessDep,
    context: ContextDep,
) -> SubstationOut:
    """Changes only the settings that are given. Send `null` to reset a setting to its default."""
    return SubstationOut.of(substations.patch(context, substation, _writable(changes), access.substations), access)


@router.delete(SUBSTATION, status_code=204, responses=answers(UnknownSubstation, SubstationInUse))
@needs("admin")
def delete_substation(substation: SubstationDep, access: AccessDep, context: ContextDep) -> None:
    """Permanently deletes a substation, with its readings, models, forecasts and jobs."""
    substations.delete(context, substation, access.substations)
