"""Defines a list of substations as it was read, before its settings are checked, and the options for reading it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.domain.errors import Notice
from app.domain.substation_settings import SubstationSettings, Text
from app.readers.options import FileOptions

COLUMNS = ("id", *SubstationSettings.model_fields)

MOST_SUBSTATIONS = 20_000
"""One transaction stores them all, and one query names them all. SQLite takes 32,766 values in a query."""


class SheetOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    dry_run: bool = Field(False, description="If true, nothing is stored. The answer shows what would change.")
    ignore: str | None = Field(
        None,
        max_length=5000,
        description="The columns that hold no setting and are to be left out, with commas between.",
    )
    sheet: Text | None = Field(
        None, description="The name of the sheet to read. It is needed only if several sheets list substations."
    )
    decimal: Literal["point", "comma"] | None = FileOptions.model_fields["decimal"]  # type: ignore[assignment]
    encoding: Text | None = FileOptions.model_fields["encoding"]  # type: ignore[assignment]


@dataclass(frozen=True)
class SettingsRow:
    number: int
    """Its number as users count it, from 1."""
    id: str | None
    settings: dict[str, Any]
    """The settings that the row gives. None resets a setting to its default."""
    faults: tuple[str, ...] = ()
    """Why parts of it could not be read. Those parts are not among the `settings`."""


@dataclass(frozen=True)
class SubstationList:
    rows: list[SettingsRow]
    read_as: dict[str, Any] = field(default_factory=lambda: {"format": "json"})
    warnings: tuple[Notice, ...] = ()

    @property
    def is_sheet(self) -> bool:
        return bool(self.read_as["format"] != "json")
