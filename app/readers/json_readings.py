"""Readings in JSON. Each becomes a tuple as it is parsed, so that a large batch stays small in memory."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.domain.errors import InvalidReadings
from app.domain.time import parse_instant
from app.readers.table import Table

MISSING = "Send a number, or null for a missing value."


@dataclass(frozen=True)
class _Faulty:
    reason: str


def looks_like_json(content: bytes) -> bool:
    return content[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1] in (b"{", b"[")


def read_json(content: bytes, fields: tuple[str, ...], options: Collection[str]) -> tuple[Table, dict[str, Any]]:
    """The readings, and those of the options that stand beside them."""
    shape = f'Send {{"readings": [{{"timestamp": "2026-06-01T10:00:00Z", "{fields[0]}": 4.2}}]}}.'

    def compact(pairs: list[tuple[str, Any]]) -> object:
        item = dict(pairs)
        if len(item) < len(pairs):
            return _Faulty("a field appears twice. Keep one of them.")
        try:
            return item if "readings" in item else _reading(item, fields)
        except ValueError as error:
            return _Faulty(str(error))

    try:
        body = json.loads(content, object_pairs_hook=compact)
    except (ValueError, RecursionError) as error:
        raise InvalidReadings(f"The body is not valid JSON: {error}. {shape}") from None
    if not isinstance(body, dict) or not isinstance(readings := body.pop("readings"), list):
        raise InvalidReadings(f"The body needs one list named 'readings'. {shape}")
    if unknown := sorted(body.keys() - set(options)):
        raise InvalidReadings(f"Unknown field {unknown[0]!r:.60}. Beside 'readings' may stand: {', '.join(options)}.")
    if not readings:
        raise InvalidReadings(f"'readings' is empty. {shape}")
    for index, reading in enumerate(readings):
        if not isinstance(reading, tuple):
            reason = reading.reason if isinstance(reading, _Faulty) else f"this is not a reading. {shape}"
            raise InvalidReadings(f"{_name_row(index)}: {reason}")
    rows = np.array(readings)
    return Table(rows[:, 0].astype(np.int64), fields, rows[:, 1:], np.arange(len(rows)), _name_row), body


def _name_row(index: int) -> str:
    return f"Row {index + 1} (readings[{index}])"


def _reading(item: dict[str, Any], fields: tuple[str, ...]) -> tuple[float, ...]:
    for name in item:
        if name != "timestamp" and name not in fields:
            raise ValueError(f"unknown field {name!r:.60}. Use timestamp, {', '.join(fields)}.")
    if "timestamp" not in item or len(item) == 1:
        raise ValueError(f"a reading needs a timestamp and {' or '.join(fields)}. Add what it lacks.")
    try:
        instant = parse_instant(item["timestamp"])
    except ValueError as error:
        raise ValueError(f"timestamp {error}.") from None
    return instant, *(_number(name, item.get(name)) for name in fields)


def _number(name: str, value: object) -> float:
    if value is None or value == "":
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        shown = json.dumps(value) if isinstance(value, str | int | float) else "a list or an object"
        raise ValueError(f"{name} is {shown:.60}, not a finite number. {MISSING}")
    return float(value)
