"""Imports a file of load, weather or both, for one substation or many, and creates the substations that are new."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from app.domain.arrays import Integers
from app.domain.errors import InvalidReadings, InvalidRequest, InvalidWeather, UnknownSubstation
from app.domain.substation import Substation
from app.domain.substation_settings import check_id
from app.readers.cells.units import electric_unit_in
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import Column, listed
from app.readers.json_readings import OWNER, looks_like_json
from app.readers.load import load_from_file, read_load
from app.readers.options import Defaults, LoadOptions, WeatherOptions
from app.readers.parsed import ParsedReadings
from app.readers.uploaded_file import UploadedFile
from app.readers.weather import (
    WeatherUpload,
    as_observed_or_forecast,
    downloaded_weather,
    read_weather,
    split_at_the_present,
    weather_from_file,
)
from app.services.context import Context
from app.services.ingest import uploads
from app.services.network import substations

Contents = tuple[ParsedReadings | None, list[WeatherUpload]]


@dataclass(frozen=True)
class Import:
    load: LoadOptions
    weather: WeatherOptions
    settings: dict[str, Any]
    """New substations are created with these settings."""
    substation_column: str | None = None
    each_column: bool = False


@dataclass(frozen=True)
class Part:
    """The part of a file that belongs to one substation."""

    id: str
    read: Callable[[Defaults], Contents]


def parts_of(content: bytes, id: str | None, file_name: str, how: Import) -> list[Part]:
    """Splits a file by substation. If it holds only one and no id is given, the id is taken from the file's name."""
    if looks_like_json(content):
        return [Part(id or as_id(file_name), partial(_from_json, content, how))]
    file = UploadedFile(content, how.load)
    if how.each_column:
        columns = value_columns.load_candidates(file.candidates)
        parts = [Part(as_id(column.name), partial(_from_file, file, how, None, column)) for column in columns]
    elif split := how.substation_column or (
        not id and any(each.name == OWNER for each in file.header.columns) and OWNER
    ):
        groups = file.rows_by_substation(file.header.named(split, "--substation-column"))
        parts = [Part(as_id(name), partial(_from_file, file, how, rows, None)) for name, rows in groups.items()]
    else:
        return [Part(id or as_id(file_name), partial(_from_file, file, how, None, None))]
    if len({part.id for part in parts}) < len(parts):
        raise InvalidReadings("Two substations in the file would get the same id. Rename one of them.")
    return parts


def as_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "-", name).strip("._-")[:64]


def store(context: Context, part: Part, how: Import) -> list[uploads.Receipt]:
    """Stores one part. If anything in it is refused, nothing is stored and no substation is created."""
    try:
        substation = substations.get(context, check_id(part.id))
    except ValueError as error:
        raise InvalidRequest(f"{error}. Give a valid id with --substation.") from None
    except UnknownSubstation:
        return _store_new(context, part, how)
    _check_agrees(substation, how)
    load, weather = part.read(uploads.defaults_for(context, substation))
    if substation.uses_shared_weather and weather and load is not None and not how.weather.column:
        load, weather = uploads.with_weather_left_out(load), []
    return uploads.store(context, substation, load, weather, dry_run=how.load.dry_run)


def _store_new(context: Context, part: Part, how: Import) -> list[uploads.Receipt]:
    if not (how.settings.get("timezone") and how.settings.get("unit")):
        raise InvalidRequest(f"The substation '{part.id}' is new. Give its --timezone and --unit to create it.")
    settings, now = substations.settings_from(how.settings), context.clock()
    load, weather = part.read(Defaults(settings.timezone, settings.unit, now, None, None))
    with context.database.write() as connection:
        substation, _ = substations.ensure(connection, part.id, settings)
        _check_agrees(substation, how)  # another process may have made it meanwhile
        receipts = uploads.put(connection, substation, load, weather, now, dry_run=how.load.dry_run)
        if how.load.dry_run:
            connection.rollback()
        return receipts


def _check_agrees(substation: Substation, how: Import) -> None:
    remedies = {
        "timezone": "If the file uses another time zone, give it with --file-timezone",
        "unit": "If the file uses another unit, give it with --file-unit",
    }
    for name, given in how.settings.items():
        if given and str(given).lower() != str(own := getattr(substation.settings, name)).lower():
            flag = name.replace("_", "-")
            raise InvalidRequest(
                f"The substation '{substation.id}' already exists with the {name} {own}. "
                f"{remedies.get(name, f'Leave --{flag} out')}."
            )


def _from_json(content: bytes, how: Import, defaults: Defaults) -> Contents:
    if b'"load"' in content.replace(b"\x00", b""):
        return read_load(content, how.load, defaults), []
    with _reading_weather():
        return None, [read_weather(content, how.weather, defaults)]


def _from_file(
    file: UploadedFile, how: Import, rows: Integers | None, column: Column | None, defaults: Defaults
) -> Contents:
    has_weather = how.weather.column or any(map(value_columns.variable_of, file.candidates))
    has_load = not has_weather or how.load.column or column or _holds_load_beside_weather(file, how, defaults)
    load = load_from_file(file, how.load, defaults, rows, column) if has_load else None
    if not has_weather:
        return load, []
    options = how.weather if load else how.weather.model_copy(update={"scale": how.load.scale})
    with _reading_weather():
        if downloaded := downloaded_weather(file, options, defaults, rows):
            return load, [downloaded]
        parsed, earlier = weather_from_file(file, options, defaults, rows)
        if parsed is None:
            return load, earlier
        parsed = replace(
            parsed, warnings=tuple(each for each in parsed.warnings if not load or each.code != "ignored_columns")
        )
        if options.kind or options.issued_at:
            return load, [as_observed_or_forecast(parsed, options, defaults), *earlier]
    return load, split_at_the_present(parsed, defaults) + earlier


@contextmanager
def _reading_weather() -> Iterator[None]:
    try:
        yield
    except InvalidReadings as fault:
        raise InvalidWeather(str(fault)) from fault


def _holds_load_beside_weather(file: UploadedFile, how: Import, defaults: Defaults) -> bool:
    others = value_columns.load_candidates(file.candidates)
    if any(keywords.LOAD(each.name) or electric_unit_in(each.name) for each in others):
        return True
    if how.weather.column or not others:
        return False
    if len(file.candidates) > 2 and (defaults.stored_seconds is None or file.candidates[0] in others):
        raise InvalidReadings(
            f"Besides weather, the file has {listed(others)}. If that is the load, name it with --column. If the file "
            "holds only weather, name one of its weather columns with --weather-column."
        )
    return len(file.candidates) == 2
