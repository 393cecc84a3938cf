"""Reads an upload of load: it chooses the column, converts the unit and checks the values."""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers
from app.domain.errors import Ambiguous, InvalidReadings, Notice
from app.readers.cells import units
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import Column, listed
from app.readers.file_readings import read_file
from app.readers.json_readings import looks_like_json, read_json
from app.readers.load_values import stated_unit, without_placeholders
from app.readers.options import Defaults, LoadOptions
from app.readers.parsed import ParsedReadings
from app.readers.steps import from_ends
from app.readers.uploaded_file import UploadedFile

LARGEST_LOAD = 1e15
"""No real load is this large in any unit. The limit catches placeholders such as 1e38, and never a real value."""


def read_load(content: bytes, options: LoadOptions, defaults: Defaults) -> ParsedReadings:
    """Reads JSON or a file, and returns its load in time order.

    Values are scaled to the substation's unit. Energy is not yet divided by the length of its interval.
    """
    if looks_like_json(content):
        parsed, options = read_json(content, ("load",), options)
        return load_from_json(parsed, options, defaults)
    file = UploadedFile(content, options)
    parsed = load_from_file(file, options, defaults)
    if weather := [
        each
        for each in file.candidates
        if each.name in parsed.read_as["ignored_columns"] and value_columns.variable_of(each)
    ]:
        message = (
            f"Only the load was stored. To store {listed(weather)} as well, send the same file to the weather route."
        )
        return parsed.with_warning("weather_not_stored", message)
    return parsed


def load_from_file(
    file: UploadedFile,
    options: LoadOptions,
    defaults: Defaults,
    rows: Integers | None = None,
    column: Column | None = None,
) -> ParsedReadings:
    """Reads load from an opened file. If it holds many substations, `rows` or `column` selects one of them."""
    doubts: tuple[Notice, ...] = ()
    if file.time_columns.intervals and not options.column:
        columns = list(file.time_columns.intervals)
    elif options.column and not column:
        columns = [file.header.named(options.column, "column")]
        if file.time_columns.intervals or columns[0] in file.time_columns.used:
            raise InvalidReadings(
                f"column: {columns[0].name!r} is used for the times, so it cannot hold the load. Leave this option "
                "out, or choose another column."
            )
    else:
        column, doubts = (column, ()) if column else value_columns.load_column(file.candidates, defaults.unit)
        columns = [column]
    defaults = defaults.overruled_by(options)
    if keywords.REGISTER(columns[0].name) and not defaults.readings:
        message = (
            f"The column {columns[0].name!r} seems to hold a meter's running total. Set readings=cumulative if it "
            "does, or readings=means if each value is the energy or the power of one interval."
        )
        raise Ambiguous(message, "readings", ("cumulative", "means"))
    parsed = read_file(file, {"load": columns}, defaults, rows)
    return _checked(replace(parsed, warnings=parsed.warnings + doubts), options, defaults)


def load_from_json(parsed: ParsedReadings, options: LoadOptions, defaults: Defaults) -> ParsedReadings:
    defaults = defaults.overruled_by(options)
    return _checked(from_ends(parsed, defaults) if options.stamps == "end" else parsed, options, defaults)


def _checked(parsed: ParsedReadings, options: LoadOptions, defaults: Defaults) -> ParsedReadings:
    if not len(parsed):
        raise InvalidReadings(f"The upload has no usable readings. {parsed.warnings[-1].message}")
    parsed, stated = without_placeholders(parsed), stated_unit(parsed, options)
    unit, conversion = units.load_conversion(options.unit or stated.unit or defaults.unit, defaults.unit)
    factor = (options.scale or 1) * stated.multiplier * conversion.factor
    with np.errstate(over="ignore"):
        parsed = replace(
            parsed, values=parsed.values * factor, factor=factor, warnings=parsed.warnings + stated.warnings
        )
    load = parsed.values[:, 0]
    parsed.refuse(
        np.abs(load) > LARGEST_LOAD,
        lambda i: f"a load of {load[i]:.3g} is impossibly large. Correct it, or leave it out.",
    )
    parsed.refuse_future(defaults.now, "Only measured load can be stored, so check the date and the time zone.")
    read_as = parsed.read_as | {"units": {"load": unit}}
    if defaults.readings == "cumulative" and parsed.seconds is not None and read_as["stamps"] == "end":
        parsed = replace(parsed, time=parsed.time + parsed.seconds)  # a numbered period's count is that at its end
    parsed = replace(parsed, read_as=read_as, is_energy=conversion.accumulated)
    return replace(parsed, declared_minutes=defaults.interval_minutes, declared_kind=defaults.readings).in_order()
