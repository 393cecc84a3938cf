"""Reads an upload of weather: it converts the units, checks the ranges and tells observations from forecasts."""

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
from app.readers.file_readings import read_file
from app.readers.json_readings import looks_like_json, read_json
from app.readers.options import Defaults, WeatherOptions
from app.readers.parsed import CLOCK_SLACK, ParsedReadings
from app.readers.steps import from_ends
from app.readers.uploaded_file import UploadedFile

OF_THE_HOUR_BEFORE = ("irradiance", "precipitation")
"""Open-Meteo stamps these variables at the end of their interval. Its other variables are instantaneous."""

DOUBTFUL = ("temperature", "dew_point", "wind_speed")
"""These variables can be in the wrong unit and still lie within their range, so a missing unit gets a warning."""

USUAL_QUANTILES = (0.02, 0.98)
"""A refusal suggests another unit if that brings these quantiles into range, so a few outliers do not hide it."""

NO_VALUE = (-999, -9999, -99999, -999.9, 9999, 9999.9)
"""Weather services write these numbers in their files to mean a missing value."""


@dataclass(frozen=True)
class WeatherUpload:
    parsed: ParsedReadings
    """The readings have one column for each of VARIABLES."""
    issued_at: Instant | None
    """This is OBSERVED for observations, and None for a forecast that states no issue time."""


def read_weather(content: bytes, options: WeatherOptions, defaults: Defaults) -> WeatherUpload:
    defaults = _own_step(defaults)
    if not looks_like_json(content):
        return as_observed_or_forecast(
            weather_from_file(UploadedFile(content, options), options, defaults), options, defaults
        )
    parsed, options = read_json(content, tuple(VARIABLES), options)
    parsed = from_ends(parsed, defaults) if options.stamps == "end" else parsed
    return as_observed_or_forecast(checked_weather(in_stored_units(parsed, options)), options, defaults)


def weather_from_file(
    file: UploadedFile, options: WeatherOptions, defaults: Defaults, rows: Integers | None = None
) -> ParsedReadings:
    defaults = _own_step(defaults)
    if file.time_columns.intervals:
        about = f"{options.column or ''} {file.time_columns.intervals[0].name} {file.header.title}"
        variable = next((name for name, means in keywords.WEATHER.items() if means(about)), None)
        if variable is None:
            message = "The file does not say which weather variable it holds. Set column, as in column=temperature."
            raise Ambiguous(message, "column", VARIABLES)
        return checked_weather(
            in_stored_units(read_file(file, {variable: file.time_columns.intervals}, defaults, rows), options)
        )
    chosen = value_columns.weather_columns(file.header, file.candidates, options.column)
    parsed = in_stored_units(
        read_file(file, {name: [column] for name, column in chosen.items()}, defaults, rows), options
    )
    if "utc offset seconds" in file.header.above or any("shortwave_radiation" in each.name for each in chosen.values()):
        parsed = parsed if options.stamps else shift_totals_to_start(parsed)
    unknown = [
        each
        for each in file.candidates
        if each not in chosen.values()
        and not keywords.LOAD(each.name)
        and not units.electric_unit_in(each.name)
        and not keywords.SERIES(each.name)
    ]
    if unknown:
        message = (
            f"These columns were not recognised as weather, and were ignored: {listed(unknown)}. To store one, say "
            "what it holds, as in column=humidity:RH."
        )
        parsed = parsed.with_warning("ignored_columns", message)
    return checked_weather(parsed)


def _own_step(defaults: Defaults) -> Defaults:
    """Drops the load meter's interval from the defaults, because it says nothing about the weather's."""
    return replace(defaults, interval_minutes=None, stored_seconds=None)


def split_at_the_present(parsed: ParsedReadings, defaults: Defaults) -> list[WeatherUpload]:
    """Treats the readings before the current hour as observations, and the rest as a forecast."""
    past = parsed.time < floor_hour(defaults.now, "UTC")
    return [
        upload
        for upload in (WeatherUpload(parsed[past], OBSERVED), WeatherUpload(parsed[~past], None))
        if len(upload.parsed)
    ]


def shift_totals_to_start(parsed: ParsedReadings) -> ParsedReadings:
    """Moves the variables in OF_THE_HOUR_BEFORE back by one step, to the start of the interval that they cover."""
    moved = np.isin(parsed.fields, OF_THE_HOUR_BEFORE)
    both = parsed[np.tile(np.arange(len(parsed)), 2)]
    both.time[len(parsed) :] -= parsed.usual_step
    both.values[: len(parsed), moved] = both.values[len(parsed) :, ~moved] = np.nan
    return both


def as_observed_or_forecast(parsed: ParsedReadings, options: WeatherOptions, defaults: Defaults) -> WeatherUpload:
    if options.issued_at is not None:
        if options.kind == "observed":
            raise InvalidReadings(
                "issued_at applies only to forecasts, but kind is 'observed'. Leave one of the two out."
            )
        if options.issued_at > defaults.now + CLOCK_SLACK:
            raise InvalidReadings(f"issued_at {iso(options.issued_at)} is in the future. Correct it, or leave it out.")
        return WeatherUpload(parsed, options.issued_at)
    if (options.kind or _kind_of(parsed, defaults)) == "forecast":
        return WeatherUpload(parsed, None)
    parsed.refuse_future(
        defaults.now, "Weather in the future cannot have been observed, so send it with kind=forecast."
    )
    return WeatherUpload(parsed, OBSERVED)


def _kind_of(parsed: ParsedReadings, defaults: Defaults) -> str:
    if (parsed.time >= min(floor_hour(defaults.now, defaults.timezone), floor_hour(defaults.now, "UTC"))).all():
        return "forecast"
    if (parsed.time <= defaults.now).all():
        return "observed"
    raise Ambiguous(
        f"The readings run from {iso(parsed.time[0])} to {iso(parsed.time[-1])}, so they cover both the past and the "
        "future. Set kind to 'forecast', or send the past as 'observed' and the rest as 'forecast'.",
        "kind",
        ["forecast"],
    )


def in_stored_units(parsed: ParsedReadings, options: WeatherOptions) -> ParsedReadings:
    """Converts the values to the units in which weather is stored, with one column for each of VARIABLES."""
    values, taken = np.full((len(parsed), len(VARIABLES)), np.nan), {}
    told = {
        name: units.weather_unit_in(unit, name)
        for unit in (options.unit or "").split(",")
        for name in parsed.fields
        if units.weather_unit_in(unit, name)
    }
    if options.unit and not told:
        choices = ", ".join(dict.fromkeys(unit for name in parsed.fields for unit in units.WEATHER[name]))
        raise InvalidReadings(
            f"unit: {options.unit!r} is not a unit of any weather variable in this upload. Use one of {choices}."
        )
    for name, given, places in zip(
        parsed.fields, parsed.values.T, parsed.unit_texts or [()] * len(parsed.fields), strict=True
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
            message = (
                f"The column {places[0]!r:.80} states no unit, so it was read as {taken[name]}. If that is wrong, set "
                "unit."
            )
            parsed = parsed.with_warning("unit_assumed", message)
        conversion = units.WEATHER[name][taken[name]]
        hours = parsed.usual_step / HOUR if conversion.accumulated else 1
        given = np.where(np.isin(given, NO_VALUE if places else ()), np.nan, given)
        with np.errstate(over="ignore"):
            given = given * (options.scale or tenths) * conversion.factor / hours
        values[:, list(VARIABLES).index(name)] = np.round(np.clip(given + conversion.offset, -1e12, 1e12), 10)
    return replace(parsed, fields=tuple(VARIABLES), values=values, read_as=parsed.read_as | {"units": taken})


def checked_weather(parsed: ParsedReadings) -> ParsedReadings:
    """Drops empty rows and sorts the rest. A value just outside its range is clipped, and one far outside refused."""
    parsed = parsed[parsed.has_value]
    for values, (name, variable) in zip(parsed.values.T, VARIABLES.items(), strict=True):
        wild = (values < variable.lowest - variable.slack) | (values > variable.highest + variable.slack)
        advice = (
            (
                f"is outside the possible range of {variable.lowest} to {variable.highest} {variable.unit}. "
                f"{_remedy(name, values)}"
            )
            if wild.any()
            else ""
        )
        parsed.refuse(wild, lambda i: f"{name} {values[i]:g} {advice}")  # noqa: B023
    lowest, highest = np.array([(variable.lowest, variable.highest) for variable in VARIABLES.values()]).T
    strays = int(((parsed.values < lowest) | (parsed.values > highest)).sum())
    clipped = Notice(
        "clipped_values",
        "Values just outside their possible range were set to the nearest limit. This affects "
        f"{counted(strays, 'value')}.",
    )
    warnings = (*parsed.warnings, clipped) if strays else parsed.warnings
    return replace(
        parsed, values=np.clip(parsed.values, lowest, highest) if strays else parsed.values, warnings=warnings
    ).in_order()


def _remedy(name: str, values: Vector) -> str:
    variable, usual = VARIABLES[name], np.nanquantile(values, USUAL_QUANTILES)
    for unit, conversion in units.WEATHER[name].items():
        low, high = usual * conversion.factor + conversion.offset
        if variable.lowest <= low and high <= variable.highest:
            if unit == variable.unit:
                break
            return f"The values look like {unit}{' (kelvin)' * (unit == 'K')}. If they are, set unit={unit}."
    return "Correct it, or leave it out."
