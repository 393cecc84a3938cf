"""Defines the options of an upload, and the substation's defaults for what neither the user nor the file states."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.domain.readings import ReadingsKind
from app.domain.substation_settings import Text
from app.domain.time import Instant, Time
from app.readers.cells.zones import parse_zone


def _optional(description: str, **rules: Any) -> Any:
    return Field(None, description=description, **rules)


def _check_scale(scale: float) -> float:
    if scale == 0:
        raise ValueError("a scale of 0 would erase the readings, so give a factor such as -1 or 1000")
    return scale


class FileOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    column: Text | None = _optional(
        "The column that holds the values. Give its name, a part of the name that no other column has, or its "
        "number, counted from 1."
    )
    time_column: Text | None = _optional(
        "The column that holds the times. It is needed only if several columns hold different times."
    )
    sheet: Text | None = _optional(
        "The name of the sheet to read. It is needed only if several sheets of a workbook hold readings."
    )
    where: Text | None = _optional(
        "Reads only the rows that have a given value in a given column, written as `zone_id:1`. Several values "
        "or columns have commas between them, as in `meter:7,tariff:Day,Night`."
    )
    timezone: Annotated[Text, AfterValidator(parse_zone)] | None = _optional(
        "The time zone of times that have no UTC offset: an IANA name such as `Europe/London`, or an offset such as "
        "`UTC+1`. The default is the zone that the file states, or else the substation's."
    )
    stamps: Literal["start", "end"] | None = _optional(
        "Whether a timestamp marks the start or the end of its interval. The default is what the file's header says, "
        "or else `start`."
    )
    unit: Text | None = _optional(
        "The unit of the values, which may be a unit of energy such as `kWh`. The default is the unit that the file "
        "states, or else the substation's."
    )
    scale: Annotated[float, AfterValidator(_check_scale)] | None = _optional(
        "A factor that every value is multiplied by. For example, -1 reverses the sign."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = _optional(
        "The order of day, month and year. It is needed only if the dates can be read in more than one way."
    )
    decimal: Literal["point", "comma"] | None = _optional(
        "The decimal mark. It is needed only if the numbers can be read in more than one way, as 1,250 can."
    )
    encoding: Text | None = _optional(
        "The text encoding of the file. By default it is taken from the byte-order mark. Without one, UTF-8 is tried "
        "first and then cp1252."
    )
    dry_run: bool = Field(
        False,
        description="If true, nothing is stored. The answer shows how the file would be read, and its first rows.",
    )


class LoadOptions(FileOptions):
    interval_minutes: int | None = _optional(
        "The length of each reading's interval, in minutes. The default is the substation's setting. If it has none, "
        "the length is inferred from the timestamps.",
        ge=1,
        le=60,
    )
    readings: ReadingsKind | None = _optional(
        "What the values are: `means` over intervals, `samples` that each hold until the next, or the readings of a "
        "`cumulative` counter. The default is the substation's setting. If it has none, they are means, or samples "
        "where the times fit no regular grid. With JSON, give this in the query."
    )


class WeatherOptions(FileOptions):
    column: Text | None = _optional(
        "The columns to read, separated by commas. Give each by its name, or as variable and name, such as "
        "`temperature:T_air`."
    )
    kind: Literal["observed", "forecast"] | None = _optional(
        "Whether the weather was observed or is a forecast. By default, past readings are observations, and readings "
        "from the current hour on are a forecast."
    )
    issued_at: Time | None = _optional(
        "The time at which the forecast was issued. The default is the time of the upload."
    )


class DriverOptions(FileOptions):
    unit: Text | None = _optional("A driver's values are stored as they are, so this is ignored. See `scale`.")
    interval_minutes: int | None = _optional(
        "How many minutes each value covers. By default this is inferred from the timestamps, and values without a "
        "regular step each hold until the next.",
        ge=1,
        le=366 * 24 * 60,
    )
    issued_at: Time | None = _optional(
        "The time at which the values became known. Replays and backtests from before it do not see them. By default, "
        "coming values are issued at the time of the upload, and past ones count as having been known ahead."
    )


@dataclass(frozen=True)
class Defaults:
    timezone: str
    unit: str
    now: Instant
    interval_minutes: int | None = None
    """This is the interval that the request or the substation's settings declare."""
    stored_seconds: int | None = None
    """This is the length of the substation's last stored reading."""
    readings: ReadingsKind | None = None
    """This is the kind of readings that the request or the substation's settings declare."""

    @property
    def are_moments(self) -> bool:
        """Whether each reading is declared to be of one moment, so that it has no interval."""
        return self.readings in ("samples", "cumulative")

    def overruled_by(self, options: LoadOptions) -> "Defaults":
        minutes, readings = options.interval_minutes or self.interval_minutes, options.readings or self.readings
        return replace(self, interval_minutes=minutes, readings=readings)
