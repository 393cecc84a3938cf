"""The bytes of an upload, with its options, as checked load readings."""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers
from app.domain.errors import InvalidReadings, Notice
from app.domain.time import HOUR, iso
from app.readers.cells import units
from app.readers.columns import keywords, value_columns
from app.readers.columns.header import Column, listed
from app.readers.json_readings import looks_like_json, read_json
from app.readers.options import Defaults, LoadOptions
from app.readers.parsed import Table
from app.readers.steps import seconds_before
from app.readers.uploaded_file import Document

LARGEST_LOAD = 1e15
CLOCK_SLACK = HOUR
"""How far ahead of this machine's clock a measurement may be stamped."""


def read_load(content: bytes, options: LoadOptions, defaults: Defaults) -> Table:
    if looks_like_json(content):
        table, options = read_json(content, ("load",), options)
        return load_of_json(table, options, defaults)
    document = Document(content, options)
    table = load_of(document, options, defaults)
    if weather := [
        each
        for each in document.candidates
        if each.name in table.described["ignored_columns"] and value_columns.variable_of(each)
    ]:
        message = f"Only the load was stored. To store {listed(weather)} too, send the same file to the weather route."
        return replace(table, warnings=(*table.warnings, Notice("weather_not_stored", message)))
    return table


def load_of(
    document: Document,
    options: LoadOptions,
    defaults: Defaults,
    rows: Integers | None = None,
    column: Column | None = None,
) -> Table:
    if document.times.intervals and not options.column:
        columns = list(document.times.intervals)
    elif options.column and not column:
        columns = [document.layout.named(options.column, "column")]
        if document.times.intervals or columns[0] in document.times.used:
            raise InvalidReadings(
                f"column: {columns[0].name!r} is part of the times. Leave column out, or choose another."
            )
    else:
        columns = [column or value_columns.load_column(document.candidates, defaults.unit)]
    if keywords.REGISTER(columns[0].name):
        raise InvalidReadings(
            f"{columns[0].name!r} is a meter's running total. Send the energy or the power of each interval."
        )
    defaults = replace(defaults, interval_minutes=options.interval_minutes or defaults.interval_minutes)
    return _checked(document.table({"load": columns}, defaults, rows), options, defaults)


def load_of_json(table: Table, options: LoadOptions, defaults: Defaults) -> Table:
    defaults = replace(defaults, interval_minutes=options.interval_minutes or defaults.interval_minutes)
    return _checked(from_ends(table, defaults) if options.stamps == "end" else table, options, defaults)


def from_ends(table: Table, defaults: Defaults) -> Table:
    seconds = seconds_before(table.time.astype(float), table.time.astype(float), defaults).astype(np.int64)
    return replace(table, time=table.time - seconds, seconds=seconds, described=table.described | {"stamps": "end"})


def _checked(table: Table, options: LoadOptions, defaults: Defaults) -> Table:
    if not len(table):
        raise InvalidReadings(f"No reading is left. {table.warnings[-1].message}")
    places = table.unit_texts[0] if table.unit_texts else ()
    stated = next(filter(None, map(units.electric_unit_in, places)), None)
    unit, conversion = units.load_conversion(options.unit or stated or defaults.unit, defaults.unit)
    with np.errstate(over="ignore"):
        table = replace(table, values=table.values * (options.scale or 1) * conversion.factor)
    load = table.values[:, 0]
    table.refuse(
        np.abs(load) > LARGEST_LOAD, lambda i: f"a load of {load[i]:.3g} cannot be. Correct it or leave it out."
    )
    refuse_future(table, defaults, "Load is what was measured: check the date and the time zone.")
    described = table.described | {"units": {"load": unit}}
    table = replace(
        table, described=described, is_energy=conversion.accumulated, declared_minutes=defaults.interval_minutes
    ).in_order()
    rises = np.diff(table.values[table.has_value, 0])
    if table.is_energy and len(rises) >= 12 and (rises > 0).all():
        doubt = Notice(
            "running_total",
            "Each value is above the one before, as a meter's running total is. If so, send its differences.",
        )
        return replace(table, warnings=(*table.warnings, doubt))
    return table


def refuse_future(table: Table, defaults: Defaults, remedy: str) -> None:
    ahead = (table.time > defaults.now + CLOCK_SLACK) & table.has_value
    table.refuse(ahead, lambda i: f"{iso(table.time[i])} is in the future, as it is now {iso(defaults.now)}. {remedy}")
