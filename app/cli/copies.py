"""feedercast backup, and feedercast copy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output import progress_bar, say, show_table

if TYPE_CHECKING:
    from app.store.database import Database


def backup(file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file.")]) -> None:
    """Copies the SQLite database, also while it is in use. The copy holds everything, models too."""
    from app.store import copies

    source = _configured()
    copies.to_file(source, file)
    say(f"Backed up {source} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def copy(url: Annotated[str, typer.Argument(help="postgresql://user@host/database. PGPASSWORD is honoured.")]) -> None:
    """Copies the SQLite database into an empty PostgreSQL one, whole or not at all."""
    from app.store import copies
    from app.store.database import Database

    target = Database(url, named="the target's URL")
    with progress_bar("Copying") as advance_to:
        counts = copies.to_postgresql(_configured(), target, advance_to)
    show_table(("table", "rows"), ((table, f"{rows:,}") for table, rows in counts.items()))
    say(f"Copied. Set FEEDERCAST_DATABASE_URL to {target}, and start `feedercast serve` and `feedercast worker`.")


def _configured() -> "Database":
    from app.settings import read_settings
    from app.store.database import Database

    return Database(read_settings().database_url.get_secret_value())
