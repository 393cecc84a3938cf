"""Holds every statement that any test sends to SQLite to the SQL of version 3.34, which RHEL 9 has."""

import re
from functools import lru_cache

import sqlalchemy as sa

NEWER_FUNCTIONS = [
    "acos",
    "asin",
    "atan",
    "atan2",
    "ceil",
    "ceiling",
    "concat",
    "concat_ws",
    "cos",
    "degrees",
    "exp",
    "floor",
    "format",
    "if",
    "jsonb\\w*",
    "ln",
    "log",
    "log10",
    "log2",
    "mod",
    "octet_length",
    "pi",
    "pow",
    "power",
    "radians",
    "sign",
    "sin",
    "sqrt",
    "string_agg",
    "tan",
    "timediff",
    "trunc",
    "unhex",
    "unistr",
    "unixepoch",
]
NEWER_SQL = re.compile(
    "|".join(
        [
            r"\bRETURNING\b",
            r"^\s*ALTER TABLE \S+ (DROP|ALTER)\b",
            r"\bMATERIALIZED\b",
            r"\b(RIGHT|FULL)( OUTER)? JOIN\b",
            r"\bDISTINCT FROM\b",
            r"\)\s*STRICT\b",
            r"->",
            r"\bON CONFLICT DO UPDATE\b",
            r"\bON CONFLICT\b.*\bON CONFLICT\b",
            rf"\b({'|'.join(NEWER_FUNCTIONS)})\(",
        ]
    ),
    re.IGNORECASE | re.DOTALL,
)


@lru_cache(maxsize=2048)
def _newer_sql_in(statement):
    return NEWER_SQL.search(statement)


def refuse_newer_sql():
    @sa.event.listens_for(sa.Engine, "before_cursor_execute")
    def check(connection, _cursor, statement, *_):
        if connection.dialect.name == "sqlite" and (newer := _newer_sql_in(statement)):
            raise AssertionError(f"SQLite 3.34 does not know {newer[0]!r}: {statement}")
