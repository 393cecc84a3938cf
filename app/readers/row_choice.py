"""Selects rows by the option `where`, and refuses a file whose rows belong to several series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from app.domain.arrays import Integers, Mask, Vector
from app.domain.errors import Ambiguous, InvalidReadings, Notice
from app.readers.columns.header import Column, Header, listed
from app.readers.formats.sheet import Cells
from app.readers.uploaded_file import UploadedFile

MOST_LISTED_VALUES = 12
"""A message quotes at most this many values of a column, so that it stays readable."""

MOST_WANTED_VALUES = 50
"""`where` takes this many values for a column. Each costs a pass over the column."""

_BETWEEN_VALUES = re.compile(r"[,|;]")


@dataclass(frozen=True)
class Condition:
    column: Column
    values: str
    """This is one value, or several with commas between them."""


def conditions_of(where: str | None, header: Header) -> list[Condition]:
    """Reads `column:value,value`. A value that starts with a column's whole name and a colon starts a new condition."""
    if not where:
        return []
    if ":" not in where:
        raise InvalidReadings(
            f"where: the colon is missing. Write it as column:value. The columns are {listed(header.columns)}."
        )
    names = "|".join(re.escape(_name_in_where(column)) for column in header.columns)
    values: dict[Column, list[str]] = {}
    for part in re.split(rf"[,|;] ?(?=(?:{names}):)", where, flags=re.IGNORECASE):
        name, _, value = part.partition(":")
        values.setdefault(header.named(name, "where"), []).append(value.strip())
    return [Condition(column, ",".join(each)) for column, each in values.items()]


def matching_rows(
    file: UploadedFile, conditions: Sequence[Condition], rows: Integers
) -> tuple[Integers, tuple[Notice, ...]]:
    """Returns the rows that meet every condition, and warns of wanted values that no row has."""
    warnings = []
    for condition in conditions:
        cells, name = file.cells(condition.column)[rows], condition.column.name
        matches, absent = _matches(cells, condition.values)
        message = f"no row has {absent!r:.80} in the column {name!r}."
        if not matches.any():
            raise InvalidReadings(f"where: {message} Choose one of its values: {some_of(cells)}.")
        if absent:
            warnings.append(Notice("unmatched_value", f"where: {message} Its values are {some_of(cells)}."))
        rows = rows[matches]
    return rows, tuple(warnings)


def check_one_series(column: Column, cells: Cells, where: str | None) -> None:
    """Refuses rows that belong to several meters, according to a column such as "Tag" or "zone_id"."""
    if (cells == cells[0]).all():
        return
    values = _distinct(cells)
    values_repeat = len(values) <= len(cells) / 2
    holds_names = not column.is_numeric or (values_repeat and column.mostly(str.isdigit))
    if len(values) > 1 and holds_names:
        raise _several_series(column, cells, where)


def check_one_value_a_time(file: UploadedFile, rows: Integers, time: Vector, values: Vector) -> None:
    """Refuses rows that give one time different values, if a column of words such as a tariff tells them apart."""
    if (np.diff(time) > 0).all():
        return
    readings = pd.DataFrame({"time": time, "value": values}).dropna().drop_duplicates()
    if not len(clashing := readings[readings.duplicated("time", keep=False)]):
        return
    for column in file.label_columns:
        cells = file.cells(column, file.label_columns)
        if not clashing.assign(label=cells[rows[clashing.index]].astype(object)).duplicated(["time", "label"]).any():
            raise _several_series(column, cells[np.unique(rows)], file.options.where)


def some_of(cells: Cells) -> str:
    values = _distinct(cells)
    more = " and more" if len(values) > MOST_LISTED_VALUES else ""
    return ", ".join(f"{value!r:.60}" for value in values[:MOST_LISTED_VALUES]) + more


def _matches(cells: Cells, wanted: str) -> tuple[Mask, str]:
    """Returns the cells that have one of the wanted values, and the values that none has."""
    if (matches := cells == wanted).any():
        return matches, ""
    lower = np.strings.lower(cells)
    if (matches := lower == wanted.lower()).any():
        return matches, ""
    absent = []
    for value in map(str.strip, _BETWEEN_VALUES.split(wanted, MOST_WANTED_VALUES)):
        matches |= (found := lower == value.lower())
        absent += [] if found.any() else [value]
    return matches, ", ".join(absent)


def _several_series(column: Column, cells: Cells, where: str | None) -> Ambiguous:
    start, values = f"{where + ',' if where else ''}{_name_in_where(column)}:", _distinct(cells)
    message = (
        f"The file holds several series: the column {column.name!r} has the values {some_of(cells)}. Choose one, as "
        f"in where={start}{values[0]}. If several together make up one series, list them with commas between."
    )
    return Ambiguous(message, "where", (f"{start}{value}" for value in values))


def _name_in_where(column: Column) -> str:
    return f"column {column.index + 1}" if ":" in column.choice else column.choice


def _distinct(cells: Cells) -> list[str]:
    return [value for value in pd.unique(cells.astype(object)) if value]
