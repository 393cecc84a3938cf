"""Converts weather to the units in which it is stored, and checks that its values are possible."""

import re
from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.errors import InvalidReadings, Notice, counted
from app.domain.time import HOUR
from app.domain.weather import VARIABLES
from app.readers.cells import units
from app.readers.columns import keywords
from app.readers.options import WeatherOptions
from app.readers.parsed import ParsedReadings

DOUBTFUL = ("temperature", "dew_point", "wind_speed")
"""These variables can be in the wrong unit and still lie within their range, so a missing unit gets a warning."""

USUAL_QUANTILES = (0.02, 0.98)
"""A refusal suggests another unit if that brings these quantiles into range, so a few outliers do not hide it."""

NO_VALUE = (-999, -9999, -99999, -999.9, 9999, 9999.9)
"""Weather services write these numbers in their files to mean a missing value."""

LONG_STEPS = (3, 6)
"""Stations and forecasts give rain as totals over this many hours. Any other long step is taken for missing rows."""

_TENTHS = re.compile(r"\b0[.,]1\b|\b1/10\b|tenths|zehntel", re.IGNORECASE)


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
        tenths = 0.1 if not options.scale and any(map(_TENTHS.search, places[:-1])) else 1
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
        hours: float | Vector = parsed.usual_step / HOUR if conversion.accumulated else 1
        if name == "precipitation":  # what is stored is the amount in each interval, of an hour at most
            is_rate = any(map(keywords.RATE, [options.unit or "", *places[:-1]]))
            hours = HOUR / min(parsed.usual_step, HOUR) if is_rate else _hours_of_rain(parsed.time)
        given = np.where(np.isin(given, NO_VALUE if places else ()), np.nan, given)
        with np.errstate(over="ignore"):
            given = given * (options.scale or tenths) * conversion.factor / hours
        values[:, list(VARIABLES).index(name)] = np.round(np.clip(given + conversion.offset, -1e12, 1e12), 10)
    return replace(parsed, fields=tuple(VARIABLES), values=values, read_as=parsed.read_as | {"units": taken})


def _hours_of_rain(time: Integers) -> Vector:
    """Returns the hours that each row's total covers. That is 1, unless a long step comes twice in a row there."""
    times, rows = np.unique(time, return_inverse=True)
    gaps = np.r_[0, np.diff(times), 0] / HOUR
    repeats = gaps[1:] == gaps[:-1]
    is_step = np.isin(gaps, LONG_STEPS) & (np.r_[False, repeats] | np.r_[repeats, False])
    hours: Vector = np.select([is_step[1:], is_step[:-1]], [gaps[1:], gaps[:-1]], 1)[rows]
    return hours


def checked_weather(parsed: ParsedReadings, unit: str | None = None) -> ParsedReadings:
    """Drops empty rows and sorts the rest. A value just outside its range is clipped, and one far outside refused.

    `unit` is the option of that name, which a suggested unit must add to.
    """
    parsed = parsed[parsed.has_value]
    for values, (name, variable) in zip(parsed.values.T, VARIABLES.items(), strict=True):
        wild = (values < variable.lowest - variable.slack) | (values > variable.highest + variable.slack)
        advice = (
            (
                f"is outside the possible range of {variable.lowest} to {variable.highest} {variable.unit}. "
                f"{_remedy(name, values, unit)}"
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


def _remedy(name: str, values: Vector, given: str | None) -> str:
    variable, usual = VARIABLES[name], np.nanquantile(values, USUAL_QUANTILES)
    for unit, conversion in units.WEATHER[name].items():
        low, high = usual * conversion.factor + conversion.offset
        if variable.lowest <= low and high <= variable.highest:
            if unit == variable.unit:
                break
            kept = [each for each in (given or "").split(",") if each and not units.weather_unit_in(each, name)]
            option = ",".join([*kept, unit])
            return f"The values look like {unit}{' (kelvin)' * (unit == 'K')}. If they are, set unit={option}."
    return "Correct it, or leave it out."
