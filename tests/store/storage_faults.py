"""Real ways for a database to stop taking writes. Each lasts until its block ends."""

from contextlib import contextmanager

import psycopg
import sqlalchemy as sa


@contextmanager
def sqlite_pragma(database, pragma):
    """Applies a pragma to every connection."""

    def apply(connection, _):
        connection.execute(f"PRAGMA {pragma}")

    sa.event.listen(database.engine, "connect", apply)
    database.close()
    try:
        yield
    finally:
        sa.event.remove(database.engine, "connect", apply)


@contextmanager
def page_limit(database):
    with database.write() as connection:  # takes up the free pages
        connection.exec_driver_sql("CREATE TABLE ballast (content)")
        while connection.exec_driver_sql("PRAGMA freelist_count").scalar():
            connection.exec_driver_sql("INSERT INTO ballast VALUES (zeroblob(4000))")
    with sqlite_pragma(database, "max_page_count = 1"):
        yield
    database.close()


@contextmanager
def read_only_postgresql(url):
    """Sessions that begin within the block stay read-only after it."""
    name = sa.make_url(url).database
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid != pg_backend_pid() AND backend_type = 'client backend'"
        )
        try:
            yield
        finally:
            admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
