"""Reads JSON uploads. Each reading becomes a tuple as it is parsed, so that a large batch takes little memory."""

import json
import math
import sys
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from app.domain.errors import InvalidReadings, describe_faults
from app.domain.time import parse_instant
from app.readers import limits
from app.readers.formats import large_json
from app.readers.options import FileOptions, LoadOptions
from app.readers.parsed import ParsedReadings

Options = TypeVar("Options", bound=FileOptions)

PROBE_BYTES = 4096
"""JSON is recognised within this many bytes, which leaves room for leading white space without copying the body."""

ONLY_FOR_FILES = ("column", "time_column", "sheet", "where", "timezone", "date_order", "decimal", "encoding")
OWNER = "substation_id"


@dataclass(frozen=True)
class _Faulty:
    reason: str
    owner: str | None = None


def looks_like_json(content: bytes) -> bool:
    if not content.strip():
        raise InvalidReadings(
            "The request body is empty. Send JSON or a file. With curl, send a file by --data-binary @file.csv."
        )
    start = content[:PROBE_BYTES].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start[:1] == b"{" or (start[:1] == b"[" and start[1:].lstrip()[:1] in b'{[]"')


def read_json(content: bytes, fields: tuple[str, ...], options: Options) -> tuple[ParsedReadings, Options]:
    """Returns the readings, and the options of the query merged with those in the body."""
    readings, options = _parse(content, fields, options, fleet=False)
    return _parsed(readings, range(len(readings)), fields), options


def read_fleet_json(
    content: bytes, options: LoadOptions
) -> tuple[dict[str, ParsedReadings | InvalidReadings], LoadOptions]:
    """Returns the readings of each substation. A faulty reading gives an error for its own substation only."""
    readings, options = _parse(content, ("load",), options, fleet=True)
    rows = defaultdict(list)
    for index, reading in enumerate(readings):
        owner = reading[-1] if isinstance(reading, tuple) else getattr(reading, "owner", None)
        if owner is None:
            raise InvalidReadings(
                f"{_name_row(index)}: this reading has no {OWNER}, or it is not a string. Add it as a string."
            )
        rows[owner].append(index)
    parsed: dict[str, ParsedReadings | InvalidReadings] = {}
    for owner, own in rows.items():
        try:
            parsed[owner] = _parsed(readings, own, ("load",))
        except InvalidReadings as fault:
            parsed[owner] = fault
    return parsed, options


def _shape(fields: tuple[str, ...]) -> str:
    return f'Send {{"readings": [{{"timestamp": "2026-06-01T10:00:00Z", "{fields[0]}": 4.2}}]}}.'


def _parse(content: bytes, fields: tuple[str, ...], options: Options, *, fleet: bool) -> tuple[list[Any], Options]:
    limits.check(content.count(b"{"), limits.MOST_ROWS + 1, "readings")
    limits.check(content.count(b",") + content.count(b"["), limits.MOST_CELLS, "values")

    def compact(pairs: list[tuple[str, Any]]) -> object:
        item = dict(pairs)
        repeats = len(item) < len(pairs)
        if "readings" in item and not repeats:
            return item
        owner = item.pop(OWNER, None) if fleet else None
        owner = sys.intern(owner) if isinstance(owner, str) else None
        try:
            if repeats:
                raise ValueError("a field appears twice in this reading. Keep only one of them.")
            return (*_reading(item, fields), owner)
        except ValueError as error:
            return _Faulty(str(error), owner)

    try:
        body = json.loads(large_json.checked(content), object_pairs_hook=compact)
    except (ValueError, RecursionError) as error:
        raise InvalidReadings(f"The body is not valid JSON: {error}. {_shape(fields)}") from None
    if not isinstance(body, dict) or not isinstance(readings := body.pop("readings"), list):
        raise InvalidReadings(f"The body needs one list named 'readings'. {_shape(fields)}")
    if not readings:
        raise InvalidReadings(f"The list 'readings' is empty. {_shape(fields)}")
    return readings, _merged(options, body)


def _merged(options: Options, stated: dict[str, Any]) -> Options:
    try:
        in_body = type(options).model_validate(stated, strict=True)
    except ValidationError as error:
        raise InvalidReadings(describe_faults(error.errors())) from None
    if in_body.dry_run:
        raise InvalidReadings("dry_run cannot be set in the body. Send it as a query parameter: ?dry_run=true.")
    given = {name: value for name, value in in_body if value}
    for name, value in given.items():
        if getattr(options, name) and getattr(options, name) != value:
            raise InvalidReadings(f"The body and the query give different values for {name}. Give it only once.")
    options = options.model_copy(update=given)
    for name in filter(lambda name: getattr(options, name), ONLY_FOR_FILES):
        raise InvalidReadings(
            f"{name} applies only to files. Leave it out when you send JSON, whose timestamps include their UTC offset."
        )
    return options


def _parsed(readings: list[Any], indices: range | list[int], fields: tuple[str, ...]) -> ParsedReadings:
    for index in indices:
        if not isinstance(reading := readings[index], tuple):
            reason = reading.reason if isinstance(reading, _Faulty) else f"this is not a reading. {_shape(fields)}"
            raise InvalidReadings(f"{_name_row(index)}: {reason}")
    rows = np.fromiter((readings[index][:-1] for index in indices), (float, 1 + len(fields)), len(indices))
    return ParsedReadings(
        rows[:, 0].astype(np.int64), fields, rows[:, 1:], np.array(indices), _name_row, read_as={"format": "json"}
    )


def _name_row(index: int) -> str:
    return f"Row {index + 1} (readings[{index}])"


def _reading(item: dict[str, Any], fields: tuple[str, ...]) -> tuple[float, ...]:
    for name in item:
        if name != "timestamp" and name not in fields:
            raise ValueError(f"the field {name!r:.60} is unknown. Use only timestamp, {', '.join(fields)}.")
    if "timestamp" not in item or len(item) == 1:
        raise ValueError(f"a reading needs a timestamp and {' or '.join(fields)}. Add the missing field.")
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
        raise ValueError(f"{name} is {shown:.60}, not a finite number. Send a number, or null for a missing value.")
    return float(value)
