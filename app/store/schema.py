"""Bringing a database's schema up to date, and telling whether it is."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from app.domain.errors import Misconfigured, NewerDatabase, Unavailable
from app.store import queue
from app.store.database import Database

if TYPE_CHECKING:
    from alembic.config import Config

MIGRATION_LOCK = 0xFEEDE7CA


def migrate(database: Database) -> None:
    """Several processes may do so at once. A database that this release does not know is left as it is."""
    from alembic import command

    try:
        with database.read(quiet=True) as connection:
            _refuse_unknown(connection)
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
    except (Unavailable, sa.exc.DatabaseError) as error:
        cause = " ".join(str(getattr(error.__cause__, "orig", error.__cause__)).split())
        is_missing = f'database "{database.engine.url.database}" does not exist' in cause
        remedy = f"Check {database.named}{', or create the database with createdb' if is_missing else ''}"
        raise Misconfigured(f"Cannot open the database {database}: {cause}. {remedy}.") from None


def check(database: Database) -> None:
    """Raises Unavailable unless the database answers, and has this release's schema."""
    with database.read() as connection:
        if _revisions_of(connection) != {_known()[0]}:
            raise Unavailable("The database's schema is not this release's. Restart with the release that made it.")


def _refuse_unknown(connection: sa.Connection) -> None:
    if not _revisions_of(connection).issubset(_known()):
        raise NewerDatabase(NewerDatabase.example)


def _revisions_of(connection: sa.Connection) -> set[str]:
    if not sa.inspect(connection).has_table("alembic_version"):
        return set()
    return set(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalars())


@cache
def _known() -> list[str]:
    """The newest first."""
    from alembic.script import ScriptDirectory

    return [step.revision for step in ScriptDirectory.from_config(_alembic()).walk_revisions()]


def _alembic() -> "Config":
    """A wheel holds the migrations beside this file, and a checkout at its top."""
    from alembic.config import Config

    packaged, config = Path(__file__).with_name("migrations"), Config()
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
