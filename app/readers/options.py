"""What a user may say about an upload, and what its substation says where neither user nor file does."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.domain.substation import Text
from app.domain.time import Instant, Time
from app.readers.cells.zones import parse_zone


def _optional(description: str, **rules: Any) -> Any:
    return Field(None, description=description, **rules)


def _check_scale(scale: float) -> float:
    if scale == 0:
        raise ValueError("0 would erase the readings: give a factor such as -1 or 1000")
    return scale


class FileOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    column: Text | None = _optional("The values' column: its name, or a unique part of it.")
    time_column: Text | None = _optional("The times' column, where several disagree.")
    sheet: Text | None = _optional("Of a workbook with several that hold readings.")
    where: Text | None = _optional("Only the rows with that value, as in `zone_id:1`.")
    timezone: Annotated[Text, AfterValidator(parse_zone)] | None = _optional(
        "Of times without an offset: an IANA name, or `UTC+1`. Default: what the file states, else the substation's."
    )
    stamps: Literal["start", "end"] | None = _optional(
        "Which end of its interval a time marks. Default: what the header says, else start."
    )
    unit: Text | None = _optional("Of the values, energy too. Default: what the file states, else the substation's.")
    scale: Annotated[float, AfterValidator(_check_scale)] | None = _optional("A factor for the values, such as -1.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = _optional("Where the dates leave it open.")
    decimal: Literal["point", "comma"] | None = _optional("Where the numbers leave it open.")
    encoding: Text | None = _optional("Default: by the byte-order mark, else UTF-8, else cp1252.")
    dry_run: bool = Field(False, description="Store nothing. Show how the file would be read, and its first rows.")


class LoadOptions(FileOptions):
    interval_minutes: int | None = _optional(
        "The readings' step. Default: the substation's, else inferred.", ge=1, le=60
    )


class WeatherOptions(FileOptions):
    column: Text | None = _optional("Which columns to read, by name or as `temperature:T_air`, with commas between.")
    kind: Literal["observed", "forecast"] | None = _optional("Default: observed for the past, forecast from this hour.")
    issued_at: Time | None = _optional("When a forecast was issued. Default: now.")


@dataclass(frozen=True)
class Defaults:
    timezone: str
    unit: str
    now: Instant
    interval_minutes: int | None = None
    """The step that the request or the substation declares."""
    stored_seconds: int | None = None
    """The step of the substation's last reading."""
