"""Delivers jobs to the workers through procrastinate, on PostgreSQL.

The table `jobs` remains the source of truth. procrastinate only carries each job's id to one worker, in a message that
is sent in the transaction that queues the job. A lost message is sent again, and a duplicate finds its job already
claimed and does nothing.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from app.domain.errors import NewerDatabase
from app.store.tables import queue_migrations

if TYPE_CHECKING:
    import procrastinate

TASK = "run_job"
SCHEDULED, ASKED_FOR = 0, 1
"""The priorities of messages. Jobs that users requested go before scheduled ones."""

_messages = sa.table("procrastinate_jobs", sa.column("status"), sa.column("args", sa.JSON))
IDS_ON_THEIR_WAY = sa.select(_messages.c.args["id"].as_string()).where(
    _messages.c.status == sa.literal_column("'todo'")
)


@cache
def _sender() -> "procrastinate.App":
    import procrastinate

    return procrastinate.App(connector=procrastinate.SyncPsycopgConnector())  # never opened: it uses our connection


def send(connection: sa.Connection, id: str, kind: str, *, scheduled: bool) -> None:
    """Sends a job's id to the queue for its kind. SQLite has no queue, since its runner looks for jobs itself."""
    if connection.dialect.name == "sqlite":
        return
    from procrastinate.exceptions import ConnectorException

    driver, priority = connection.connection.driver_connection, SCHEDULED if scheduled else ASKED_FOR
    try:
        _sender().configure_task(TASK, queue=kind, priority=priority, connection=driver).defer(id=id)
    except ConnectorException as error:
        raise sa.exc.OperationalError(None, None, error.__cause__ or error) from error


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
    _fetch_in_index_order(connection)


def _fetch_in_index_order(connection: sa.Connection) -> None:
    """Makes PostgreSQL read the queue in index order.

    A plan made while the queue is empty sorts it instead, and compares every pair of messages once it is full. The
    setting is tied to the function, because a pooler would pass a session's settings on to its other clients.
    """
    unset = """
        SELECT oid::regprocedure::text FROM pg_proc
        WHERE proname ~ '^procrastinate_fetch_job' AND pg_function_is_visible(oid) AND proconfig IS NULL
    """
    functions = connection.exec_driver_sql(unset).scalars().all()
    _run(connection, (f"ALTER FUNCTION {function} SET enable_sort = off" for function in functions))


def _run(connection: sa.Connection, scripts: Iterable[str]) -> None:
    options: Any = {"no_parameters": True}
    for script in scripts:
        connection.exec_driver_sql(script, execution_options=options)
