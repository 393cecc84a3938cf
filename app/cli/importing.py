"""The `feedercast import` command."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options, option_hints
from app.cli.database import open_context, parsed
from app.cli.output import complain, progress_bar, remark, say, show_table
from app.domain.errors import InvalidReadings, InvalidRequest, InvalidWeather, Problem, counted

if TYPE_CHECKING:
    from app.services.context import Context
    from app.services.ingest.importing import Import
    from app.services.ingest.uploads import Receipt


def import_files(
    files: Annotated[
        list[Path],
        typer.Argument(exists=True, dir_okay=False, help="The files to import, in CSV, TSV, xlsx or JSON format."),
    ],
    substation: Annotated[
        str | None, typer.Option(help="The id of the substation that the readings belong to. Default: the file's name.")
    ] = None,
    substation_column: Annotated[
        str | None,
        typer.Option(
            help="The column that names each row's substation, in a file with several. Default: substation_id."
        ),
    ] = None,
    each_column: Annotated[
        bool, typer.Option("--each-column", help="Import each load column as a separate substation.")
    ] = False,
    timezone: file_options.Timezone = None,
    unit: file_options.Unit = None,
    country: file_options.Country = None,
    forecast_interval_minutes: Annotated[
        int | None,
        typer.Option(
            help="The step, in minutes, at which a new substation's forecasts are issued, scored and compared with its "
            "limits: 5, 10, 15, 20, 30 or 60. Default: 60."
        ),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show how the file would be read and its first rows, without storing anything."),
    ] = False,
    column: file_options.ColumnName = None,
    weather_column: file_options.WeatherColumn = None,
    time_column: file_options.TimeColumn = None,
    sheet: file_options.Sheet = None,
    where: file_options.Where = None,
    file_timezone: file_options.FileTimezone = None,
    file_unit: file_options.FileUnit = None,
    weather_unit: file_options.WeatherUnit = None,
    stamps: file_options.Stamps = None,
    scale: file_options.Scale = None,
    date_order: file_options.DateOrder = None,
    decimal: file_options.Decimal = None,
    encoding: file_options.Encoding = None,
    interval_minutes: file_options.Step = None,
    readings: file_options.ReadingsKind = None,
    kind: Annotated[
        str | None,
        file_options.about_the_file(
            "The kind of weather in the file: observed or forecast. Default: observed for past hours, forecast from "
            "the current hour on."
        ),
    ] = None,
    issued_at: Annotated[
        str | None,
        file_options.about_the_file("The time at which the file's weather forecast was issued. Default: now."),
    ] = None,
) -> None:
    """Import load and weather from files, and create any substation that does not exist yet."""
    from app.domain.time import check_interval

    if substation and (substation_column or each_column):
        raise InvalidRequest(
            "--substation imports into one substation, so it cannot be combined with --substation-column or "
            "--each-column, which import into several. Leave one of them out."
        )
    shared = {"time_column": time_column, "sheet": sheet, "where": where, "timezone": file_timezone, "stamps": stamps}
    shared |= {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    load = {
        "column": column,
        "unit": file_unit,
        "scale": scale,
        "interval_minutes": interval_minutes,
        "readings": readings,
        "dry_run": dry_run,
    }
    weather = {"column": weather_column, "unit": weather_unit, "kind": kind, "issued_at": issued_at}
    settings: dict[str, Any] = {"timezone": timezone, "unit": unit, "country": country}
    if forecast_interval_minutes is not None:
        step = parsed("--forecast-interval-minutes", check_interval, forecast_interval_minutes)
        settings["forecast_interval_minutes"] = step
    how = how_to_import(
        shared | load,
        shared | weather,
        settings,
        option_hints.OF_LOAD,
        substation_column=substation_column,
        each_column=each_column,
    )
    context, failures = open_context(), 0
    for number, file in enumerate(files, 1):
        with progress_bar(f"Importing file {number} of {len(files)}") as advance_to:
            failures += import_file(context, file, substation, how, option_hints.OF_LOAD, say, advance_to)
    if failures:
        raise typer.Exit(1)


def how_to_import(
    load: dict[str, Any],
    weather: dict[str, Any],
    settings: dict[str, Any],
    load_flags: option_hints.Flags,
    **split: Any,
) -> "Import":
    from pydantic import ValidationError

    from app.readers.options import LoadOptions, WeatherOptions
    from app.services.ingest.importing import Import

    try:
        return Import(LoadOptions(**load), WeatherOptions(**weather), settings, **split)
    except ValidationError as error:
        raise option_hints.refusal(
            error, option_hints.OF_WEATHER if error.title == WeatherOptions.__name__ else load_flags
        ) from None


def import_file(
    context: "Context",
    file: Path,
    id: str | None,
    how: "Import",
    load_flags: option_hints.Flags,
    tell: Callable[[str], None],
    advance: Callable[[float], None],
) -> int:
    """Imports one file, reports the outcome for each substation in it, and returns the number of failures."""
    from app.readers import limits
    from app.services.ingest import importing

    try:
        limits.check(file.stat().st_size, limits.LARGEST_UPLOAD, "bytes")
        parts, failures = importing.parts_of(file.read_bytes(), id, file.stem, how), 0
    except (Problem, OSError) as problem:
        complain(f"{file}: {_explained(problem, load_flags)}")
        return 1
    for done, part in enumerate(parts, 1):
        try:
            for receipt in importing.store(context, part, how):
                _tell(f"{file}: ", part.id, receipt, load_flags, tell)
        except Problem as problem:
            complain(f"{file}: {_explained(problem, load_flags)} Nothing was stored for '{part.id}'.")
            failures += 1
        advance(done / len(parts))
    return failures


def _explained(problem: Exception, load_flags: option_hints.Flags) -> str:
    if isinstance(problem, InvalidWeather) and isinstance(problem.__cause__, Exception):
        return option_hints.with_flags(problem.__cause__, option_hints.OF_WEATHER)
    return option_hints.with_flags(problem, load_flags) if isinstance(problem, InvalidReadings) else str(problem)


def _tell(
    prefix: str, id: str, receipt: "Receipt", load_flags: option_hints.Flags, tell: Callable[[str], None]
) -> None:
    from app.domain.time import iso

    found = receipt.read_as
    what, its_flags = (
        ("load reading", load_flags) if "load" in found["units"] else ("weather reading", option_hints.OF_WEATHER)
    )
    span = f", {iso(receipt.start)} to {iso(receipt.end)}" if receipt.start and receipt.end else ""
    tell(f"{prefix}{'would store' if receipt.dry_run else 'stored'} {counted(receipt.found, what)} for '{id}'{span}.")
    columns = ", ".join(
        f"{name} from {found.get('columns', {}).get(name, name)!r} in {unit}" for name, unit in found["units"].items()
    )
    zone = f" in {found['timezone']}" if found.get("timezone") else ""
    meanings = {
        "samples": f"Times{zone} are those of samples, which each hold until the next.",
        "cumulative": f"Times{zone} are those at which the counter was read.",
    }
    of_intervals = f"Times{zone} mark the {found.get('stamps', 'start')} of their interval."
    tell(f"  Read {columns}. {meanings.get(found.get('readings', 'means'), of_intervals)}")
    for warning in receipt.warnings:
        remark(f"  {option_hints.with_flags(warning.message, its_flags)}")
    if receipt.dry_run and receipt.preview:
        headings = list(dict.fromkeys(name for row in receipt.preview for name in row))
        show_table(headings, ([row.get(name, "") for name in headings] for row in receipt.preview))
