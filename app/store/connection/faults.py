"""Turns a database's error into one that names the cause, and says whether waiting can help."""

import os
import re
import shutil
import sqlite3
from pathlib import Path

import sqlalchemy as sa

from app.domain.errors import CannotStore, LastingFault, Unavailable

NEARLY_FULL = 1_000_000
"""With fewer free bytes than this, a write that failed for no stated reason is put down to a full disk."""

FULL = "The database's disk is full, so nothing can be stored. Free some space on it, or enlarge it."
AT_ITS_LIMIT = (
    "The database is full, so nothing can be stored. Its disk still has room, so check for a quota, for a limit on "
    "the database's size, and for a full folder of temporary files."
)
READ_ONLY_MOUNT = "The database's disk is mounted read-only, so nothing can be stored. Mount it for writing."
READ_ONLY_FILE = (
    "The database is read-only, so nothing can be stored. Give the service's user permission to write to {what}."
)
WRITE_FAILED = (
    "The database's files cannot be written, so nothing can be stored. Check whether the disk is full or failing, and "
    "whether a quota or a file size limit (ulimit -f) has been reached."
)
READ_ONLY_SERVER = (
    "The database is read-only, so nothing can be stored. Turn default_transaction_read_only off in PostgreSQL or, if "
    "the server is a standby, promote it or connect to the primary."
)
NO_RIGHTS = (
    "PostgreSQL denies the service's user permission to use its tables, so nothing can be stored. Grant that user "
    "SELECT, INSERT, UPDATE and DELETE on them."
)
DAMAGED = "The database is damaged. Check its disk, and restore it from a backup."
NO_FILE = "The database's file cannot be opened. Check that it exists, and that the service's user may read it."
NO_ENTRY = (
    "PostgreSQL does not accept the service's user, password or database name. Correct FEEDERCAST_DATABASE_URL, and "
    "restart the service."
)

PASSING_STATES = ("08", "25P03", "40", "53", "55", "57")
"""The SQLSTATEs of a lost connection, a timeout, a deadlock, a lack of connections or memory, a lock and a restart."""
READ_ONLY_STATE = "25006"
CANNOT_STORE_BY_STATE = {"53100": FULL, READ_ONLY_STATE: READ_ONLY_SERVER, "42501": NO_RIGHTS, "58030": WRITE_FAILED}
DAMAGED_STATES = ("XX001", "XX002")
TURNED_AWAY = re.compile(r"authentication failed|no password supplied|pg_hba\.conf|does not exist|not permitted to log")
"""A refused connection has no SQLSTATE, so only its words tell it from a server that is down."""


def explain(error: sa.exc.DBAPIError | sa.exc.TimeoutError, file: Path | None) -> Unavailable | None:
    """Returns None if the statement is to blame, and not the database. `file` is the SQLite file, if there is one."""
    if isinstance(error, sa.exc.TimeoutError):
        return Unavailable(Unavailable.example)
    if known := _of_sqlite(error, file) if file else _of_postgresql(error):
        return known
    if isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError | sa.exc.InternalError):
        return LastingFault(LastingFault.example)
    return None


def is_read_only(cause: object) -> bool:
    """`cause` is the driver's own error."""
    is_read_only_file = getattr(cause, "sqlite_errorcode", 0) % 256 == sqlite3.SQLITE_READONLY
    return is_read_only_file or getattr(cause, "sqlstate", None) == READ_ONLY_STATE


def is_writable(path: Path) -> bool:
    """A file that does not exist yet counts as writable."""
    return os.access(path, os.W_OK) or not os.access(path, os.F_OK)


def _why_unwritable(file: Path) -> CannotStore | None:
    """Asks the file system, because SQLite gives the same few errors for many causes."""
    if not os.access(file.parent, os.F_OK):
        return None
    if hasattr(os, "statvfs") and os.statvfs(file.parent).f_flag & os.ST_RDONLY:
        return CannotStore(READ_ONLY_MOUNT)
    own = (file.with_name(file.name + suffix) for suffix in ("", "-wal", "-shm"))
    if locked := [each.name for each in own if not is_writable(each)]:
        return CannotStore(READ_ONLY_FILE.format(what=" and ".join(locked)))
    if shutil.disk_usage(file.parent).free < NEARLY_FULL:
        return CannotStore(FULL)
    if not is_writable(file.parent):
        return CannotStore(READ_ONLY_FILE.format(what=f"the folder of {file.name}"))
    return None


def _of_sqlite(error: sa.exc.DBAPIError, file: Path) -> Unavailable | None:
    code = getattr(error.orig, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
    match code % 256:  # the rest of the code is detail
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED | sqlite3.SQLITE_PROTOCOL:
            return Unavailable(Unavailable.example)
        case sqlite3.SQLITE_FULL:
            return _why_unwritable(file) or CannotStore(AT_ITS_LIMIT)
        case sqlite3.SQLITE_READONLY:
            return _why_unwritable(file) or CannotStore(READ_ONLY_FILE.format(what=f"{file.name} and its folder"))
        case sqlite3.SQLITE_IOERR if code not in (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ):
            return _why_unwritable(file) or CannotStore(WRITE_FAILED)
        case sqlite3.SQLITE_CANTOPEN:
            return _why_unwritable(file) or LastingFault(NO_FILE)
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB | sqlite3.SQLITE_IOERR:
            return LastingFault(DAMAGED)
    return None


def _of_postgresql(error: sa.exc.DBAPIError) -> Unavailable | None:
    state: str = getattr(error.orig, "sqlstate", None) or ""
    if state in CANNOT_STORE_BY_STATE:
        return CannotStore(CANNOT_STORE_BY_STATE[state])
    if state in DAMAGED_STATES:
        return LastingFault(DAMAGED)
    never_answered = not state and isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
    if never_answered and TURNED_AWAY.search(str(error.orig)):
        return LastingFault(NO_ENTRY)
    if never_answered or error.connection_invalidated or state.startswith(PASSING_STATES):
        return Unavailable(Unavailable.example)
    return None
