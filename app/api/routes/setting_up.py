"""The route that creates and changes many substations at once."""

from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field, JsonValue

from app.api.bodies import Upload
from app.api.parameters import AccessDep, ContextDep
from app.api.rights import needs
from app.api.routing import answers, new_router
from app.api.schemas import Answer, WarningOut, example
from app.domain.errors import InvalidReadings
from app.readers.substations.rows import SheetOptions
from app.services.network import setting_up

router = new_router("Substations")


class ChangeOut(Answer):
    old: JsonValue
    new: JsonValue


class RowOut(Answer):
    row: int = Field(description="The row's number in the sheet, or its place in the JSON list, counted from 1.")
    id: str
    action: Literal["created", "changed", "unchanged"]
    changes: dict[str, ChangeOut] = Field(
        description="The settings that change, by name. For a new substation, those that differ from their defaults."
    )

    @classmethod
    def of(cls, outcome: setting_up.Outcome) -> "RowOut":
        changes = {name: ChangeOut(old=old, new=new) for name, (old, new) in outcome.changes.items()}
        return cls(row=outcome.row, id=outcome.id, action=outcome.action, changes=changes)


class SheetReadAsOut(Answer):
    """How the list was read. A field that does not apply to its format is null or empty."""

    format: Literal["json", "csv", "xlsx"]
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_row: int | None = Field(default=None, description="The number of the row that holds the column names.")
    columns: list[str] = Field(default_factory=list, description="The id, and the settings that have a column.")
    ignored_columns: list[str] = Field(default_factory=list)


class SetUpOut(Answer):
    model_config = example(
        {
            "created": 0,
            "changed": 1,
            "unchanged": 0,
            "dry_run": False,
            "substations": [
                {"row": 1, "id": "east", "action": "changed", "changes": {"upper_limit": {"old": 5.0, "new": 6.0}}}
            ],
            "warnings": [],
            "read_as": SheetReadAsOut(format="json").model_dump(),
        }
    )

    created: int = Field(description="The number of substations that were created, or would be after a dry run.")
    changed: int = Field(description="The number of those that existed, and whose settings change.")
    unchanged: int = Field(description="The number of those that already had these settings.")
    dry_run: bool = Field(description="True if the list was only checked, and nothing was stored.")
    substations: list[RowOut] = Field(description="What each row does, in the order of the list.")
    warnings: list[WarningOut]
    read_as: SheetReadAsOut


@router.post("/v1/substations", responses=answers(InvalidReadings, body=True))
@needs("admin", for_limited_keys=True)
def post_substations(
    options: Annotated[SheetOptions, Query()], content: Upload, access: AccessDep, context: ContextDep
) -> SetUpOut:
    """Creates or changes many substations, from JSON, or from a CSV or xlsx file with a column for each setting.

    A setting that is left out keeps its value, and a blank cell or `null` resets it. A list is JSON in one cell, and a
    row may name a substation that a later row creates. `GET /v1/substations?format=xlsx` gives a sheet to edit.

    Either all the rows are stored, or none are. The error then lists each bad row under `rows`.
    """
    done = setting_up.set_up(context, content, options, access)
    return SetUpOut(
        created=done.count("created"),
        changed=done.count("changed"),
        unchanged=done.count("unchanged"),
        dry_run=done.dry_run,
        substations=list(map(RowOut.of, done.outcomes)),
        warnings=list(map(WarningOut.model_validate, done.warnings)),
        read_as=SheetReadAsOut(**done.read_as),
    )
