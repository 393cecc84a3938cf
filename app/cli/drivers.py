"""The `feedercast drivers` commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import file_options, option_hints
from app.cli.database import find_substation, open_context, parsed, parsed_span
from app.cli.events import SubstationId
from app.cli.output import remark, say, show_table
from app.domain.errors import InvalidReadings, InvalidRequest, counted

commands = typer.Typer(
    help="Import, list and delete your own series that are known ahead, such as a price or a works schedule.",
    no_args_is_help=True,
)

Name = Annotated[str, typer.Argument(help="Your name for the driver, such as price.")]


@commands.command("import")
def import_file(
    id: SubstationId,
    name: Name,
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A file in CSV, TSV, xlsx or JSON format.")],
    issued_at: Annotated[
        str | None, typer.Option(help="When the values became known. Default: now, and past values are history.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the file would be read, without storing anything.")
    ] = False,
    column: Annotated[str | None, file_options.about_the_file("The column that holds the values.")] = None,
    interval_minutes: Annotated[
        int | None, file_options.about_the_file("The minutes that each value covers. Default: detected from the times.")
    ] = None,
    scale: Annotated[float | None, file_options.about_the_file("Multiply every value by this factor.")] = None,
    time_column: file_options.TimeColumn = None,
    sheet: file_options.Sheet = None,
    where: file_options.Where = None,
    file_timezone: file_options.FileTimezone = None,
    stamps: file_options.Stamps = None,
    date_order: file_options.DateOrder = None,
    decimal: file_options.Decimal = None,
    encoding: file_options.Encoding = None,
) -> None:
    """Import a driver's values from a file. The model takes the driver up at its next training."""
    from pydantic import ValidationError

    from app.domain.time import iso
    from app.readers import limits
    from app.readers.options import DriverOptions
    from app.services.ingest import drivers

    given: dict[str, Any] = {"issued_at": issued_at, "dry_run": dry_run, "column": column, "scale": scale}
    given |= {"interval_minutes": interval_minutes, "time_column": time_column, "sheet": sheet, "where": where}
    given |= {"timezone": file_timezone, "stamps": stamps, "date_order": date_order, "decimal": decimal}
    flags, name, context = option_hints.OF_DRIVERS, _checked(name), open_context()
    try:
        options = DriverOptions(**given, encoding=encoding)
        limits.check(file.stat().st_size, limits.LARGEST_UPLOAD, "bytes")
        receipt = drivers.store(context, find_substation(context, id), name, file.read_bytes(), options)
    except ValidationError as error:
        raise option_hints.refusal(error, flags) from None
    except (InvalidReadings, OSError) as problem:
        raise InvalidRequest(f"{file}: {option_hints.with_flags(problem, flags)}") from None
    say(
        f"{'Would store' if dry_run else 'Stored'} {counted(receipt.found, 'value')} of the driver {name!r} for "
        f"'{id}', {iso(receipt.start or 0)} to {iso(receipt.end or 0)}."
    )
    for warning in receipt.warnings:
        remark(f"  {option_hints.with_flags(warning.message, flags)}")
    if dry_run:
        show_table(("timestamp", "value"), (list(row.values()) for row in receipt.preview))


@commands.command("list")
def list_drivers(id: SubstationId) -> None:
    """List a substation's drivers, and what its model makes of each."""
    from app.domain.time import iso
    from app.services.history import drivers

    context = open_context()
    found = drivers.summaries(context, find_substation(context, id))
    rows = ((each.name, iso(each.start), iso(each.end), each.status) for each in found)
    show_table(("name", "start", "end", "status"), rows)


@commands.command("delete")
def delete(
    id: SubstationId,
    name: Name,
    start: Annotated[str | None, typer.Option(help="Delete only the values from this time on.")] = None,
    end: Annotated[str | None, typer.Option(help="Delete only the values before this time.")] = None,
) -> None:
    """Delete a driver, or a range of its values. This cannot be undone."""
    from app.services.ingest import drivers

    name, span, context = _checked(name), parsed_span(start, end), open_context()
    deleted = drivers.delete(context, find_substation(context, id), name, *span)
    say(f"Deleted {counted(deleted, 'value')} of the driver {name!r} of '{id}'.")


def _checked(name: str) -> str:
    from app.domain.driver import check_name

    return parsed("name", check_name, name)
