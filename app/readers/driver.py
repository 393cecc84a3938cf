"""Reads an upload of a driver: it chooses the column, and finds how long each value holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Integers
from app.domain.driver import numbered
from app.domain.errors import Ambiguous, InvalidReadings, counted
from app.domain.readings import Readings
from app.domain.time import DAY, HOUR, MINUTE, Instant, iso
from app.readers import limits
from app.readers.cells.numbers import is_number
from app.readers.columns.header import Column, listed
from app.readers.columns.keywords import END, words_of
from app.readers.file_readings import read_file
from app.readers.formats.sheet import Cells
from app.readers.json_readings import looks_like_json, read_json
from app.readers.load_values import without_placeholders
from app.readers.options import Defaults, DriverOptions
from app.readers.parsed import ParsedReadings, check_issue
from app.readers.steps import from_ends
from app.readers.uploaded_file import UploadedFile

LARGEST_VALUE = 1e15
"""No price or plan is this large. The limit catches placeholders such as 1e38."""

LONGEST_HOLD = 366 * DAY
"""A value holds for this long at most, so that a mistyped year cannot fill the database."""

STEP_SLACK = 0.11
"""Gaps within this share of each other are one step, as are days of 23 and 25 hours, or the months."""

REGULAR_SHARE, FEWEST_GAPS = 0.8, 2
"""Times that lie over an hour apart have a step if this share of their gaps equal it, and there are so many gaps."""


CURRENCY_SIGNS = "$€£¥"


class _PricedFile(UploadedFile):
    """A file whose numbers may have a currency sign. In a file of load, such a column is rightly no candidate."""

    def cells(self, column: Column, also: Sequence[Column] = ()) -> Cells:
        cells = super().cells(column, also)
        for sign in (sign for sign in CURRENCY_SIGNS if sign in "".join(column.sample)):
            cells = np.strings.strip(np.strings.replace(cells, sign, ""))
        return cells


def _holds_numbers(column: Column) -> bool:
    return column.mostly(lambda cell: is_number(re.sub(f"[{CURRENCY_SIGNS}]", "", cell).strip()))


@dataclass(frozen=True)
class DriverUpload:
    parsed: ParsedReadings
    """The readings as they were sent, each with the `seconds` for which it holds."""
    step: int | None
    """It is None if the values have no regular step, so that each holds until the next."""
    issued_at: Instant | None

    @property
    def pieces(self) -> Readings:
        """The readings, with those that are longer than an hour cut into hours."""
        assert self.parsed.seconds is not None
        reading, hour = numbered(-(-self.parsed.seconds // HOUR))
        seconds = np.minimum(self.parsed.seconds[reading] - hour * HOUR, HOUR)
        return Readings(self.parsed.time[reading] + hour * HOUR, seconds, self.parsed.values[reading, 0])


def read_driver(content: bytes, name: str, options: DriverOptions, defaults: Defaults) -> DriverUpload:
    """`defaults.stored_seconds` is the step of the driver's earlier uploads."""
    within_hour = replace(defaults, stored_seconds=min(defaults.stored_seconds or HOUR, HOUR))
    has_periods = False
    if looks_like_json(content):
        parsed, options = read_json(content, ("value",), options)
        parsed = from_ends(parsed, within_hour) if options.stamps == "end" else parsed
    else:
        file = _PricedFile(content, options)
        parsed = read_file(file, {"value": _columns(file, name, options.column)}, within_hour)
        has_periods = any(END(each.name) for each in file.time_columns.others)
    if options.issued_at is not None:
        check_issue(options.issued_at, defaults.now)
    parsed = _checked(parsed, options)
    step = _step(np.diff(parsed.time), options.interval_minutes, defaults.stored_seconds)
    if has_periods and not step:
        raise InvalidReadings(
            "The rows are periods with a start and an end, which leaves the times between them unknown. Write a row "
            "for each change instead, such as 1 when the works start and 0 when they end, or a row for every hour."
        )
    if parsed.read_as.get("stamps") == "end" and (step or DAY) > HOUR:
        raise InvalidReadings(
            "The times mark the end of their interval, which works only for values at a step of an hour or less. "
            "Give the time at which each value starts to hold, and set stamps to start."
        )
    return DriverUpload(_held(parsed, step), step, options.issued_at)


def _columns(file: UploadedFile, name: str, wanted: str | None) -> list[Column]:
    times = file.time_columns
    if times.intervals and not wanted:
        return list(times.intervals)
    if wanted:
        if (column := file.header.named(wanted, "column")) in (*times.used, *times.intervals):
            raise InvalidReadings(f"column: {column.name!r} is used for the times. Choose another, or leave this out.")
        return [column]
    numeric = [
        each for each in file.header.columns if _holds_numbers(each) and each not in (*times.used, *times.others)
    ]
    choices = (
        [each for each in numeric if words_of(each.name) == words_of(name) != ""]
        or [each for each in numeric if words_of(each.name) == "value"]
        or [
            each
            for each in numeric
            if (each in file.candidates or not each.is_numeric) and each not in file.series_columns
        ]
        or numeric
    )
    if not choices:
        raise InvalidReadings(
            "No column holds numbers. Write a driver's values as numbers, such as 1 for on and 0 for off."
        )
    if len(choices) > 1:
        message = f"Several columns may hold the driver: {listed(choices)}. Set column to the one to read."
        raise Ambiguous(message, "column", (each.choice for each in choices))
    return choices


def _checked(parsed: ParsedReadings, options: DriverOptions) -> ParsedReadings:
    parsed = without_placeholders(parsed)
    with np.errstate(over="ignore"):
        values = parsed.values * (options.scale or 1)
    parsed.refuse(
        np.abs(values[:, 0]) > LARGEST_VALUE,
        lambda i: f"a value of {values[i, 0]:.3g} is impossibly large. Correct it, or leave it out.",
    )
    if not parsed.has_value.any():
        raise InvalidReadings("Every value of the upload is missing. Send at least one number.")
    return replace(parsed, values=values, read_as=parsed.read_as | {"units": {}}).in_order()


def _step(gaps: Integers, declared_minutes: int | None, stored: int | None) -> int | None:
    """A few scattered values are taken to correct a driver whose step is known."""
    if declared_minutes:
        return declared_minutes * MINUTE
    if not len(gaps):
        return stored or HOUR
    usual = int(np.quantile(gaps, 0.5, method="lower"))
    is_regular = np.mean(np.abs(gaps / usual - 1) <= STEP_SLACK) >= REGULAR_SHARE
    is_grid = usual <= HOUR and (is_regular or not (gaps % usual).any())
    return usual if is_grid or (is_regular and len(gaps) >= FEWEST_GAPS) else stored


def _held(parsed: ParsedReadings, step: int | None) -> ParsedReadings:
    """Gives each value its length, and leaves out the missing ones. A gap in a regular series stays a gap."""
    gaps = np.diff(parsed.time, append=parsed.time[-1] + (step or HOUR))
    seconds = np.where(gaps > (1 + STEP_SLACK) * step, step, gaps) if step else gaps
    held = replace(parsed, seconds=seconds)[parsed.has_value]
    seconds = seconds[parsed.has_value]
    held.refuse(
        seconds > LONGEST_HOLD,
        lambda i: f"the value for {iso(held.time[i])} would hold for over a year. Check the dates, or repeat it.",
    )
    limits.check(int(seconds.sum()) // HOUR, limits.MOST_ROWS, "hours")
    if blank := len(parsed) - len(held):
        held = held.with_warning(
            "missing_values", f"A value is missing in {counted(blank, 'reading')}, which erases nothing."
        )
    if step:
        return held
    return held.with_warning(
        "values_hold",
        "The times have no regular step, so each value holds until the next, and the last one for an hour. If each "
        "covers a fixed time instead, set interval_minutes.",
    )
