"""The `feedercast groups` commands."""

from typing import Annotated

import typer

from app.cli.database import find_substation, open_context, parsed
from app.cli.output import remark, say, show_table
from app.domain.errors import UnknownSubstation, counted

commands = typer.Typer(help="Make a group of substations, and show what its members add to it.", no_args_is_help=True)

GroupId = Annotated[str, typer.Argument(metavar="GROUP", help="The id of the group.")]


@commands.command("set")
def set_group(
    id: GroupId,
    members: Annotated[list[str], typer.Argument(metavar="MEMBER...", help="The ids of all its members.")],
    unit: Annotated[str | None, typer.Option(help="Its unit. Default for a new group: its first member's.")] = None,
    upper_limit: Annotated[float | None, typer.Option(help="The load that it should not exceed.")] = None,
) -> None:
    """Create a group, or replace its members. A new group takes its time zone and holidays from its first member."""
    from app.domain.substation_settings import check_id
    from app.services.network import substations

    parsed("GROUP", check_id, id)
    context = open_context()
    options = {"members": members, "unit": unit, "upper_limit": upper_limit}
    given = {name: value for name, value in options.items() if value is not None}
    try:
        group = substations.patch(context, substations.get(context, id), given)
    except UnknownSubstation:
        like = find_substation(context, members[0]).settings.model_dump(
            include={"timezone", "unit", "country", "subdivision"}
        )
        group, _ = substations.put(context, id, substations.settings_from(like | given))
    say(f"The group '{id}' has {counted(len(group.members), 'member')}, and its unit is {group.settings.unit}.")


@commands.command("show")
def show(
    id: GroupId,
    origin: Annotated[
        str | None,
        typer.Option(help="Where the forecast starts: now, latest or a time. Default: as for `feedercast forecast`."),
    ] = None,
) -> None:
    """Print a group's members as a tree, with the share that each has in the group's highest forecast load."""
    from app.domain.time import local_time
    from app.services.forecasts import serving, shares
    from app.services.forecasts.predicting import can_forecast

    start, context = parsed("--origin", serving.parse_origin, origin or "now"), open_context()
    group = find_substation(context, id)
    if not origin and not any(can_forecast(each, context.clock()) for each in group.metered) and group.load_end:
        remark("The load readings are too old to forecast from now, so this forecast starts where they end.")
        start = "latest"
    tree, unit = shares.of(context, group, start), group.settings.unit
    if tree.time is not None:
        when = f"{local_time(tree.time, group.timezone):%a %Y-%m-%d %H:%M} ({group.timezone})"
        say(f"The forecast for '{id}' is highest on {when}, at {tree.load:,.6g} {unit}:")

    def row(branch: shares.Branch) -> tuple[str, ...]:
        load, share = branch.load, tree.share_of(branch)
        figures = "" if load is None else f"{load:,.6g}", "" if share is None else f"{share:.1%}"
        return "  " * (branch.level - 1) + branch.member.id, *figures

    show_table(("member", unit, "share"), map(row, tree.branches))
    for branch in tree.branches:
        for warning in branch.warnings:
            remark(f"{branch.member.id}: {warning.code}: {warning.message}")
