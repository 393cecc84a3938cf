"""The `feedercast backup` and `feedercast copy` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output import progress_bar, say, show_table

if TYPE_CHECKING:
    from app.store.connection.database import Database


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The backup file to create. It must not exist yet.")],
) -> None:
    """Back up the SQLite database to a file.

    The service can keep running. The backup holds all data, including models.
    """
    from app.store import copies

    source = _configured()
    copies.to_file(source, file)
    say(f"Backed up {source} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def copy(
    url: Annotated[
        str,
        typer.Argument(
            help=(
                "The PostgreSQL database to copy into, as postgresql://user@host/database. The password can be given "
                "in PGPASSWORD."
            )
        ),
    ],
) -> None:
    """Copy the SQLite database into an empty PostgreSQL database.

    If the copy fails, nothing is stored in PostgreSQL.
    """
    from app.store import copies
    from app.store.connection.database import Database

    target = Database(url, named="the target's URL")
    with progress_bar("Copying") as advance_to:
        counts = copies.to_postgresql(_configured(), target, advance_to)
    show_table(("table", "rows"), ((table, f"{rows:,}") for table, rows in counts.items()))
    say(
        f"The copy is complete. Set FEEDERCAST_DATABASE_URL to {target}, and start `feedercast serve` and `feedercast "
        "worker`."
    )


def _configured() -> "Database":
    from app.settings import read_settings
    from app.store.connection.database import Database

    return Database(read_settings().database_url.get_secret_value())
