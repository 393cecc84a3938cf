"""Opens a SQLite file, also where nothing can be written to it or beside it."""

import json
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.store.connection.faults import is_writable

BUSY_SECONDS = 120
"""How long a writer waits for SQLite's one write lock: far longer than the largest upload holds it."""

LOG_BYTES_KEPT = 16 * 2**20
"""The write-ahead log is cut back to this size after a large upload. Ordinary writes need a quarter of it."""

PRAGMAS = "foreign_keys = ON", "synchronous = FULL", f"journal_size_limit = {LOG_BYTES_KEPT}"
"""With FULL, a commit survives a power cut. Some builds of SQLite default to less."""


def engine_for(url: sa.URL) -> sa.Engine:
    # No cap on connections: writers that wait for the lock must not use up those of the readers.
    engine = sa.create_engine(
        url,
        max_overflow=-1,
        hide_parameters=True,
        json_deserializer=_json_or_none,
        connect_args={"timeout": BUSY_SECONDS, "isolation_level": None},
    )
    engine.dialect.insert_returning = False  # as on SQLite 3.34, so that every version is sent the same statements

    @sa.event.listens_for(engine, "do_connect")
    def refuse_a_read_only_file(*_: object) -> None:
        """SQLite would put read-only files beside it, which would still block writing once the file is writable."""
        if not is_writable(Path(url.database or "")):
            error = sqlite3.OperationalError("the file is read-only")
            error.sqlite_errorcode = sqlite3.SQLITE_READONLY
            raise error

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        for pragma in PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine


def read_only_engine_for(file: Path) -> sa.Engine:
    """An ordinary connection must create two files beside the database before it can even read. These need not.

    Each connection serves one transaction, so that none outlives the fault that called for it.
    """

    def connect() -> sqlite3.Connection:
        mode = "mode=ro&readonly_shm=1" if _has_unmerged_writes(file) else "mode=ro&immutable=1"
        return sqlite3.connect(f"{file.as_uri()}?{mode}", BUSY_SECONDS, isolation_level=None, uri=True)

    return sa.create_engine(
        "sqlite://", creator=connect, poolclass=sa.NullPool, hide_parameters=True, json_deserializer=_json_or_none
    )


def _has_unmerged_writes(file: Path) -> bool:
    for suffix in ("-wal", "-journal"):
        with suppress(OSError):
            if file.with_name(file.name + suffix).stat().st_size:
                return True
    return False


def _json_or_none(text: str | bytes) -> Any:
    """SQLite does not check JSON. A damaged value is read as None, so that the other rows of a query can be used."""
    try:
        return json.loads(text)
    except ValueError:
        return None
