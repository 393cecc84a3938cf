"""Reads an upload of weather: it finds the variables, and tells observations from forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Integers
from app.domain.errors import Ambiguous, InvalidReadings, Notice, counted
from app.domain.time import DAY, Instant, floor_hour, iso
from app.domain.weather import OBSERVED, VARIABLES
from app.readers.cells import units
from app.readers.columns import keywords
from app.readers.columns.header import Column, listed
from app.readers.columns.weather_columns import weather_columns
from app.readers.file_readings import read_file
from app.readers.json_readings import looks_like_json, read_json
from app.readers.options import Defaults, WeatherOptions
from app.readers.parsed import ParsedReadings, check_issue
from app.readers.steps import from_ends
from app.readers.uploaded_file import UploadedFile
from app.readers.weather_issues import issues_in
from app.readers.weather_values import checked_weather, in_stored_units

OF_THE_HOUR_BEFORE = ("irradiance", "precipitation")
"""Open-Meteo stamps these variables at the end of their interval. Its other variables are instantaneous."""


@dataclass(frozen=True)
class WeatherUpload:
    parsed: ParsedReadings
    """The readings have one column for each of VARIABLES."""
    issued_at: Instant | None
    """This is OBSERVED for observations, and None for a forecast that states no issue time."""
    lead: int = 0
    """If this is set, each value was forecast so many seconds before its time. `issued_at` is then the first issue."""
    earlier: tuple["WeatherUpload", ...] = ()
    """These are other forecasts that came in the same file, with such a lead or with their own time of issue."""


def read_weather(content: bytes, options: WeatherOptions, defaults: Defaults) -> WeatherUpload:
    defaults = _own_step(defaults)
    if not looks_like_json(content):
        if downloaded := downloaded_weather(file := UploadedFile(content, options), options, defaults):
            return downloaded
        parsed, earlier = weather_from_file(file, options, defaults)
        first, *others = ([] if parsed is None else [as_observed_or_forecast(parsed, options, defaults)]) + earlier
        return replace(first, earlier=tuple(others))
    parsed, options = read_json(content, tuple(VARIABLES), options)
    parsed = from_ends(parsed, defaults) if options.stamps == "end" else parsed
    return as_observed_or_forecast(checked_weather(in_stored_units(parsed, options), options.unit), options, defaults)


def weather_from_file(
    file: UploadedFile, options: WeatherOptions, defaults: Defaults, rows: Integers | None = None
) -> tuple[ParsedReadings | None, list[WeatherUpload]]:
    """Returns the file's weather, and apart from it any columns that hold the forecasts of earlier days."""
    defaults = _own_step(defaults)
    if file.time_columns.intervals:
        parsed = read_file(file, {_variable_of_table(file, options): file.time_columns.intervals}, defaults, rows)
        return checked_weather(in_stored_units(parsed, options), options.unit), []
    chosen = weather_columns(file.header, file.candidates, options.column)
    read = {days: _read_columns(file, columns, options, defaults, rows) for days, columns in chosen.items()}
    first = min(read)
    read[first] = replace(read[first], warnings=read[first].warnings + _other_columns(file, chosen))
    return read.pop(0, None), [_forecast_ahead(parsed, days * DAY, defaults) for days, parsed in read.items()]


def downloaded_weather(
    file: UploadedFile, options: WeatherOptions, defaults: Defaults, rows: Integers | None = None
) -> WeatherUpload | None:
    """Reads a download of this service, in which each row says whether it is a forecast. Other files give None."""
    uploads = []
    for issue in () if options.kind or options.issued_at else issues_in(file, rows):
        said = {"kind": "forecast" if issue.is_forecast else "observed", "issued_at": issue.issued_at}
        if parsed := weather_from_file(file, options, defaults, issue.rows)[0]:
            uploads.append(as_observed_or_forecast(parsed, options.model_copy(update=said), defaults))
    if len(uploads) < 2:
        return next(iter(uploads), None)
    *others, last = uploads
    message = (
        f"The file mixes kinds or sources of weather. Each row counts as its kind and issued_at say, and this receipt "
        f"leaves out {counted(sum(len(each.parsed) for each in others), 'row')} of the other kinds."
    )
    return replace(last, parsed=last.parsed.with_warning("earlier_forecasts", message), earlier=tuple(others))


def _variable_of_table(file: UploadedFile, options: WeatherOptions) -> str:
    for text in (options.column or "", f"{file.time_columns.intervals[0].name} {file.header.title.text}"):
        if variable := next((name for name, means in keywords.WEATHER.items() if means(text)), None):
            return variable
    message = "The file does not say which weather variable it holds. Set column, as in column=temperature."
    raise Ambiguous(message, "column", VARIABLES)


def _read_columns(
    file: UploadedFile, columns: dict[str, Column], options: WeatherOptions, defaults: Defaults, rows: Integers | None
) -> ParsedReadings:
    parsed = in_stored_units(read_file(file, {name: [each] for name, each in columns.items()}, defaults, rows), options)
    is_open_meteo = "utc offset seconds" in file.header.title.values or any(
        "shortwave_radiation" in each.name for each in columns.values()
    )
    if is_open_meteo and not options.stamps:
        totals = [name for name in OF_THE_HOUR_BEFORE if name in columns and "_instant" not in columns[name].name]
        parsed = _shifted_to_start(parsed, totals)
    return checked_weather(parsed, options.unit)


def _other_columns(file: UploadedFile, chosen: dict[int, dict[str, Column]]) -> tuple[Notice, ...]:
    """Says what became of the columns that were not stored as the weather itself."""
    read = [column for columns in chosen.values() for column in columns.values()]
    ignored = [
        each
        for each in file.candidates
        if each not in read
        and not (keywords.LOAD(each.name) or units.electric_unit_in(each.name) or each in file.series_columns)
    ]
    warnings = []
    if ignored:
        message = (
            f"These columns were ignored: {listed(ignored)}. To store one, say which variable it holds, as in "
            "column=humidity:RH."
        )
        warnings.append(Notice("ignored_columns", message))
    if earlier := [column for days, columns in chosen.items() if days for column in columns.values()]:
        message = (
            f"These columns hold what was forecast some days before each hour: {listed(earlier)}. They count as "
            "forecasts of that age, and never as observations."
        )
        warnings.append(Notice("earlier_forecasts", message))
    return tuple(warnings)


def _forecast_ahead(parsed: ParsedReadings, lead: int, defaults: Defaults) -> WeatherUpload:
    """Leaves out the hours whose forecast of that age cannot have been issued yet."""
    parsed = parsed[parsed.time - lead <= defaults.now]
    return WeatherUpload(parsed, int(parsed.time.min(initial=defaults.now + lead)) - lead, lead)


def _own_step(defaults: Defaults) -> Defaults:
    """Drops the load meter's interval from the defaults, because it says nothing about the weather's."""
    return replace(defaults, interval_minutes=None, stored_seconds=None, readings=None)


def split_at_the_present(parsed: ParsedReadings, defaults: Defaults) -> list[WeatherUpload]:
    """Treats the readings before the current hour as observations, and the rest as a forecast."""
    past = parsed.time < floor_hour(defaults.now, "UTC")
    return [
        upload
        for upload in (WeatherUpload(parsed[past], OBSERVED), WeatherUpload(parsed[~past], None))
        if len(upload.parsed)
    ]


def _shifted_to_start(parsed: ParsedReadings, variables: list[str]) -> ParsedReadings:
    """Moves some variables back by one step, to the start of the interval that they cover."""
    moved = np.isin(parsed.fields, variables)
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
        check_issue(options.issued_at, defaults.now)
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
