"""The `feedercast keys` commands."""

from typing import Annotated

import typer

from app.cli.database import open_context, parsed
from app.cli.output import remark, say, show_table
from app.domain.access import Role

commands = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@commands.command("add")
def add(
    name: Annotated[str, typer.Argument(help="A name that says who or what will use the key.")] = "",
    role: Annotated[
        Role,
        typer.Option(
            help=(
                "What the key may do. A read key can only read. A write key can also send data and start jobs. An "
                "admin key can also change substations."
            )
        ),
    ] = "read",
    substations: Annotated[
        list[str] | None,
        typer.Option(
            "--substation",
            "--substations",
            help="Restrict the key to these substation ids, separated by commas. Default: all substations.",
        ),
    ] = None,
) -> None:
    """Create an API key and print it.

    Once a key has been created, the service refuses callers without a key.
    """
    from app.domain.substation_settings import check_id
    from app.services.network import keys

    ids = sorted({parsed("--substation", check_id, id.strip()) for each in substations or () for id in each.split(",")})
    context = open_context()
    record, key = keys.add(context, name.encode(errors="replace").decode(), role, ids or None)
    remark(
        f"Key {record.id} in {context.database} has the role {role}. Copy it now. Only its hash is stored, so it "
        "cannot be shown again."
    )
    for doubt in keys.doubts_about(context, record):
        remark(doubt)
    say(key)


@commands.command("list")
def list_keys() -> None:
    """List the id and rights of each key. The keys themselves are never shown."""
    from app.domain.time import iso
    from app.services.network import keys

    rows = [
        (
            *(each.id, each.name, each.role, ", ".join(each.substations or ["all"]), iso(each.created_at)),
            iso(each.revoked_at) if each.revoked_at else "",
        )
        for each in keys.every(open_context())
    ]
    show_table(("id", "name", "role", "substations", "created", "revoked"), rows)


@commands.command("revoke")
def revoke(key: Annotated[str, typer.Argument(metavar="ID|NAME", help="The id or the name of the key.")]) -> None:
    """Revoke a key. Every replica of the service refuses it from the next request on."""
    from app.services.network import keys

    say(f"Revoked the key {keys.revoke(open_context(), key).id}.")
