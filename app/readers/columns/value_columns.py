"""Decides which columns hold the load or the weather."""

from app.domain.errors import Ambiguous, InvalidReadings
from app.readers.cells import units
from app.readers.columns import keywords
from app.readers.columns.header import Column, Header, listed
from app.readers.columns.time_columns import TimeColumns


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
    if units.electric_unit_in(column.name) in ("kW", "MW", "kWh", "MWh", "GW") and "/m" not in column.name:
        return None  # "Wind (MW)" is generation
    return next((variable for variable, means in keywords.WEATHER.items() if means(column.name)), None)


def load_candidates(columns: list[Column]) -> list[Column]:
    others = [column for column in columns if not (variable_of(column) or _is_other_weather(column))]
    return [column for column in others if not (keywords.SERIES(column.name) and _is_whole(column))] or others


def _is_other_weather(column: Column) -> bool:
    return keywords.OTHER_WEATHER(column.name) and not (
        keywords.LOAD(column.name) or units.electric_unit_in(column.name)
    )


def _is_whole(column: Column) -> bool:
    """Tells whether a column holds whole numbers that seldom change, as a meter's id does."""
    return all(map(str.isdigit, column.sample)) and len(set(column.sample)) <= max(1, len(column.sample) // 2)


def load_column(columns: list[Column], unit: str) -> Column:
    """Chooses the load column by dropping the less likely candidates in turn. Refuses the file if several remain."""
    choices = load_candidates(columns)
    if not choices:
        raise InvalidReadings(
            "No column seems to hold load. Set column to the one that does. If the file holds weather, send it to "
            "the weather route."
        )

    def fits(column: Column) -> bool | None:
        stated = units.electric_unit_in(column.name)
        return units.ELECTRIC[stated][0] == units.ELECTRIC[unit][0] if stated else None

    left = choices
    for likely in (
        lambda column: keywords.words_of(column.name) == "load",
        lambda column: fits(column) is not False,
        lambda column: not keywords.NOT_MEASURED(column.name),
        lambda column: keywords.LOAD(column.name) or fits(column),
    ):
        left = list(filter(likely, left)) or left
    if len(left) > 1:
        message = f"Several columns may hold the load: {listed(choices)}. Set column to the one to read."
        raise Ambiguous(message, "column", (each.name for each in choices))
    return left[0]


def weather_columns(header: Header, columns: list[Column], wanted: str | None) -> dict[str, Column]:
    """Chooses a column for each weather variable. `wanted` is the option `column`, and settles those that it names."""
    chosen = dict(_wanted(header, part) for part in wanted.split(",")) if wanted else {}
    for variable in (name for name in keywords.WEATHER if name not in chosen):
        rivals = [column for column in columns if variable_of(column) == variable and column not in chosen.values()]
        usual = (
            variable.replace("_", " "),
            "temperature 2 m",
            "wind speed 10 m",
            "pressure msl",
            "shortwave radiation",
        )
        plain = [
            each
            for each in rivals
            if keywords.words_of(each.name.partition("(")[0]).replace(" ", "")
            in [name.replace(" ", "") for name in usual]
        ]
        if len(rivals := plain or rivals) > 1:
            message = f"Several columns may hold the {variable}: {listed(rivals)}. Set column to the one to read."
            settled = f"{wanted}," if wanted else ""
            raise Ambiguous(message, "column", (f"{settled}{variable}:{each.name}" for each in rivals))
        if rivals:
            chosen[variable] = rivals[0]
    if not chosen:
        raise InvalidReadings(
            f"None of the columns {listed(header.columns)} has the name of a weather variable. Rename them to "
            f"{', '.join(keywords.WEATHER)}, or say which is which, as in column=temperature:T_air."
        )
    return chosen


def _wanted(header: Header, text: str) -> tuple[str, Column]:
    variable, _, name = text.strip().partition(":")
    if variable in keywords.WEATHER and name:
        return variable, header.named(name, "column")
    column = header.named(text, "column")
    if found := variable_of(column):
        return found, column
    raise InvalidReadings(
        f"column: it is not clear which weather variable {column.name!r} holds. Name the variable, as in "
        f"column=temperature:{column.name}."
    )
