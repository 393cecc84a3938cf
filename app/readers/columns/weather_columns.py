"""Decides which column holds each weather variable."""

import re

from app.domain.errors import Ambiguous, InvalidReadings
from app.domain.weather import VARIABLES
from app.readers.cells import units
from app.readers.columns import keywords
from app.readers.columns.header import Column, Header, listed
from app.readers.columns.value_columns import variable_of

_USUAL_NAMES = re.compile(
    r"temperature(2m)?|dewpoint(2m)?|irradiance|shortwaveradiation|windspeed(10m)?|(relative)?humidity(2m)?|"
    r"pressure(msl)?|precipitation"
)
"""Among several columns of one variable, one that has such a name is read without asking."""


def weather_columns(header: Header, columns: list[Column], wanted: str | None) -> dict[int, dict[str, Column]]:
    """Chooses a column for each weather variable. `wanted` is the option `column`, and settles those that it names.

    The columns are grouped by how many days ahead their values were forecast. All ordinary columns are under 0.
    """
    named = [_wanted(header, part) for part in wanted.split(",")] if wanted else []
    chosen = {(_days_ahead(column), variable): column for variable, column in named}
    rivals: dict[tuple[int, str], list[Column]] = {}
    for column in columns:
        if column not in chosen.values() and (variable := variable_of(column)):
            rivals.setdefault((_days_ahead(column), variable), []).append(column)
    chosen |= {key: _likeliest(key[1], each, wanted) for key, each in rivals.items() if key not in chosen}
    if not chosen:
        raise InvalidReadings(
            f"None of the columns {listed(header.columns)} has the name of a weather variable. Rename them to "
            f"{', '.join(keywords.WEATHER)}, or say which is which, as in column=temperature:T_air."
        )
    return {
        days: {variable: chosen[days, variable] for variable in keywords.WEATHER if (days, variable) in chosen}
        for days in sorted({days for days, _ in chosen})
    }


def _days_ahead(column: Column) -> int:
    """Reads the age of Open-Meteo's earlier forecasts from a name such as temperature_2m_previous_day1."""
    found = re.search(r"previous day (\d\d?)\b", keywords.words_of(column.name))
    return int(found[1]) if found else 0


def _likeliest(variable: str, rivals: list[Column], wanted: str | None) -> Column:
    rivals = [each for each in rivals if _USUAL_NAMES.fullmatch(_bare_name(each))] or rivals
    stated = [units.weather_unit_in(each.name, variable) for each in rivals]
    names = {re.sub(r"(deg)?[cfk]$", "", _bare_name(each)) for each in rivals}
    if len(names) == 1 and all(stated) and stated.count(VARIABLES[variable].unit) == 1:  # the same in several units
        return rivals[stated.index(VARIABLES[variable].unit)]
    if len(rivals) > 1:
        settled = f"{wanted}," if wanted else ""
        choices = [f"{settled}{variable}:{_choice(each)}" for each in rivals]
        message = f"Several columns may hold the {variable}: {listed(rivals)}. Choose one, as in column={choices[0]}."
        raise Ambiguous(message, "column", choices)
    return rivals[0]


def _bare_name(column: Column) -> str:
    words = keywords.words_of(re.split(r"[(\[]", column.name)[0])
    return re.sub(r"previous day \d+| ", "", words)


def _choice(column: Column) -> str:
    return f"column {column.index + 1}" if "," in column.choice else column.choice


def _wanted(header: Header, text: str) -> tuple[str, Column]:
    variable, _, name = text.strip().partition(":")
    if variable in keywords.WEATHER and name:
        return variable, header.named(name, "column")
    column = header.named(text, "column")
    if found := variable_of(column):
        return found, column
    raise InvalidReadings(
        f"column: it is not clear which weather variable {column.name!r} holds. Name the variable, as in "
        f"column=temperature:{_choice(column)}."
    )
