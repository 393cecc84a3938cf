"""feedercast keys."""

from typing import Annotated

import typer

from app.cli.database import open_context, parsed
from app.cli.output import remark, say, show_table
from app.domain.access import Role

commands = typer.Typer(help="Makes, lists and revokes API keys.", no_args_is_help=True)


@commands.command("add")
def add(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")] = "",
    role: Annotated[
        Role, typer.Option(help="write may also send data and start jobs. admin may also change substations.")
    ] = "read",
    substations: Annotated[
        list[str] | None, typer.Option("--substation", "--substations", help="Limit it to these. Default: all.")
    ] = None,
) -> None:
    """Prints a new key. Once there is one, the service answers only callers with a key."""
    from app.domain.substation import check_id
    from app.services.network import keys

    ids = sorted({parsed("--substation", check_id, id.strip()) for each in substations or () for id in each.split(",")})
    context = open_context()
    record, key = keys.add(context, name.encode(errors="replace").decode(), role, ids or None)
    remark(f"Key {record.id} in {context.database} has the role {role}. Copy it now: only its hash is kept.")
    for doubt in keys.doubts_about(context, record):
        remark(doubt)
    say(key)


@commands.command("list")
def list_keys() -> None:
    """Shows each key's id and rights, but never the key."""
    from app.domain.time import iso
    from app.services.network import keys

    rows = [
        (
            *(each.id, each.name, each.role, ", ".join(each.substations or ["all"]), iso(each.created_at)),
            iso(each.revoked_at) if each.revoked_at else "",
        )
        for each in keys.every(open_context())
    ]
    show_table(("id", "name", "role", "substations", "made", "revoked"), rows)


@commands.command("revoke")
def revoke(key: Annotated[str, typer.Argument(metavar="ID|NAME")]) -> None:
    """Its next request is refused, on every replica."""
    from app.services.network import keys

    say(f"Revoked the key {keys.revoke(open_context(), key).id}.")
