"""Migrates a database to this release's schema, and checks whether it has that schema."""

from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from app.domain.errors import CannotStore, LastingFault, Misconfigured, NewerDatabase, Unavailable
from app.store import queue
from app.store.connection.database import Database

if TYPE_CHECKING:
    from alembic.config import Config

MIGRATION_LOCK = 0xFEEDE7CA
"""An arbitrary id for the PostgreSQL advisory lock that lets only one process migrate at a time."""


def migrate(database: Database) -> None:
    """Migrates the database. Several processes may call this at once. An unknown schema is refused, unchanged.

    A database that needs no migration may be full or read-only.
    """
    try:
        with database.read(quiet=True) as connection:
            _refuse_other_encodings(database, connection)
            _refuse_unknown(connection)
            is_current = _revisions_of(connection) == {_known()[0]}
        with suppress(CannotStore) if is_current else nullcontext():
            _upgrade(database)
    except CannotStore as fault:
        raise Misconfigured(f"Cannot prepare the database {database} for this release. {fault}") from None
    except (Unavailable, sa.exc.DatabaseError) as error:
        cause = " ".join(str(getattr(error.__cause__, "orig", error.__cause__)).split())
        is_missing = f'database "{database.engine.url.database}" does not exist' in cause
        remedy = f"Check {database.named}{', or create the database with createdb' if is_missing else ''}"
        raise Misconfigured(f"Cannot open the database {database}: {cause}. {remedy}.") from None


def _upgrade(database: Database) -> None:
    from alembic import command

    database.use_write_ahead_log()
    with database.write(quiet=True) as connection:
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        _refuse_unknown(connection)
        alembic = _alembic()
        alembic.attributes["connection"] = connection
        command.upgrade(alembic, "head")
        if not database.is_sqlite:
            queue.migrate(connection)


def check(database: Database) -> None:
    """Raises Unavailable unless the database answers, and has this release's schema."""
    with database.read() as connection:
        if _revisions_of(connection) != {_known()[0]}:
            raise LastingFault(
                "The database's schema does not match this release. Restart the service with the release that last "
                "migrated it."
            )


def _refuse_other_encodings(database: Database, connection: sa.Connection) -> None:
    if not database.is_sqlite and (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise Misconfigured(
            f"The database {database} has the encoding {encoding}, but feedercast needs UTF8 to store names in any "
            "language. Create one with `createdb --encoding UTF8 --locale C --template template0`. If the old one "
            "holds data, move that with pg_dump and pg_restore."
        )


def _refuse_unknown(connection: sa.Connection) -> None:
    if not _revisions_of(connection).issubset(_known()):
        raise NewerDatabase(NewerDatabase.example)


def _revisions_of(connection: sa.Connection) -> set[str]:
    if not sa.inspect(connection).has_table("alembic_version"):
        return set()
    return set(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalars())


@cache
def _known() -> list[str]:
    """Returns the revisions that this release knows, the newest first."""
    from alembic.script import ScriptDirectory

    return [step.revision for step in ScriptDirectory.from_config(_alembic()).walk_revisions()]


def _alembic() -> "Config":
    """Configures Alembic. The migrations are beside this file in a wheel, and at the top of a checkout."""
    from alembic.config import Config

    packaged, config = Path(__file__).with_name("migrations"), Config()
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
