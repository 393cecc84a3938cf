"""Moves long numeric series between SQL and numpy without creating an object for each row."""

from collections.abc import Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from app.domain.arrays import Integers, Matrix

CHUNK = 20_000
"""The number of rows moved at a time: enough to make round trips cheap, and few enough to bound memory use."""
ALL = 2**62
"""A limit that means no limit. Frequent statements are built once, so they always take a limit as a parameter."""
MOST_SQLITE_PARAMETERS = 999
"""Every build of SQLite allows at least this many parameters in a statement."""


def fetch(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]], **parameters: int) -> Matrix:
    """Returns the rows of a query as a matrix, with NaN for NULL."""
    chunks = [np.empty(0)]
    with connection.execute(query, parameters) as result:
        while rows := result.cursor.fetchmany(CHUNK):
            chunks.append(np.fromiter(chain.from_iterable(rows), float))
    return np.concatenate(chunks).reshape(-1, len(query.selected_columns))


def insert(connection: sa.Connection, table: sa.Table, key: int, columns: Sequence[NDArray[Any]]) -> None:
    """Inserts rows whose first column is `key`, given as the other columns in order. NaN becomes NULL.

    Columns that are left out at the end get their defaults.
    """
    given = list(table.columns)[: 1 + len(columns)]
    names = ", ".join(f'"{column.name}"' for column in given)
    for first in range(0, len(columns[0]), CHUNK):
        parts = [_nullable(column[first : first + CHUNK]) for column in columns]
        parts.insert(0, [key] * len(parts[0]))
        if connection.dialect.name == "sqlite":
            _insert_values(connection, f"INSERT INTO {table.name} ({names})", parts)
        else:
            arrays = ", ".join(f"%b::{column.type.compile(connection.dialect)}[]" for column in given)
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) SELECT * FROM unnest({arrays})", (*parts,))


def delete_versions(connection: sa.Connection, table: sa.Table, key: int, time: Integers, issued_at: Integers) -> None:
    """Deletes rows by their time and their issue, among those whose first column is `key`."""
    statement = sa.delete(table).where(
        table.c[0] == key, table.c.time == sa.bindparam("at"), table.c.issued_at == sa.bindparam("issue")
    )
    for first in range(0, len(time), CHUNK):
        pairs = zip(time[first : first + CHUNK].tolist(), issued_at[first : first + CHUNK].tolist(), strict=True)
        connection.execute(statement, [{"at": at, "issue": issue} for at, issue in pairs])


def _insert_values(connection: sa.Connection, statement: str, columns: list[list[Any]]) -> None:
    """Inserts many rows with each statement, which is twice as fast as one row at a time."""
    width = len(columns)
    values, size = tuple(chain.from_iterable(zip(*columns, strict=True))), MOST_SQLITE_PARAMETERS // width * width
    for _, alike in groupby((values[at : at + size] for at in range(0, len(values), size)), len):
        batches = list(alike)
        marks = ", ".join([f"({', '.join('?' * width)})"] * (len(batches[0]) // width))
        connection.exec_driver_sql(f"{statement} VALUES {marks}", batches)


def _nullable(column: NDArray[Any]) -> list[Any]:
    missing = np.isnan(column)
    return list((np.where(missing, np.array(None), column) if missing.any() else column).tolist())
