"""Reads the times and values from the rows of an opened file, and reports the rows and cells that it leaves out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.errors import InvalidReadings, Notice, counted
from app.readers import limits, row_choice
from app.readers.cells import numbers
from app.readers.cells.decimal_marks import decimal_mark
from app.readers.cells.multipliers import without_ratings
from app.readers.columns import keywords
from app.readers.columns.header import Column
from app.readers.formats.encodings import looks_garbled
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

MOST_EXAMPLES = 5
"""A message quotes at most this many times or units, so that it stays readable."""

MAY_BE_ENDS = Notice(
    "stamps_assumed",
    "The times were taken for the starts of their intervals, but they run from just after midnight to midnight, as "
    "interval ends do. If they mark the ends, send the file again with stamps=end. If not, stamps=start confirms it.",
)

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
    conditions = row_choice.conditions_of(file.options.where, file.header)
    series = [each for each in file.series_columns if each not in (*wanted, *(one.column for one in conditions))]
    chosen, unmatched = _chosen_rows(file, rows, conditions, [*wanted, *series])
    cells = partial(_cells_at, file, chosen)
    written = written_times(
        file.time_columns, cells, file.options.date_order, file.options.timezone or defaults.timezone
    )

    # From here on, each array has one entry for each reading. A row of a wide table holds many readings.
    limits.check(len(chosen) * file.time_columns.readings_per_row, limits.MOST_ROWS, "readings")
    rows = np.repeat(chosen, file.time_columns.readings_per_row)
    text = [_row_by_row([cells(column) for column in columns]) for columns in fields.values()]
    keep, warnings = _readings_to_keep(file, rows, text, written.readable)
    for column in series:
        row_choice.check_one_series(
            column, cells(column)[keep.reshape(len(chosen), -1).any(axis=1)], file.options.where
        )
    if not keep.all():
        rows, text = rows[keep], [each[keep] for each in text]

    values = _parse_values(file, rows, text)
    warnings += (
        unmatched + _warn_of_garbled_names(file) + values.warnings + _blank_bad_quality(file, rows, values.matrix)
    )
    intervals = intervals_of(written, keep, file.time_columns, file.header, file.options, defaults)
    may_be_ends = intervals.may_be_ends and "load" in fields and not defaults.are_moments
    warnings += intervals.warnings + ((MAY_BE_ENDS,) if may_be_ends else ())
    exists = np.isfinite(intervals.start)
    for field_values in values.matrix.T:
        row_choice.check_one_value_a_time(file, rows, intervals.start, field_values)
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


def _chosen_rows(
    file: UploadedFile, rows: Integers | None, conditions: list[row_choice.Condition], columns: list[Column]
) -> tuple[Integers, tuple[Notice, ...]]:
    """Reads every column that will be needed in one pass, and returns the rows that match the option `where`."""
    beside = [file.quality_column, file.unit_column_of(columns[0]), *(each.column for each in conditions)]
    count = len(file.cells(file.time_columns.date[0], [*file.time_columns.used, *columns, *filter(None, beside)]))
    return row_choice.matching_rows(file, conditions, np.arange(count) if rows is None else rows)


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
    for count, at in enumerate(np.flatnonzero(~has_time & np.any([each != "" for each in text], axis=0))):
        limits.check(count, limits.MOST_UNDATED, "values without a time")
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


def _parse_values(file: UploadedFile, rows: Integers, text: list[Cells]) -> _Values:
    others = [cell for column in file.candidates for cell in column.sample[:DECIMAL_SAMPLE]]
    dotted = file.time_columns.date[0].mostly(re.compile(r"\d\d?\.\d\d?\.\d\d").match)
    mark, warnings = (
        (file.options.decimal, ())
        if file.options.decimal
        else decimal_mark(text, others, file.sheet.read_as.get("separator"), dotted_dates=dotted)
    )
    parsed = [numbers.parse_numbers(each, mark, lambda at: f"Row {file.row_numbers(rows[at])}") for each in text]
    words = np.concatenate([cells[found.words] for cells, found in zip(text, parsed, strict=True)])
    message = (
        f"Cells that do not hold a number were treated as missing. This affects {counted(len(words), 'value')}, "
        f"such as {row_choice.some_of(words)}."
    )
    warnings += (Notice("not_numbers", message),) if len(words) else ()
    return _Values(np.column_stack([each.values for each in parsed]), mark, [each.units for each in parsed], warnings)


def _blank_bad_quality(file: UploadedFile, rows: Integers, values: Matrix) -> tuple[Notice, ...]:
    """Overwrites with NaN the values that the file's quality column marks as bad."""
    if not (column := file.quality_column):
        return ()
    distinct_rows, row_of_reading = np.unique(rows, return_inverse=True)
    cells = file.cells(column)[distinct_rows]
    codes = np.unique(cells).tolist()[:MOST_QUALITY_CODES]
    opc = [code for code in codes if OPC_GOOD in codes and code.isdecimal() and int(code[:9]) < OPC_LOWEST_UNCERTAIN]
    bad = np.isin(cells.astype(object), [*filter(keywords.BAD, codes), *opc])[row_of_reading]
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
    if unit_column := file.unit_column_of(column):
        in_column = np.unique(file.cells(unit_column)[rows[np.diff(rows, prepend=-1) != 0]]).tolist()
        in_rows = in_rows | {unit for unit in in_column if unit.strip("-") and unit.lower() != "n/a"}
    if len({unit.lower() for unit in in_rows}) > 1:
        raise InvalidReadings(
            f"The values are in several units: {', '.join(sorted(in_rows)[:MOST_EXAMPLES])}. Convert them to one "
            "unit, or set where to select the rows that have the same one."
        )
    above = file.header.title.labelled(keywords.UNIT)[:MOST_EXAMPLES]
    title = without_ratings(file.header.title.text)
    return (*(f"({unit})" for unit in in_rows), column.meaning, *(f"({unit})" for unit in above), title)


def _warn_of_garbled_names(file: UploadedFile) -> tuple[Notice, ...]:
    encoding = file.sheet.read_as.get("encoding")
    garbled = [column.name for column in file.header.columns if looks_garbled(column.name)]
    if file.options.encoding or encoding not in ("cp1252", "latin-1") or not garbled:
        return ()
    message = (
        f"The file was read as {encoding}, but names such as {garbled[0]!r:.60} look garbled, so a unit in them may "
        "have been missed. Set encoding to the one that the file uses, such as cp932 or cp1251."
    )
    return (Notice("encoding_assumed", message),)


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
