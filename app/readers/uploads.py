"""The bytes of an upload, with its options, as checked readings."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from app.domain.errors import InvalidReadings, Notice, counted, describe_faults
from app.domain.time import HOUR, Instant, Time, floor_hour, iso
from app.domain.weather import OBSERVED, VARIABLES
from app.readers.json_readings import looks_like_json, read_json
from app.readers.plain_csv import read_csv
from app.readers.table import Table

LARGEST_LOAD = 1e15
CLOCK_SLACK = HOUR
"""How far ahead of this machine's clock a measurement may be stamped."""


class LoadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    interval_minutes: int | None = Field(
        None, ge=1, le=60, description="The step of the readings. Default: the substation's, else inferred."
    )


class WeatherOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    kind: Literal["observed", "forecast"] | None = Field(
        None, description="Default: observed for the past, and forecast from this hour on."
    )
    issued_at: Time | None = Field(None, description="When a forecast was issued. Default: now.")


Options = TypeVar("Options", LoadOptions, WeatherOptions)


@dataclass(frozen=True)
class WeatherUpload:
    table: Table
    issued_at: Instant | None
    """OBSERVED for observations, and None for a forecast that states no issue time."""


def read_load(content: bytes, options: LoadOptions, timezone: str, now: Instant) -> tuple[Table, LoadOptions]:
    table, options = _read(content, ("load",), options, timezone)
    load = table.values[:, 0]
    table.refuse(
        np.abs(load) > LARGEST_LOAD, lambda i: f"a load of {load[i]:.3g} cannot be. Correct it or leave it out."
    )
    _refuse_future(table, now, "Load is what was measured: check the date and the time zone.")
    return table, options


def read_weather(content: bytes, options: WeatherOptions, timezone: str, now: Instant) -> WeatherUpload:
    table, options = _read(content, tuple(VARIABLES), options, timezone)
    table = _within_range(table[table.has_value])
    if options.issued_at is not None:
        if options.kind == "observed":
            raise InvalidReadings("issued_at is for forecasts, but kind is 'observed'. Leave one of them out.")
        if options.issued_at > now + CLOCK_SLACK:
            raise InvalidReadings(f"issued_at {iso(options.issued_at)} is in the future. Correct it, or leave it out.")
        return WeatherUpload(table, options.issued_at)
    if (options.kind or _kind_of(table, timezone, now)) == "forecast":
        return WeatherUpload(table, None)
    _refuse_future(table, now, "It cannot have been observed: send it with kind=forecast.")
    return WeatherUpload(table, OBSERVED)


def _read(content: bytes, fields: tuple[str, ...], options: Options, timezone: str) -> tuple[Table, Options]:
    if not content.strip():
        raise InvalidReadings("The body is empty. Send JSON or a CSV file: with curl, --data-binary @file.csv.")
    if not looks_like_json(content):
        return read_csv(content, fields, timezone).in_order(), options
    table, stated = read_json(content, fields, type(options).model_fields)
    return table.in_order(), _merged(options, stated)


def _merged(options: Options, stated: dict[str, Any]) -> Options:
    try:
        in_body = type(options).model_validate(stated, strict=True)
    except ValidationError as error:
        raise InvalidReadings(describe_faults(error.errors())) from None
    given = {name: value for name, value in in_body if value is not None}
    for name, value in given.items():
        if getattr(options, name) not in (None, value):
            raise InvalidReadings(f"{name} differs between the body and the query. Give it once.")
    return options.model_copy(update=given)


def _refuse_future(table: Table, now: Instant, remedy: str) -> None:
    ahead = (table.time > now + CLOCK_SLACK) & table.has_value
    table.refuse(ahead, lambda i: f"{iso(table.time[i])} is in the future, as it is now {iso(now)}. {remedy}")


def _kind_of(table: Table, timezone: str, now: Instant) -> str:
    if (table.time >= min(floor_hour(now, timezone), floor_hour(now, "UTC"))).all():
        return "forecast"
    if (table.time <= now).all():
        return "observed"
    raise InvalidReadings(
        f"The readings run from {iso(table.time[0])} to {iso(table.time[-1])}, across the present. Set kind to "
        "'forecast', or send the past as 'observed' and the rest as 'forecast'."
    )


def _within_range(table: Table) -> Table:
    for values, (name, variable) in zip(table.values.T, VARIABLES.items(), strict=True):
        wild = (values < variable.lowest - variable.slack) | (values > variable.highest + variable.slack)
        bounds = f"{variable.lowest} to {variable.highest} {variable.unit}"
        table.refuse(
            wild,
            lambda i: f"{name} {values[i]:g} is outside {bounds}. Convert it, or send null.",  # noqa: B023
        )
    lowest, highest = np.array([(variable.lowest, variable.highest) for variable in VARIABLES.values()]).T
    strays = int(((table.values < lowest) | (table.values > highest)).sum())
    clipped = Notice("clipped", f"Just outside the range, and set to its nearest end: {counted(strays, 'value')}.")
    warnings = (*table.warnings, clipped) if strays else table.warnings
    return replace(table, values=np.clip(table.values, lowest, highest), warnings=warnings)
