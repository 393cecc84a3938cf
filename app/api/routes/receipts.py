"""The answer to an upload."""

from typing import Any, Literal

from pydantic import Field

from app.api.schemas import Answer, Moment, WarningOut, example

EXAMPLE: dict[str, Any] = {
    "stored": 96,
    "found": 96,
    "changed": 96,
    "start": "2026-06-01T00:00:00Z",
    "end": "2026-06-02T00:00:00Z",
    "warnings": [],
    "dry_run": False,
    "preview": [],
}


class ReadAsOut(Answer):
    """What the upload was taken to be. Null where it does not apply."""

    format: Literal["json", "csv", "xlsx"]
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    header_row: int | None = None
    layout: Literal["long", "wide"] | None = Field(None, description="`wide` has a row a day.")
    time_columns: list[str] = Field(default_factory=list)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = Field(None, description="Of the times that had no offset.")
    stamps: Literal["start", "end"] | None = None
    interval_minutes: float | None = None
    columns: dict[str, str] = Field({}, description="The column that each field was read from.")
    units: dict[str, str] = Field(description="Of each field, as written. Values are stored in ours.")
    ignored_columns: list[str] = Field(default_factory=list)
    kind: Literal["observed", "forecast"] | None = Field(None, description="Of weather.")


EXAMPLE["read_as"] = ReadAsOut(format="json", units={"load": "MW"}, interval_minutes=15).model_dump()


class ReceiptOut(Answer):
    model_config = example(EXAMPLE)

    stored: int = Field(description="Readings of this request that are now in the database. 0 in a dry run.")
    found: int = Field(description="Readings with a value that it holds.")
    changed: int = Field(description="Of those stored, the ones that were new or had another value.")
    start: Moment | None
    end: Moment | None = Field(description="The end of the last reading's interval.")
    warnings: list[WarningOut]
    read_as: ReadAsOut
    dry_run: bool
    preview: list[dict[str, Any]] = Field(description="In a dry run, the first readings as they would be stored.")
