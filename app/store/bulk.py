"""Long numeric series, moved between SQL and numpy without an object for each row."""

from collections.abc import Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from app.domain.arrays import Matrix

CHUNK = 20_000
ALL = 2**62
"""A limit that is none. Statements that run often are built once, so their limit is a parameter."""


def fetch(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]], **parameters: int) -> Matrix:
    """The rows of a query, with NaN for NULL."""
    chunks = [np.empty(0)]
    with connection.execute(query, parameters) as result:
        while rows := result.cursor.fetchmany(CHUNK):
            chunks.append(np.fromiter(chain.from_iterable(rows), float))
    return np.concatenate(chunks).reshape(-1, len(query.selected_columns))


def insert(connection: sa.Connection, table: sa.Table, substation_key: int, columns: Sequence[NDArray[Any]]) -> None:
    """Inserts a substation's rows, given as the table's other columns in order. NaN becomes NULL."""
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    for first in range(0, len(columns[0]), CHUNK):
        parts = [_nullable(column[first : first + CHUNK]) for column in columns]
        parts.insert(0, [substation_key] * len(parts[0]))
        if connection.dialect.name == "sqlite":
            _insert_values(connection, f"INSERT INTO {table.name} ({names})", parts)
        else:
            arrays = ", ".join(f"%b::{column.type.compile(connection.dialect)}[]" for column in table.columns)
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) SELECT * FROM unnest({arrays})", (*parts,))


def _insert_values(connection: sa.Connection, statement: str, columns: list[list[Any]]) -> None:
    """Many rows to a statement, which is twice as fast, and within the 999 parameters that any SQLite allows."""
    width = len(columns)
    values, size = tuple(chain.from_iterable(zip(*columns, strict=True))), 999 // width * width
    for _, alike in groupby((values[at : at + size] for at in range(0, len(values), size)), len):
        batches = list(alike)
        marks = ", ".join([f"({', '.join('?' * width)})"] * (len(batches[0]) // width))
        connection.exec_driver_sql(f"{statement} VALUES {marks}", batches)


def _nullable(column: NDArray[Any]) -> list[Any]:
    missing = np.isnan(column)
    return list((np.where(missing, np.array(None), column) if missing.any() else column).tolist())
