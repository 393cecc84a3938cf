"""The bytes of an upload, with its options, as checked weather."""

import re
from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.errors import Ambiguous, InvalidReadings, Notice, counted
from app.domain.time import HOUR, Instant, floor_hour, iso
from app.domain.weather import OBSERVED, VARIABLES
from app.readers.cells import units
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import listed
from app.readers.json_readings import looks_like_json, read_json
from app.readers.load import CLOCK_SLACK, from_ends, refuse_future
from app.readers.options import Defaults, WeatherOptions
from app.readers.parsed import Table
from app.readers.uploaded_file import Document

OF_THE_HOUR_BEFORE = ("irradiance", "precipitation")
"""Open-Meteo stamps these at the end of their interval, and all else at its instant."""

DOUBTFUL = ("temperature", "dew_point", "wind_speed")
"""In another unit, these can still lie within their range."""

NO_VALUE = (-999, -9999, -99999, -999.9, 9999, 9999.9)
"""What weather services' files have for a missing value."""


@dataclass(frozen=True)
class WeatherUpload:
    table: Table
    """With a column for each of VARIABLES."""
    issued_at: Instant | None
    """OBSERVED for observations, and None for a forecast that states no issue time."""


def read_weather(content: bytes, options: WeatherOptions, defaults: Defaults) -> WeatherUpload:
    defaults = _own_step(defaults)
    if not looks_like_json(content):
        return of_one_kind(weather_of(Document(content, options), options, defaults), options, defaults)
    table, options = read_json(content, tuple(VARIABLES), options)
    table = from_ends(table, defaults) if options.stamps == "end" else table
    return of_one_kind(checked(converted(table, options)), options, defaults)


def weather_of(document: Document, options: WeatherOptions, defaults: Defaults, rows: Integers | None = None) -> Table:
    defaults = _own_step(defaults)
    if document.times.intervals:
        about = f"{options.column or ''} {document.times.intervals[0].name} {document.layout.title}"
        variable = next((name for name, means in keywords.WEATHER.items() if means(about)), None)
        if variable is None:
            message = "The file does not say which weather it holds. Set column, as in column=temperature."
            raise Ambiguous(message, "column", VARIABLES)
        return checked(converted(document.table({variable: document.times.intervals}, defaults, rows), options))
    chosen = value_columns.weather_columns(document.layout, document.candidates, options.column)
    table = converted(document.table({name: [column] for name, column in chosen.items()}, defaults, rows), options)
    if "utc offset seconds" in document.layout.above or any(
        "shortwave_radiation" in each.name for each in chosen.values()
    ):
        table = table if options.stamps else shifted_back(table)
    unknown = [
        each
        for each in document.candidates
        if each not in chosen.values()
        and not keywords.LOAD(each.name)
        and not units.electric_unit_in(each.name)
        and not keywords.SERIES(each.name)
    ]
    if unknown:
        message = f"Not taken for weather: {listed(unknown)}. To store one, name it as in column=humidity:RH."
        table = replace(table, warnings=(*table.warnings, Notice("ignored_columns", message)))
    return checked(table)


def _own_step(defaults: Defaults) -> Defaults:
    """The meter's step is not the weather's."""
    return replace(defaults, interval_minutes=None, stored_seconds=None)


def split_at_the_present(table: Table, defaults: Defaults) -> list[WeatherUpload]:
    past = table.time < floor_hour(defaults.now, "UTC")
    return [
        upload
        for upload in (WeatherUpload(table[past], OBSERVED), WeatherUpload(table[~past], None))
        if len(upload.table)
    ]


def shifted_back(table: Table) -> Table:
    moved = np.isin(table.fields, OF_THE_HOUR_BEFORE)
    both = table[np.tile(np.arange(len(table)), 2)]
    both.time[len(table) :] -= table.usual_step
    both.values[: len(table), moved] = both.values[len(table) :, ~moved] = np.nan
    return both


def of_one_kind(table: Table, options: WeatherOptions, defaults: Defaults) -> WeatherUpload:
    if options.issued_at is not None:
        if options.kind == "observed":
            raise InvalidReadings("issued_at is for forecasts, but kind is 'observed'. Leave one of them out.")
        if options.issued_at > defaults.now + CLOCK_SLACK:
            raise InvalidReadings(f"issued_at {iso(options.issued_at)} is in the future. Correct it, or leave it out.")
        return WeatherUpload(table, options.issued_at)
    if (options.kind or _kind_of(table, defaults)) == "forecast":
        return WeatherUpload(table, None)
    refuse_future(table, defaults, "It cannot have been observed: send it with kind=forecast.")
    return WeatherUpload(table, OBSERVED)


def _kind_of(table: Table, defaults: Defaults) -> str:
    if (table.time >= min(floor_hour(defaults.now, defaults.timezone), floor_hour(defaults.now, "UTC"))).all():
        return "forecast"
    if (table.time <= defaults.now).all():
        return "observed"
    raise Ambiguous(
        f"The readings run from {iso(table.time[0])} to {iso(table.time[-1])}, across the present. Set kind to "
        "'forecast', or send the past as 'observed' and the rest as 'forecast'.",
        "kind",
        ["forecast"],
    )


def converted(table: Table, options: WeatherOptions) -> Table:
    """In our units, with a column for each of VARIABLES."""
    values, taken = np.full((len(table), len(VARIABLES)), np.nan), {}
    told = {
        name: units.weather_unit_in(unit, name)
        for unit in (options.unit or "").split(",")
        for name in table.fields
        if units.weather_unit_in(unit, name)
    }
    if options.unit and not told:
        choices = ", ".join(dict.fromkeys(unit for name in table.fields for unit in units.WEATHER[name]))
        raise InvalidReadings(f"unit: {options.unit!r} fits none of this weather. Use one of {choices}.")
    for name, given, places in zip(
        table.fields, table.values.T, table.unit_texts or [()] * len(table.fields), strict=True
    ):
        if np.isnan(given).all():
            continue
        written = next(filter(None, (units.weather_unit_in(text, name) for text in places[:-1])), None)
        taken[name] = told.get(name) or written or VARIABLES[name].unit
        tenths = 0.1 if not options.scale and any(re.search(r"\b0[.,]1\b", text) for text in places[:-1]) else 1
        if (
            name in DOUBTFUL
            and places
            and name not in told
            and not written
            and keywords.words_of(places[0]) != keywords.words_of(name)
        ):
            message = f"{places[0]!r:.80} states no unit, and was taken as {taken[name]}. If it has another, set unit."
            table = replace(table, warnings=(*table.warnings, Notice("unit_assumed", message)))
        conversion = units.WEATHER[name][taken[name]]
        hours = table.usual_step / HOUR if conversion.accumulated else 1
        given = np.where(np.isin(given, NO_VALUE if places else ()), np.nan, given)
        with np.errstate(over="ignore"):
            given = given * (options.scale or tenths) * conversion.factor / hours
        values[:, list(VARIABLES).index(name)] = np.round(np.clip(given + conversion.offset, -1e12, 1e12), 10)
    return replace(table, fields=tuple(VARIABLES), values=values, described=table.described | {"units": taken})


def checked(table: Table) -> Table:
    """In order, without empty rows, and within each variable's range."""
    table = table[table.has_value]
    for values, (name, variable) in zip(table.values.T, VARIABLES.items(), strict=True):
        wild = (values < variable.lowest - variable.slack) | (values > variable.highest + variable.slack)
        advice = (
            f"is outside {variable.lowest} to {variable.highest} {variable.unit}. {_remedy(name, values)}"
            if wild.any()
            else ""
        )
        table.refuse(wild, lambda i: f"{name} {values[i]:g} {advice}")  # noqa: B023
    lowest, highest = np.array([(variable.lowest, variable.highest) for variable in VARIABLES.values()]).T
    strays = int(((table.values < lowest) | (table.values > highest)).sum())
    clipped = Notice(
        "clipped_values", f"Just outside the range, and set to its nearest end: {counted(strays, 'value')}."
    )
    warnings = (*table.warnings, clipped) if strays else table.warnings
    return replace(
        table, values=np.clip(table.values, lowest, highest) if strays else table.values, warnings=warnings
    ).in_order()


def _remedy(name: str, values: Vector) -> str:
    variable, usual = VARIABLES[name], np.nanquantile(values, [0.02, 0.98])
    for unit, conversion in units.WEATHER[name].items():
        low, high = usual * conversion.factor + conversion.offset
        if variable.lowest <= low and high <= variable.highest:
            if unit == variable.unit:
                break
            return f"It looks like {unit}{' (kelvin)' * (unit == 'K')}: if so, set unit={unit}."
    return "Correct it, or leave it out."
