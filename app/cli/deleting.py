"""The `feedercast delete` commands, which take back what was uploaded."""

from typing import Annotated

import typer

from app.cli.database import find_substation, open_context, parsed_span
from app.cli.output import say
from app.domain.errors import counted
from app.domain.weather_names import Kind, Source, VariableName

commands = typer.Typer(help="Delete a range of a substation's stored readings.", no_args_is_help=True)

Id = Annotated[str, typer.Argument(help="The id of the substation.")]
Start = Annotated[str, typer.Option(help="The start of the time range, inclusive, such as 2026-06-01T00:00Z.")]
End = Annotated[str, typer.Option(help="The end of the time range, exclusive.")]


@commands.command("load")
def load(substation: Id, start: Start, end: End) -> None:
    """Delete the load readings that start within a time range. This cannot be undone."""
    from app.services.ingest import uploads

    span, context = parsed_span(start, end), open_context()
    deleted = uploads.delete_load(context, find_substation(context, substation), *span)
    say(f"Deleted {counted(deleted, 'load reading')} of '{substation}'.")


@commands.command("weather")
def weather(
    substation: Id,
    start: Start,
    end: End,
    variable: Annotated[VariableName | None, typer.Option(help="Delete only this variable.")] = None,
    kind: Annotated[Kind | None, typer.Option(help="Delete only observations, or only weather forecasts.")] = None,
    source: Annotated[Source | None, typer.Option(help="Delete only what this source supplied.")] = None,
) -> None:
    """Delete the weather for the times within a range. This cannot be undone."""
    from app.services.ingest.weather_deleting import delete_weather

    span, context = parsed_span(start, end), open_context()
    found = find_substation(context, substation)
    deleted = delete_weather(context, found, *span, variable=variable, kind=kind, source=source)
    say(f"Deleted {f'the {variable} of ' if variable else ''}{counted(deleted, 'weather reading')} of '{substation}'.")
