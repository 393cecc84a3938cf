"""Reads the times and values from the rows of an opened file, and reports the rows and cells that it leaves out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.errors import Ambiguous, InvalidReadings, Notice, counted
from app.readers import limits
from app.readers.cells import numbers
from app.readers.columns import keywords
from app.readers.columns.header import Column, listed
from app.readers.formats.sheet import Cells
from app.readers.options import Defaults
from app.readers.parsed import ParsedReadings
from app.readers.row_times import intervals_of, written_times
from app.readers.uploaded_file import UploadedFile

DECIMAL_SAMPLE = 100
"""This many cells of each numeric column help to settle the decimal mark. More would rarely change the outcome."""

MOST_QUALITY_CODES = 100
"""Only this many distinct values of a quality column are judged, which bounds the time spent on free text."""

OPC_GOOD, OPC_LOWEST_UNCERTAIN = "192", 64
"""In OPC quality codes, 192 means good and anything below 64 means bad."""

MOST_EXAMPLES, MOST_LISTED_VALUES = 5, 12
"""A message quotes at most this many times or units, and this many values of a column, so that it stays readable."""

Fields = Mapping[str, Sequence[Column]]
"""Maps each field to its column or, in a wide table with one row for each day, to a column for each interval."""


@dataclass(frozen=True)
class _Values:
    matrix: Matrix
    decimal: numbers.Mark
    units: list[set[str]]
    """For each field, these are the units that are written behind its numbers."""
    warnings: tuple[Notice, ...]


def read_file(file: UploadedFile, fields: Fields, defaults: Defaults, rows: Integers | None = None) -> ParsedReadings:
    """Reads the given rows, or all of them. Times are converted to UTC, and values stay in the file's units."""
    wanted = [column for columns in fields.values() for column in columns]
    series = [column for column in file.series_columns if column not in wanted]
    chosen = _chosen_rows(file, rows, [*wanted, *series])
    cells = partial(_cells_at, file, chosen)
    written = written_times(file.time_columns, cells, file.options.date_order)

    # From here on, each array has one entry for each reading. A row of a wide table holds many readings.
    limits.check(len(chosen) * file.time_columns.readings_per_row, limits.MOST_ROWS, "readings")
    rows = np.repeat(chosen, file.time_columns.readings_per_row)
    text = [_row_by_row([cells(column) for column in columns]) for columns in fields.values()]
    keep, warnings = _readings_to_keep(file, rows, text, written.readable)
    for column in series:
        _check_one_series(column, cells(column)[keep.reshape(len(chosen), -1).any(axis=1)])
    if not keep.all():
        rows, text = rows[keep], [each[keep] for each in text]

    values = _parse_values(file, rows, text)
    warnings += values.warnings + _blank_bad_quality(file, rows, values.matrix)
    intervals = intervals_of(written, keep, file.time_columns, file.header, file.options, defaults)
    exists = np.isfinite(intervals.start)
    return ParsedReadings(
        time=np.nan_to_num(intervals.start).astype(np.int64),
        fields=tuple(fields),
        values=values.matrix,
        row=file.row_numbers(rows),
        name_row="Row {}".format,
        warnings=warnings + _warn_of_skipped_times(file, rows[~exists], intervals.read_as),
        seconds=None if intervals.seconds is None else intervals.seconds.astype(np.int64),
        unit_texts=tuple(
            _unit_texts(file, rows, columns[0], units)
            for columns, units in zip(fields.values(), values.units, strict=True)
        ),
        read_as=_read_as(file, fields) | intervals.read_as | {"decimal": values.decimal},
    )[exists]


def _chosen_rows(file: UploadedFile, rows: Integers | None, columns: list[Column]) -> Integers:
    """Reads every column that will be needed in one pass, and returns the rows that match the option `where`."""
    column, value = _condition(file)
    needed = [*file.time_columns.used, *columns, *filter(None, [file.quality_column, file.unit_column, column])]
    count = len(file.cells(file.time_columns.date[0], needed))
    rows = np.arange(count) if rows is None else rows
    if column is None:
        return rows
    cells = file.cells(column)[rows]
    if (matches := cells == value).any() or (matches := np.strings.lower(cells) == value.lower()).any():
        matching: Integers = rows[matches]
        return matching
    raise InvalidReadings(
        f"where: no row has {value!r} in the column {column.name!r}. Choose one of its values: {_some_of(cells)}."
    )


def _condition(file: UploadedFile) -> tuple[Column | None, str]:
    if not file.options.where:
        return None, ""
    name, colon, value = file.options.where.partition(":")
    if not colon:
        raise InvalidReadings(
            f"where: the colon is missing. Write it as column:value. The columns are {listed(file.header.columns)}."
        )
    return file.header.named(name, "where"), value.strip()


def _cells_at(file: UploadedFile, rows: Integers, column: Column) -> Cells:
    every = file.cells(column)
    return every if len(rows) == len(every) else every[rows]


def _row_by_row(columns: list[Cells]) -> Cells:
    return np.column_stack(columns).ravel() if len(columns) > 1 else columns[0]


def _readings_to_keep(
    file: UploadedFile, rows: Integers, text: list[Cells], has_time: Mask
) -> tuple[Mask, tuple[Notice, ...]]:
    """Keeps the readings that have a time. In a wide table, blank cells are dropped too, unless all are blank."""
    warnings = _check_rows_without_time(file, rows, text, has_time)
    if not has_time.any():
        raise InvalidReadings(
            f"No row has a readable time in {file.time_columns.name!r}. Write the times like 2026-06-01 10:00."
        )
    if file.time_columns.intervals and (filled := has_time & (text[0] != "")).any():
        return filled, warnings
    return has_time, warnings


def _check_rows_without_time(
    file: UploadedFile, rows: Integers, text: list[Cells], has_time: Mask
) -> tuple[Notice, ...]:
    """Refuses a row that has no readable time, unless it is a total, a note or a repeated header."""
    last, totals = rows[has_time].max(initial=-1), set()
    for at in np.flatnonzero(~has_time & np.any([each != "" for each in text], axis=0)):
        time, number = file.time_text(rows[at]), int(file.row_numbers(rows[at]))
        if not any(numbers.is_number(str(each[at])) for each in text) or time == file.time_columns.name:
            continue
        if not (keywords.TOTAL(time) or (rows[at] > last and not time[:1].isdigit())):
            raise InvalidReadings(
                f"Row {number}: {time!r:.80} cannot be read as a time between 1971 and 2199. Correct it, or delete "
                "the row." + (" If the day and the month are swapped, set date_order." if time[:1].isdigit() else "")
            )
        totals.add(number)
    if not totals:
        return ()
    message = (
        f"Rows without a time were taken for totals and left out. This affects {counted(len(totals), 'row')}, "
        f"starting at row {min(totals)}."
    )
    return (Notice("skipped_rows", message),)


def _check_one_series(column: Column, cells: Cells) -> None:
    """Refuses rows that belong to several meters, according to a column such as "Tag" or "zone_id"."""
    if (cells == cells[0]).all():
        return
    values = [value for value in pd.unique(cells.astype(object)) if value]
    values_repeat = len(values) <= len(cells) / 2
    holds_names = not column.is_numeric or (values_repeat and column.mostly(str.isdigit))
    if len(values) > 1 and holds_names:
        raise Ambiguous(
            f"The file holds several series: the column {column.name!r} has the values {_some_of(cells)}. Choose "
            f"one, as in where={column.name}:{cells[0]:.60}.",
            "where",
            (f"{column.name}:{value}" for value in values),
        )


def _parse_values(file: UploadedFile, rows: Integers, text: list[Cells]) -> _Values:
    others = [cell for column in file.candidates for cell in column.sample[:DECIMAL_SAMPLE]]
    mark = file.options.decimal or numbers.decimal_mark(text, others, file.sheet.read_as.get("separator"))
    parsed = [numbers.parse_numbers(each, mark, lambda at: f"Row {file.row_numbers(rows[at])}") for each in text]
    words = np.concatenate([cells[found.words] for cells, found in zip(text, parsed, strict=True)])
    message = (
        f"Cells that do not hold a number were treated as missing. This affects {counted(len(words), 'value')}, "
        f"such as {_some_of(words)}."
    )
    warnings = (Notice("not_numbers", message),) if len(words) else ()
    return _Values(np.column_stack([each.values for each in parsed]), mark, [each.units for each in parsed], warnings)


def _blank_bad_quality(file: UploadedFile, rows: Integers, values: Matrix) -> tuple[Notice, ...]:
    """Overwrites with NaN the values that the file's quality column marks as bad."""
    if not (column := file.quality_column):
        return ()
    cells = file.cells(column)
    codes = np.unique(cells[np.unique(rows)]).tolist()[:MOST_QUALITY_CODES]
    opc = [code for code in codes if OPC_GOOD in codes and code.isdecimal() and int(code[:9]) < OPC_LOWEST_UNCERTAIN]
    bad = np.isin(cells.astype(object), [*filter(keywords.BAD, codes), *opc])[rows]
    if not (count := int((bad & ~np.isnan(values).all(axis=1)).sum())):
        return ()
    values[bad] = np.nan
    message = (
        f"Values that the column {column.name!r} marks as bad were treated as missing. This affects "
        f"{counted(count, 'row')}."
    )
    return (Notice("bad_quality", message),)


def _warn_of_skipped_times(file: UploadedFile, rows: Integers, read_as: dict[str, Any]) -> tuple[Notice, ...]:
    if not len(rows):
        return ()
    times = ", ".join(f"{file.time_text(row)} (row {file.row_numbers(row)})" for row in rows[:MOST_EXAMPLES])
    zone, other = read_as["timezone"], "start" if read_as["stamps"] == "end" else "end"
    message = (
        f"Times that do not exist on the clocks in {zone} were left out. This affects "
        f"{counted(len(rows), 'reading')}, at {times}. If the file uses UTC or standard time all year, set timezone "
        f"and send it again. If its times mark the {other} of their interval, set stamps to {other}."
    )
    return (Notice("nonexistent_time", message),)


def _unit_texts(file: UploadedFile, rows: Integers, column: Column, in_rows: set[str]) -> tuple[str, ...]:
    """Returns the texts that may state a column's unit, with the most reliable first and the title last."""
    if file.unit_column:
        in_rows = in_rows | set(np.unique(file.cells(file.unit_column)[np.unique(rows)]).tolist()) - {""}
    if len({unit.lower() for unit in in_rows}) > 1:
        raise InvalidReadings(
            f"The values are in several units: {', '.join(sorted(in_rows)[:MOST_EXAMPLES])}. Convert them to one "
            "unit, or set where to select the rows that have the same one."
        )
    above = [value for key, value in file.header.above.items() if keywords.UNIT(key)]
    title = re.sub(r"\d ?[A-Za-z]+", "", file.header.title)  # "rated 10 MVA" does not state the unit of the values
    return (*(f"({unit})" for unit in in_rows), column.name, *(f"({unit})" for unit in above), title)


def _read_as(file: UploadedFile, fields: Fields) -> dict[str, Any]:
    return file.sheet.read_as | {
        "header_row": file.header.header_row,
        "layout": "wide" if file.time_columns.intervals else "long",
        "time_columns": [column.name for column in file.time_columns.used],
        "columns": {field: _span_of(columns) for field, columns in fields.items()},
        "ignored_columns": [one.name for one in file.candidates if all(one not in each for each in fields.values())],
    }


def _span_of(columns: Sequence[Column]) -> str:
    return columns[0].name if len(columns) == 1 else f"{columns[0].name} to {columns[-1].name}"


def _some_of(cells: Cells) -> str:
    values = [value for value in pd.unique(cells.astype(object)) if value]
    more = " and more" if len(values) > MOST_LISTED_VALUES else ""
    return ", ".join(f"{value!r:.60}" for value in values[:MOST_LISTED_VALUES]) + more
