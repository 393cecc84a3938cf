"""Connections, transactions and migrations, on SQLite and PostgreSQL."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import sqlalchemy as sa

from app.domain.errors import Misconfigured, Unavailable

log = logging.getLogger(__name__)

BUSY_SECONDS = 120
"""How long a writer waits for SQLite's one write lock: far longer than the largest upload holds it."""

MIGRATION_LOCK = 0xFEEDE7CA
URL_FORMS = "sqlite:///feedercast.db or postgresql://user:password@host/database"


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"

    def __str__(self) -> str:
        """Its URL, without secrets."""
        return str(self.engine.url.set(drivername=self.engine.dialect.name, query={}))

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN")

    def write(self) -> AbstractContextManager[sa.Connection]:
        # A SQLite transaction that reads and then writes fails at once if another is writing, whatever the timeout.
        return self._transaction("BEGIN IMMEDIATE")

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[sa.Connection]:
        try:
            with self.engine.begin() as connection:
                if self.is_sqlite:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
        except (sa.exc.OperationalError, sa.exc.TimeoutError) as error:
            log.error("The database failed: %s", getattr(error, "orig", error))
            raise Unavailable(Unavailable.example) from error

    def check(self) -> None:
        """Raises Unavailable unless the database answers."""
        with self.read() as connection:
            connection.exec_driver_sql("SELECT version_num FROM alembic_version")

    def migrate(self) -> None:
        """Brings the schema up to date. Several processes may do so at once."""
        from alembic import command, config, script
        from alembic.runtime.migration import MigrationContext

        alembic = config.Config()
        alembic.set_main_option("script_location", str(_migrations_folder()).replace("%", "%%"))
        known = {step.revision for step in script.ScriptDirectory.from_config(alembic).walk_revisions()}
        try:
            with self.write() as connection:
                if not self.is_sqlite:
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
                if not known.issuperset(MigrationContext.configure(connection).get_current_heads()):
                    raise Misconfigured(
                        "The database was made by a newer feedercast, or by another program, and was left untouched. "
                        "Upgrade feedercast, or point FEEDERCAST_DATABASE_URL elsewhere."
                    )
                alembic.attributes["connection"] = connection
                command.upgrade(alembic, "head")
        except (Unavailable, sa.exc.DatabaseError) as error:
            cause = getattr(error.__cause__, "orig", error.__cause__)
            raise Misconfigured(f"Cannot open the database {self}: {cause}. Check FEEDERCAST_DATABASE_URL.") from None

    def close(self) -> None:
        self.engine.dispose()


def _migrations_folder() -> Path:
    """A wheel holds the migrations beside this file, and a checkout at its top."""
    packaged = Path(__file__).with_name("migrations")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "migrations"


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise Misconfigured(f"FEEDERCAST_DATABASE_URL is not a database URL. Write it as {URL_FORMS}.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        try:
            return sa.create_engine(
                url.set(drivername="postgresql+psycopg"), pool_pre_ping=True, connect_args={"connect_timeout": 10}
            )
        except ImportError:
            raise Misconfigured("PostgreSQL needs the extra 'postgres': pip install '.[postgres]'.") from None
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Misconfigured(f"FEEDERCAST_DATABASE_URL must name a SQLite file or a PostgreSQL database: {URL_FORMS}.")
    # No cap on connections: writers that wait for the lock must not use up those of the readers.
    engine = sa.create_engine(url, max_overflow=-1, connect_args={"timeout": BUSY_SECONDS, "isolation_level": None})
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # switching a new file to WAL ignores the busy timeout
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
