"""Delivers jobs to the workers through procrastinate, on PostgreSQL.

The table `jobs` remains the source of truth. procrastinate only carries each job's id to one worker, in a message that
is sent in the transaction that queues the job. A lost message is sent again, and a duplicate finds its job already
claimed and does nothing.
"""

import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from app.domain.errors import NewerDatabase
from app.domain.job import JOB_KINDS
from app.store.tables import queue_migrations

if TYPE_CHECKING:
    import procrastinate

TASK = "run_job"
HEARTBEAT_SECONDS = 5
SILENT_SECONDS = 4 * HEARTBEAT_SECONDS
"""A worker that has sent no heartbeat for this long is considered dead."""

_messages = sa.table("procrastinate_jobs", sa.column("status"), sa.column("args", sa.JSON))
IDS_ON_THEIR_WAY = sa.select(_messages.c.args["id"].as_string()).where(
    _messages.c.status == sa.literal_column("'todo'")
)


@cache
def _sender() -> "procrastinate.App":
    import procrastinate

    return procrastinate.App(connector=procrastinate.SyncPsycopgConnector())  # never opened: it uses our connection


def send(connection: sa.Connection, id: str, kind: str, *, scheduled: bool) -> None:
    """Sends a job's id to the queue for its kind. Jobs that users requested go before scheduled ones."""
    from procrastinate.exceptions import ConnectorException

    driver = connection.connection.driver_connection
    try:
        _sender().configure_task(TASK, queue=kind, priority=int(not scheduled), connection=driver).defer(id=id)
    except ConnectorException as error:
        raise sa.exc.OperationalError(None, None, error.__cause__ or error) from error


def live_workers(connection: sa.Connection) -> int:
    """Counts the live workers. Each worker registers once for every queue."""
    heard = f"last_heartbeat > now() - interval '{SILENT_SECONDS} seconds'"
    registered: int = connection.exec_driver_sql(
        f"SELECT count(*) FROM procrastinate_workers WHERE {heard}"
    ).scalar_one()
    return math.ceil(registered / len(JOB_KINDS))


def migrate(connection: sa.Connection) -> None:
    """procrastinate ships its upgrades as SQL files and keeps no record of them, so `queue_migrations` does."""
    from procrastinate.schema import SchemaManager

    files = {file.name: file for file in sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql"))}
    done = set(connection.scalars(sa.select(queue_migrations.c.name)))
    if done - files.keys():
        raise NewerDatabase(NewerDatabase.example)
    if due := [name for name in files if name not in done]:
        _run(connection, (files[name].read_text("utf-8") for name in due) if done else [SchemaManager.get_schema()])
        connection.execute(sa.insert(queue_migrations), [{"name": name} for name in due])


def _run(connection: sa.Connection, scripts: Iterable[str]) -> None:
    options: Any = {"no_parameters": True}
    for script in scripts:
        connection.exec_driver_sql(script, execution_options=options)
