"""Copies a live SQLite database to a file or into PostgreSQL. A copy is a snapshot, and is never left half done."""

import os
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.domain.errors import InvalidRequest
from app.store import schema
from app.store.connection.database import Database
from app.store.tables import metadata, queue_migrations, trial_writes, workers

TABLES = [table for table in metadata.sorted_tables if table not in (queue_migrations, trial_writes, workers)]


ROWS_A_PART = 5000
"""Rows are copied in parts of this size to bound memory use. Models are large, so they are copied one at a time."""


def to_file(source: Database, file: Path) -> None:
    """Backs up the database. It does not migrate the schema, so it is safe to use before an upgrade."""
    _file_of(source)
    if file.exists():
        raise InvalidRequest(f"{file} exists already. Choose another name, or delete it first.")
    partial = file.with_name(f"{file.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with source.quick_read() as connection:  # this works on a full or read-only disk, too
            live: Any = connection.connection.driver_connection
            live.execute("VACUUM INTO ?", [str(partial.absolute())])
        with closing(sqlite3.connect(partial)) as copy:
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(file)
    except (sqlite3.Error, OSError) as error:
        raise InvalidRequest(
            f"Cannot back up to {file}: {error}. Check that the folder is writable and has free space."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def to_postgresql(source: Database, target: Database, report: Callable[[float], None]) -> dict[str, int]:
    """Copies every table and returns its number of rows. Calls `report` with the share that is done."""
    _file_of(source)
    if target.is_sqlite:
        raise InvalidRequest("The target must be a PostgreSQL URL. For a SQLite copy, use `feedercast backup`.")
    schema.migrate(source)
    schema.migrate(target)
    with source.read() as old, target.write() as new:
        new.exec_driver_sql(f"LOCK TABLE {', '.join(table.name for table in TABLES)} IN EXCLUSIVE MODE")
        if any(new.execute(sa.select(1).select_from(table).limit(1)).first() for table in TABLES):
            raise InvalidRequest(f"{target} holds feedercast data already. Give an empty database.")
        counts = {table.name: old.scalar(sa.select(sa.func.count()).select_from(table)) or 0 for table in TABLES}
        done = 0
        for table in TABLES:
            for rows in _copy(table, old, new):
                done += rows
                report(done / sum(counts.values()))
            if "key" in table.c:
                sequence = sa.func.pg_get_serial_sequence(table.name, "key")
                new.execute(sa.select(sa.func.setval(sequence, sa.func.max(table.c.key))))
        new.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in TABLES)}")
    return counts


def _copy(table: sa.Table, old: sa.Connection, new: sa.Connection) -> Iterator[int]:
    """Copies a table, and yields the size of each part. COPY accepts SQLite's values, even JSON and booleans."""
    columns = ", ".join(f'"{column.name}"' for column in table.columns)
    reader: Any = old.connection.driver_connection
    writer: Any = new.connection.driver_connection
    rows, size = reader.execute(f"SELECT {columns} FROM {table.name}"), 1 if "arrays" in table.c else ROWS_A_PART
    try:
        with writer.cursor() as cursor, cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN") as copy:
            while part := rows.fetchmany(size):
                for row in part:
                    copy.write_row(row)
                yield len(part)
    except writer.Error as error:
        raise InvalidRequest(f"Copying {table.name} failed, and nothing was stored: {error}. Try again.") from None


def _file_of(database: Database) -> Path:
    if not database.is_sqlite:
        raise InvalidRequest(
            "This command copies only SQLite databases, but FEEDERCAST_DATABASE_URL names PostgreSQL. Use pg_dump."
        )
    if not (file := Path(str(database))).is_file():
        raise InvalidRequest(
            f"There is no database at {file}. Run the command in the database's folder, or set FEEDERCAST_DATABASE_URL."
        )
    return file
