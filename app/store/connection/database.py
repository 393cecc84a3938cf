"""Connections and transactions, on SQLite and PostgreSQL."""

import copy
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from app.domain.errors import CannotStore, LastingFault, Misconfigured, Unavailable
from app.store.connection import faults, sqlite_file
from app.store.connection.sqlite_file import BUSY_SECONDS
from app.store.connection.write_health import WriteHealth

log = logging.getLogger(__name__)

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
        self._file = Path(str(self)).resolve() if self.is_sqlite else None
        self._read_only = sqlite_file.read_only_engine_for(self._file) if self._file else None
        self._found_read_only = threading.Event()
        self.health = WriteHealth(self._write_without_waiting)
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

    @property
    def version(self) -> str:
        with self.quick_read() as connection:
            numbers = ".".join(map(str, connection.dialect.server_version_info or ()))
        return f"{'SQLite' if self.is_sqlite else 'PostgreSQL'} {numbers}"

    @contextmanager
    def read(self, *, quiet: bool = False) -> Iterator[sa.Connection]:
        """Opens a transaction whose queries all see one snapshot. If `quiet`, a failure is not logged here."""
        with self._explained(quiet), self._reader(self._snapshots) as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def quick_read(self) -> Iterator[sa.Connection]:
        """Opens a connection without a transaction. It is faster, but its queries may see different moments."""
        with self._explained(), self._reader(self._untransacted) as connection:
            yield connection

    @contextmanager
    def write(self, *, quiet: bool = False) -> Iterator[sa.Connection]:
        """Opens a transaction that may write. Raises CannotStore if the database is full or read-only."""
        with self._explained(quiet), self._writer() as connection, connection.begin():
            if self.is_sqlite:
                # A transaction that reads and then writes fails at once if another is writing, whatever the timeout.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            self._before_commit(connection)

    @contextmanager
    def _write_without_waiting(self) -> Iterator[sa.Connection]:
        with self._explained(quiet=True), self._writer() as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("PRAGMA busy_timeout = 0")
                try:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                finally:
                    connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * BUSY_SECONDS}")
            yield connection

    def _writer(self) -> sa.Connection:
        if self._found_read_only.is_set():  # a connection that was opened read-only stays so after the fault has ended
            self._found_read_only.clear()
            self.engine.dispose()
        return self.engine.connect()

    def _reader(self, engine: sa.Engine) -> sa.Connection:
        try:
            return engine.connect()
        except sa.exc.DBAPIError as error:
            if self._read_only and isinstance(fault := faults.explain(error, self._file), CannotStore):
                self.health.note(fault, error.orig)
                return self._read_only.connect()
            raise

    @contextmanager
    def _explained(self, quiet: bool = False) -> Iterator[None]:
        """Replaces the database's errors by ours, and notes those that mean that nothing can be stored."""
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            if not (problem := faults.explain(error, self._file)):
                raise
            cause = getattr(error, "orig", error)
            if isinstance(problem, CannotStore):
                self.health.note(problem, cause)
                if faults.is_read_only(cause):
                    self._found_read_only.set()
            elif not quiet:
                log.error("The database failed: %s", cause)
            raise problem from error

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
                with self._explained(quiet=True), self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except Unavailable as problem:  # this statement ignores the busy timeout
                if isinstance(problem, LastingFault) or time.monotonic() > deadline:
                    raise
                time.sleep(WAL_RETRY_SECONDS)

    def close(self) -> None:
        self.engine.dispose()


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
        options = NETWORK_TIMEOUTS | dict(url.query) | {"client_encoding": "utf8"}
        url = url.set(drivername="postgresql+psycopg", query=options)
        return sa.create_engine(url, pool_pre_ping=True, hide_parameters=True, connect_args=UNPREPARED)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Misconfigured(f"{named} must name a SQLite file or a PostgreSQL database: {URL_FORMS}.")
    return sqlite_file.engine_for(url)
