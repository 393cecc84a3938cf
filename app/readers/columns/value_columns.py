"""Decides which columns hold measurements, and which of them holds the load."""

import re
import statistics
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from app.domain.errors import Ambiguous, InvalidReadings, Notice
from app.readers.cells import units
from app.readers.columns import keywords
from app.readers.columns.header import CELLS_TO_JUDGE, Column, Header, listed
from app.readers.columns.time_columns import TimeColumns

FASTEST_USUAL_WIND = 70
"""No site's usual wind is faster than this, even in km/h."""

SIMILAR_SIZE = 30
"""A column within this factor of the load may be another load. A larger one would take prices for loads more often."""


def candidates(header: Header, times: TimeColumns) -> list[Column]:
    """Returns the columns that may hold a measurement. One with no values so far counts if its name suggests one."""
    taken = {*times.used, *times.others, *times.intervals}
    return [
        column
        for column in header.columns
        if column not in taken
        and (column.is_numeric or (_is_promising(column) and all(map(keywords.NO_VALUE, column.sample))))
        and not (keywords.COUNTER(column.name) or _numbers_the_rows(column))
    ]


def _is_promising(column: Column) -> bool:
    return keywords.LOAD(column.name) or bool(variable_of(column) or units.electric_unit_in(column.name))


def _numbers_the_rows(column: Column) -> bool:
    return column.name == "column 1" and all(map(str.isdigit, column.sample))


def variable_of(column: Column) -> str | None:
    """Returns the weather variable that a column holds."""
    if units.electric_unit_in(column.name) in ("kW", "MW", "kWh", "MWh", "GW") and "/m" not in column.name:
        return None  # "Wind (MW)" is generation
    if keywords.WIND_POWER(column.meaning):
        return None
    return next((variable for variable, means in keywords.WEATHER.items() if means(column.meaning)), None)


def with_wind_power_marked(columns: list[Column]) -> list[Column]:
    """Takes a column named only "Wind" for generation if it stands among power plants, or is too large for a speed."""
    among_plants = any(keywords.POWER_PLANTS(column.name) for column in columns)
    return [
        replace(column, legend="wind generation")
        if keywords.words_of(column.meaning) == "wind" and (among_plants or _size(column) > FASTEST_USUAL_WIND)
        else column
        for column in columns
    ]


def _size(column: Column) -> float:
    """Returns the rough size of a column's values, from the digits before their first mark."""
    leading = (re.match(r"\D*(\d{1,15})", cell) for cell in column.sample[:CELLS_TO_JUDGE])
    return statistics.median([max(int(found[1]), 1) for found in leading if found] or [0])


def load_candidates(columns: list[Column]) -> list[Column]:
    others = [column for column in columns if not is_weather(column)]
    return [column for column in others if not (keywords.SERIES(column.name) and _is_whole(column))] or others


def is_weather(column: Column) -> bool:
    """Tells whether a column holds weather, whether or not it is a variable that is stored."""
    may_be_load = keywords.LOAD(column.name) or units.electric_unit_in(column.name)
    return bool(variable_of(column) or (keywords.OTHER_WEATHER(column.meaning) and not may_be_load))


def _is_whole(column: Column) -> bool:
    """Tells whether a column holds whole numbers that seldom change, as a meter's id does."""
    return all(map(str.isdigit, column.sample)) and len(set(column.sample)) <= max(1, len(column.sample) // 2)


def load_column(columns: list[Column], unit: str) -> tuple[Column, tuple[Notice, ...]]:
    """Chooses the load column by dropping the less likely candidates in turn. Refuses the file if several remain.

    It warns if only a name sets the chosen column apart from others that may be loads too.
    """
    choices = load_candidates(columns)
    if not choices:
        raise InvalidReadings(
            "No column seems to hold load. Set column to the one that does. If the file holds weather, send it to "
            "the weather route."
        )

    def fits(column: Column) -> bool | None:
        stated = units.electric_unit_in(column.name)
        return units.ELECTRIC[stated][0] == units.ELECTRIC[unit][0] if stated else None

    def narrowed(left: list[Column], *likely: Callable[[Column], object]) -> list[Column]:
        return reduce(lambda left, test: list(filter(test, left)) or left, likely, left)

    possible = [lambda column: fits(column) is not False, lambda column: not keywords.NOT_MEASURED(column.name)]
    left = narrowed(
        choices,
        lambda column: keywords.words_of(column.name) == "load",
        *possible,
        lambda column: keywords.LOAD(column.name) or fits(column),
        lambda column: fits(column) or not keywords.WIND_POWER(column.meaning),
    )
    if len(left) > 1:
        message = f"Several columns may hold the load: {listed(choices)}. Set column to the one to read."
        raise Ambiguous(message, "column", (each.choice for each in choices))
    return left[0], _passed_over(left[0], narrowed(choices, *possible))


def _passed_over(chosen: Column, possible: list[Column]) -> tuple[Notice, ...]:
    others = [
        column
        for column in possible
        if column is not chosen and not (keywords.GENERATION(column.name) or keywords.POWER_PLANTS(column.name))
    ]
    size = _size(chosen)
    if not any(keywords.LOAD(each.name) or size / SIMILAR_SIZE < _size(each) < size * SIMILAR_SIZE for each in others):
        return ()
    message = (
        f"The column {chosen.name!r:.80} was read as the load, but others may hold a load too: {listed(others)}. To "
        "read another, or to confirm this one, set column."
    )
    return (Notice("column_assumed", message),)
