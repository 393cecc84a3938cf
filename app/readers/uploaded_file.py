"""A CSV or a workbook, opened: from its cells to a table of readings."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from app.domain.arrays import Integers, Mask, Matrix
from app.domain.errors import Ambiguous, InvalidReadings, Notice, counted
from app.readers.cells import numbers
from app.readers.cells.shapes import by_shape
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import Column, listed
from app.readers.columns.time_columns import find_time_columns
from app.readers.formats.sheet import Cells
from app.readers.opening import open_sheet
from app.readers.options import Defaults, FileOptions
from app.readers.parsed import Table
from app.readers.row_times import times_of, written_times


class Document:
    def __init__(self, content: bytes, options: FileOptions) -> None:
        self._sheet, self.layout = open_sheet(content, options)
        self.times = find_time_columns(self.layout, options.time_column)
        self.candidates = value_columns.candidates(self.layout, self.times)
        self._options = options
        self._cells: dict[Column, Cells] = {}
        aside = [
            column
            for column in self.layout.columns
            if column not in (*self.times.used, *self.times.others, *self.times.intervals)
        ]
        self._series = [
            column
            for column in aside
            if keywords.SERIES(column.name)
            and (len(self.candidates) > 1 or column not in self.candidates or self.times.intervals)
        ]
        self._unit = next((column for column in aside if keywords.UNIT(column.name)), None)
        self._quality = [column for column in aside if keywords.QUALITY(column.name)][:1]

    def cells(self, column: Column, also: Sequence[Column] = ()) -> Cells:
        """The file is read once for all the columns that are named together."""
        if wanted := [each for each in dict.fromkeys([column, *also]) if each not in self._cells]:
            read = self._sheet.columns(self.layout.first_row, len(self.layout.columns), [each.index for each in wanted])
            self._cells |= zip(wanted, read, strict=True)
        return self._cells[column]

    def groups(self, column: Column) -> dict[str, Integers]:
        """The rows of each value in a column, without totals and repeated headers."""
        owners, dates = self.cells(column, self.times.used), self.cells(self.times.date[0])
        dated = np.zeros(len(dates), dtype=bool)
        for shape, rows in by_shape(dates):
            dated[rows] = "0" in shape
        for row in np.flatnonzero(dated & (owners == ""))[:1] + self.layout.first_row + 1:
            raise InvalidReadings(f"Row {row}: {column.name!r} is blank. Name the row's substation.")
        codes, values = pd.factorize(owners.astype(object))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {value: rows for value, rows in zip(values, groups, strict=False) if dated[rows].any()}

    def table(self, columns: dict[str, Sequence[Column]], defaults: Defaults, rows: Integers | None = None) -> Table:
        """Each field is read from its column or, in a wide table, its columns. Values are as written."""
        wanted = [column for each in columns.values() for column in each]
        series = [column for column in self._series if column not in wanted]
        chosen = self._choose(rows, [*wanted, *series])

        def cells(column: Column) -> Cells:
            every = self._cells[column]
            return every if len(chosen) == len(every) else every[chosen]

        written = written_times(self.times, cells, self._options.date_order)
        row = np.repeat(chosen + self.layout.first_row + 1, len(self.times.intervals) or 1)
        text = [
            np.column_stack([cells(column) for column in each]).ravel() if len(each) > 1 else cells(each[0])
            for each in columns.values()
        ]
        keep = written.readable
        warnings = self._check_unreadable(~keep, row, text)
        if not keep.any():
            raise InvalidReadings(
                f"No row has a time that can be read in {self.times.name!r}. Write it as 2026-06-01 10:00."
            )
        if self.times.intervals and (text[0] != "")[keep].any():
            keep &= text[0] != ""
        for column in series:
            _check_one_series(column, np.repeat(cells(column), len(self.times.intervals) or 1)[keep])

        if not keep.all():
            row, text = row[keep], [each[keep] for each in text]
        others = [cell for column in self.candidates for cell in column.sample[:100]]
        mark = self._options.decimal or numbers.decimal_mark(text, others, self._sheet.described.get("separator"))
        parsed = [numbers.parse_numbers(each, mark, lambda at: f"Row {row[at]}") for each in text]
        values = np.column_stack([each.values for each in parsed])
        warnings += _about_words(text, parsed) + self._drop_bad(values, row)
        times = times_of(written, keep, self.times, self.layout, self._options, defaults)
        exists = np.isfinite(times.start)
        warnings += self._about_skipped(row[~exists], times.described)
        stated = [
            self._stated_unit(each, found.units, row) for each, found in zip(columns.values(), parsed, strict=True)
        ]
        described = self._described(columns) | times.described | {"decimal": mark}
        seconds = None if times.seconds is None else times.seconds.astype(np.int64)
        start = np.nan_to_num(times.start).astype(np.int64)
        table = Table(start, tuple(columns), values, row, "Row {}".format, warnings, seconds, tuple(stated), described)
        return table[exists]

    def _choose(self, rows: Integers | None, columns: list[Column]) -> Integers:
        """Reads all the columns that are needed, and gives the rows that `where` leaves."""
        where = self._where()
        needed = [*self.times.used, *columns, *self._quality, *filter(None, [self._unit]), *where]
        count = len(self.cells(self.times.date[0], needed))
        chosen = np.arange(count) if rows is None else rows
        for column, value in where.items():
            chosen = self._matching(chosen, column, value)
        return chosen

    def _described(self, columns: dict[str, Sequence[Column]]) -> dict[str, Any]:
        return self._sheet.described | {
            "header_row": self.layout.header_row,
            "layout": "wide" if self.times.intervals else "long",
            "time_columns": [column.name for column in self.times.used],
            "columns": {field: _span_of(each) for field, each in columns.items()},
            "ignored_columns": [
                one.name for one in self.candidates if all(one not in each for each in columns.values())
            ],
        }

    def _where(self) -> dict[Column, str]:
        if not self._options.where:
            return {}
        name, colon, value = self._options.where.partition(":")
        if not colon:
            raise InvalidReadings(f"where: write it as column:value. The columns are {listed(self.layout.columns)}.")
        return {self.layout.named(name, "where"): value.strip()}

    def _matching(self, rows: Integers, column: Column, value: str) -> Integers:
        cells = self._cells[column][rows]
        if (matches := cells == value).any() or (matches := np.strings.lower(cells) == value.lower()).any():
            chosen: Integers = rows[matches]
            return chosen
        raise InvalidReadings(f"where: no row has {value!r} in {column.name!r}. It holds {_some_of(cells)}.")

    def _time_text(self, row: int) -> str:
        return " ".join(str(self._cells[column][row - self.layout.first_row - 1]) for column in self.times.used).strip()

    def _check_unreadable(self, unreadable: Mask, row: Integers, text: list[Cells]) -> tuple[Notice, ...]:
        """A row without a time is passed over if it is a total, a note or a repeated header."""
        last, totals = row[~unreadable].max(initial=0), set()
        for at in np.flatnonzero(unreadable & np.any([each != "" for each in text], axis=0)):
            time = self._time_text(row[at])
            if not any(numbers.is_number(str(each[at])) for each in text) or time == self.times.name:
                continue
            if not (keywords.TOTAL(time) or (row[at] > last and not time[:1].isdigit())):
                raise InvalidReadings(
                    f"Row {row[at]}: {time!r:.80} is no time from 1971 to 2199 that can be read. Correct it, or delete "
                    "the row." + (" If day and month are swapped, set date_order." if time[:1].isdigit() else "")
                )
            totals.add(int(row[at]))
        message = (
            f"Left out as totals, for want of a time: {counted(len(totals), 'row')}, from row {min(totals, default=0)}."
        )
        return (Notice("skipped_rows", message),) if totals else ()

    def _drop_bad(self, values: Matrix, row: Integers) -> tuple[Notice, ...]:
        for column in self._quality:
            cells = self._cells[column][row - self.layout.first_row - 1]
            words = np.unique(cells).tolist()[:100]
            opc = [word for word in words if "192" in words and word.isdecimal() and int(word[:9]) < 64]  # 192 is good
            bad = np.isin(cells.astype(object), [*filter(keywords.BAD, words), *opc])
            if count := int((bad & ~np.isnan(values).all(axis=1)).sum()):
                values[bad] = np.nan
                return (
                    Notice(
                        "bad_quality", f"Taken as missing, as {column.name!r} calls them bad: {counted(count, 'row')}."
                    ),
                )
        return ()

    def _about_skipped(self, rows: Integers, read_as: dict[str, Any]) -> tuple[Notice, ...]:
        if not len(rows):
            return ()
        times = ", ".join(f"{self._time_text(row)} (row {row})" for row in rows[:5])
        zone, other = read_as["timezone"], "start" if read_as["stamps"] == "end" else "end"
        message = (
            f"Left out, as the clocks in {zone} have no such time: {counted(len(rows), 'reading')}, at {times}. If the "
            f"file keeps to UTC or to winter time, send it again with timezone. If its times mark the {other} of their "
            f"interval, set stamps to {other}."
        )
        return (Notice("nonexistent_time", message),)

    def _stated_unit(self, columns: Sequence[Column], behind: set[str], row: Integers) -> tuple[str, ...]:
        """The places where the unit may stand, the most telling first."""
        if self._unit:
            behind = behind | set(np.unique(self._cells[self._unit][row - self.layout.first_row - 1]).tolist()) - {""}
        above = [value for key, value in self.layout.above.items() if keywords.UNIT(key)]
        if len({unit.lower() for unit in behind}) > 1:
            raise InvalidReadings(
                f"The values are in several units: {', '.join(sorted(behind)[:5])}. Convert them, or use where."
            )
        return (
            *(f"({unit})" for unit in behind),
            columns[0].name,
            *(f"({unit})" for unit in above),
            re.sub(r"\d ?[A-Za-z]+", "", self.layout.title),
        )  # not "rated 10 MVA"


def _span_of(columns: Sequence[Column]) -> str:
    return columns[0].name if len(columns) == 1 else f"{columns[0].name} to {columns[-1].name}"


def _some_of(cells: Cells) -> str:
    values = [value for value in pd.unique(cells.astype(object)) if value]
    return ", ".join(f"{value!r:.60}" for value in values[:12]) + (" and more" if len(values) > 12 else "")


def _check_one_series(column: Column, cells: Cells) -> None:
    if (cells == cells[0]).all():
        return
    distinct = len(set(pd.unique(cells.astype(object))) - {""})
    if (
        distinct > 1
        and (distinct <= len(cells) / 2 or not column.is_numeric)
        and not (column.is_numeric and not column.mostly(str.isdigit))
    ):
        raise Ambiguous(
            f"The file holds several series: {column.name!r} is {_some_of(cells)}. Choose one, as in "
            f"where={column.name}:{cells[0]:.60}.",
            "where",
            (f"{column.name}:{value}" for value in pd.unique(cells.astype(object)) if value),
        )


def _about_words(text: list[Cells], parsed: list[numbers.Numbers]) -> tuple[Notice, ...]:
    words = np.concatenate([cells[found.words] for cells, found in zip(text, parsed, strict=True)])
    message = f"Taken as missing, for not being numbers: {counted(len(words), 'value')}, such as {_some_of(words)}."
    return (Notice("not_numbers", message),) if len(words) else ()
