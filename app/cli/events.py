"""The `feedercast events` commands."""

from typing import Annotated

import typer

from app.cli import table_files
from app.cli.database import find_substation, open_context
from app.cli.output import say, show_table
from app.domain.errors import InvalidRequest, describe_faults
from app.domain.event import MEANINGS, EventKind

commands = typer.Typer(help="Declare, list and delete events, such as a holiday or a transfer.", no_args_is_help=True)

SubstationId = Annotated[str, typer.Argument(metavar="SUBSTATION", help="The id of the substation.")]


@commands.command("add")
def add(
    id: SubstationId,
    kind: Annotated[EventKind, typer.Argument(help=MEANINGS)],
    date: Annotated[str | None, typer.Option(help="The local date of an event that covers one whole day.")] = None,
    start: Annotated[str | None, typer.Option(help="When it begins, such as 2026-06-01T10:00:00Z.")] = None,
    end: Annotated[str | None, typer.Option(help="When it ends. A transfer without an end is permanent.")] = None,
    change: Annotated[
        float | None, typer.Option(help="The load that a transfer adds. Default: estimated from the readings.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--from", help="The substation that a transfer takes the load from.")
    ] = None,
    note: Annotated[str | None, typer.Option(help="Free text, such as the reason for the event.")] = None,
) -> None:
    """Declare something that the readings cannot show, and print the event's id."""
    from pydantic import ValidationError

    from app.services.network import events

    try:
        fields = {"kind": kind, "date": date, "start": start, "end": end, "change": change, "note": note}
        declaration = events.Declaration.model_validate(fields | {"from": source})
    except ValidationError as error:
        raise InvalidRequest(describe_faults(error.errors(), whole="The event")) from None
    context = open_context()
    say(events.declare(context, find_substation(context, id), declaration)[0].event.id)


@commands.command("list")
def list_events(
    id: SubstationId,
    format: table_files.Format = None,
    output: table_files.Output = None,
    timezone: table_files.Timezone = "UTC",
) -> None:
    """List a substation's events, ordered by their start."""
    from app.api.csv_answers import table_of
    from app.api.routes.events import COLUMNS, EventOut
    from app.domain.time import EARLIEST, LATEST, iso
    from app.services.network import events

    file, context = table_files.TableFile.asked_for(format, output, timezone), open_context()
    substation = find_substation(context, id)
    found = events.between(context, substation, EARLIEST, LATEST)
    if file:
        file.write(table_of("events", EventOut, map(EventOut.of, found), COLUMNS), lambda _: substation.timezone)
        return
    rows = []
    for declared in found:
        each, change = declared.event, "" if declared.event.change is None else f"{declared.event.change:+g}"
        if declared.other:
            change = f"{change} {'to' if each.copy_of else 'from'} {declared.other}".strip()
        rows.append((each.id, each.kind, iso(each.start), iso(each.end) if each.end else "", change, each.note or ""))
    show_table(("id", "kind", "start", "end", "change", "note"), rows)


@commands.command("delete")
def delete(id: SubstationId, event: Annotated[str, typer.Argument(help="The id of the event.")]) -> None:
    """Delete an event that was declared earlier."""
    from app.services.network import events

    context = open_context()
    events.withdraw(context, find_substation(context, id), event)
    say(f"Deleted the event {event}.")
