"""The `feedercast worker` command."""

from pathlib import Path
from typing import Annotated

import typer

from app.domain.errors import Misconfigured
from app.logs import configure_logging


def worker(
    health_file: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False,
            help="A file for health checks. The worker touches it every few seconds as long as the database answers.",
        ),
    ] = None,
) -> None:
    """Run background jobs when the database is PostgreSQL.

    Start one worker for each core, on any number of machines.
    """
    import asyncio

    from app.services.context import Context
    from app.settings import read_settings
    from app.store.schema import migrate

    context = Context.open(read_settings())
    if context.database.is_sqlite:
        raise Misconfigured(
            "Workers need PostgreSQL: set FEEDERCAST_DATABASE_URL. With SQLite, `feedercast serve` runs the jobs."
        )
    migrate(context.database)
    configure_logging(context.settings.log_level, as_json=True)

    from app.jobs.runners.worker import Worker

    asyncio.run(Worker(context, health_file).run())
