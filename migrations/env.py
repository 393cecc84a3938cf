"""Runs the migrations, on the service's connection or, for the `alembic` command, on one of its own."""

from alembic import context
from sqlalchemy import Connection

from app.settings import read_settings
from app.store.connection.database import Database
from app.store.tables import is_ours, metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, include_name=is_ours)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(read_settings().database_url.get_secret_value()).write() as own:
        run(own)
