"""Connections and transactions, on SQLite and PostgreSQL."""

import copy
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from app.domain.errors import Misconfigured, Unavailable

log = logging.getLogger(__name__)

BUSY_SECONDS = 120
"""How long a writer waits for SQLite's one write lock: far longer than the largest upload holds it."""

NETWORK_TIMEOUTS = {
    "connect_timeout": "5",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}
"""Without these timeouts, it takes many minutes to notice that a PostgreSQL server has disappeared."""

UNPREPARED = {"prepare_threshold": None}
"""A prepared statement belongs to a session, which a pooler such as PgBouncer may change after each transaction."""

WAL_RETRY_SECONDS = 0.02
"""The pause between attempts to switch to the write-ahead log while another process holds the lock."""

URL_FORMS = "sqlite:///feedercast.db or postgresql://user:password@host/database"


class Database:
    def __init__(self, url: str, named: str = "FEEDERCAST_DATABASE_URL") -> None:
        self.named = named
        """The setting or argument that the URL came from, for use in error messages."""
        self.engine = _engine(url, named[0].upper() + named[1:])
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._untransacted, self._snapshots = (
            self.engine if self.is_sqlite else self.engine.execution_options(isolation_level=level)
            for level in ("AUTOCOMMIT", "REPEATABLE READ")
        )
        self._before_commit: Callable[[sa.Connection], None] = lambda _: None

    def checking(self, check: Callable[[sa.Connection], None]) -> Self:
        """Returns a copy that calls `check` at the end of each write transaction. If that raises, nothing is stored."""
        checked = copy.copy(self)
        checked._before_commit = check
        return checked

    def __str__(self) -> str:
        """Returns the absolute path of the SQLite file, or the PostgreSQL URL without its secrets."""
        if self.is_sqlite:
            return str(Path(self.engine.url.database or "").absolute())
        return str(self.engine.url.set(drivername=self.engine.dialect.name, query={}))

    def read(self, *, quiet: bool = False) -> AbstractContextManager[sa.Connection]:
        """Opens a transaction whose queries all see one snapshot. If `quiet`, a failure is not logged here."""
        return self._transaction(self._snapshots, "BEGIN", quiet)

    @contextmanager
    def write(self, *, quiet: bool = False) -> Iterator[sa.Connection]:
        # A SQLite transaction that reads and then writes fails at once if another is writing, whatever the timeout.
        with self._transaction(self.engine, "BEGIN IMMEDIATE", quiet) as connection:
            yield connection
            self._before_commit(connection)

    @contextmanager
    def _transaction(self, engine: sa.Engine, sqlite_begin: str, quiet: bool) -> Iterator[sa.Connection]:
        with _or_unavailable(quiet), engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(sqlite_begin)
            yield connection

    @contextmanager
    def quick_read(self) -> Iterator[sa.Connection]:
        """Opens a connection without a transaction. It is faster, but its queries may see different moments."""
        with _or_unavailable(), self._untransacted.connect() as connection:
            yield connection

    @property
    def driver_arguments(self) -> dict[str, Any]:
        """The arguments with which psycopg can connect to the same database."""
        arguments = dict(self.engine.dialect.create_connect_args(self.engine.url)[1])
        arguments.pop("context", None)
        return arguments | UNPREPARED

    def use_write_ahead_log(self) -> None:
        """Switches a SQLite file to WAL mode for good, so that readers and the writer never block each other."""
        deadline = time.monotonic() + BUSY_SECONDS
        while self.is_sqlite:
            try:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError as error:  # this statement ignores the busy timeout
                if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(WAL_RETRY_SECONDS)

    def close(self) -> None:
        self.engine.dispose()


@contextmanager
def _or_unavailable(quiet: bool = False) -> Iterator[None]:
    try:
        yield
    except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
        passing = sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError
        if not isinstance(error, passing) and not error.connection_invalidated:
            raise
        if not quiet:
            log.error("The database failed: %s", getattr(error, "orig", error))
        raise Unavailable(Unavailable.example) from error


def _engine(text: str, named: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise Misconfigured(f"{named} is not a database URL. Write it as {URL_FORMS}.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if not (find_spec("psycopg") and find_spec("procrastinate")):
            raise Misconfigured("PostgreSQL needs the extra 'postgres'. Install it with pip install '.[postgres]'.")
        if "@" in f"{url.host}{url.database}":  # the rest of the password, which messages would show
            raise Misconfigured(f"{named} holds more than one @. Write each @ in the password as %40.")
        url = url.set(drivername="postgresql+psycopg", query=NETWORK_TIMEOUTS | dict(url.query))
        return sa.create_engine(url, pool_pre_ping=True, hide_parameters=True, connect_args=UNPREPARED)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Misconfigured(f"{named} must name a SQLite file or a PostgreSQL database: {URL_FORMS}.")
    # No cap on connections: writers that wait for the lock must not use up those of the readers.
    arguments = {"timeout": BUSY_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, max_overflow=-1, hide_parameters=True, connect_args=arguments)
    sa.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA foreign_keys = ON"))
    return engine
