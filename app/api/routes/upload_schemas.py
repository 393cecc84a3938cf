"""The schemas of the response to an upload."""

from typing import Any, Literal

from pydantic import Field

from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.readings import ReadingsKind

EXAMPLE: dict[str, Any] = {
    "stored": 96,
    "found": 96,
    "changed": 96,
    "start": "2026-06-01T00:00:00Z",
    "end": "2026-06-02T00:00:00Z",
    "warnings": [],
    "dry_run": False,
    "preview": [],
    "plot": None,
}


class ReadAsOut(Answer):
    """How the upload was interpreted. A field that does not apply to this upload is null."""

    format: Literal["json", "csv", "xlsx"]
    encoding: str | None = None
    separator: str | None = Field(default=None, description="The character that separates the columns.")
    decimal: Literal["point", "comma"] | None = Field(default=None, description="The decimal separator.")
    sheet: str | None = None
    header_row: int | None = Field(default=None, description="The number of the row that holds the column names.")
    layout: Literal["long", "wide"] | None = Field(
        None, description="A `long` file has one row per timestamp. A `wide` file has one row per day."
    )
    time_columns: list[str] = Field(default_factory=list)
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in the dates."
    )
    timezone: str | None = Field(None, description="The time zone that was used for timestamps without a UTC offset.")
    stamps: Literal["start", "end"] | None = Field(
        default=None, description="Whether the timestamps were taken to mark the start or the end of their interval."
    )
    readings: ReadingsKind | None = Field(
        default=None, description="For load, whether the values were taken as means, as samples or as a counter."
    )
    interval_minutes: float | None = Field(
        default=None, description="The usual number of minutes that a reading covers."
    )
    columns: dict[str, str] = Field({}, description="The column that each field was read from.")
    units: dict[str, str] = Field(
        description=(
            "The unit of each field in the upload. Load is converted to the substation's unit, and weather to the "
            "API's units."
        )
    )
    ignored_columns: list[str] = Field(default_factory=list)
    kind: Literal["observed", "forecast"] | None = Field(
        None, description="For weather, whether it was taken as observed or as a forecast."
    )


EXAMPLE["read_as"] = ReadAsOut(format="json", units={"load": "MW"}, interval_minutes=15).model_dump()


class PlotSeriesOut(Answer):
    name: str = Field(description="`load`, or the name of a weather variable.")
    sent: list[float | None] = Field(description="The upload's mean in each interval, or null where it has none.")
    stored: list[float | None] = Field(description="The mean of what is already stored, in the same intervals.")


class PlotOut(Answer):
    start: Moment = Field(description="The start of the first interval.")
    interval_minutes: int = Field(description="The length of each interval: an hour, or whole days if there are many.")
    series: list[PlotSeriesOut]


class ReceiptOut(Answer):
    model_config = example(EXAMPLE)

    stored: int = Field(
        description="The number of this request's readings that are now in the database. It is 0 in a dry run."
    )
    found: int = Field(description="The number of readings in the request that have a value.")
    changed: int = Field(description="The number of stored readings that were new or replaced a different value.")
    start: Moment | None = Field(description="The start of the first reading's interval.")
    end: Moment | None = Field(description="The end of the last reading's interval.")
    warnings: list[WarningOut]
    read_as: ReadAsOut
    dry_run: bool = Field(description="True if the upload was only checked, and nothing was stored.")
    preview: list[dict[str, Any]] = Field(description="In a dry run, the first readings as they would be stored.")
    plot: PlotOut | None = Field(description="In a dry run, the upload beside the stored series around it.")
