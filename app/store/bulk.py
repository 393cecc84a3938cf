"""Long numeric series, moved between SQL and numpy without an object for each row."""

from collections.abc import Sequence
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
    chunks = [np.empty((0, len(query.selected_columns)))]
    with connection.execute(query, parameters) as result:
        while rows := result.cursor.fetchmany(CHUNK):
            chunks.append(np.array(rows, dtype=float))
    return np.concatenate(chunks)


def insert(connection: sa.Connection, table: sa.Table, substation_key: int, columns: Sequence[NDArray[Any]]) -> None:
    """Inserts a substation's rows, given as the table's other columns in order. NaN becomes NULL."""
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    for first in range(0, len(columns[0]), CHUNK):
        parts = [_nullable(column[first : first + CHUNK]) for column in columns]
        rows = list(zip([substation_key] * len(parts[0]), *parts, strict=True))
        if connection.dialect.name == "sqlite":
            marks = ", ".join("?" * len(table.columns))
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", rows)
        else:
            arrays = ", ".join(f"%b::{column.type.compile(connection.dialect)}[]" for column in table.columns)
            by_column = ([substation_key] * len(rows), *parts)
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) SELECT * FROM unnest({arrays})", by_column)


def _nullable(column: NDArray[Any]) -> list[Any]:
    missing = np.isnan(column)
    return list((np.where(missing, np.array(None), column) if missing.any() else column).tolist())
