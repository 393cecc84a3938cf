"""Streams a series as CSV to callers that ask for it in the Accept header."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import StreamingResponse

ROWS_A_CHUNK = 2000
"""Rows are streamed in chunks of this size, which keeps both memory use and the number of writes low."""
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


async def _prefers_csv(request: Request) -> bool:
    accept = request.headers.get("accept", "").lower()
    return "text/csv" in accept and _quality(accept, "text/csv") > _quality(accept, "application/json")


def _quality(accept: str, media_type: str) -> tuple[float, int]:
    """Ranks a media type in an Accept header: first by its weight, then by how early it appears."""
    found = re.search(re.escape(media_type) + r"(?:[^,]*?;\s*q=([01](?:\.\d+)?))?", accept)
    return (float(found[1] or 1), -found.start()) if found else (0, 0)


WantsCsv = Annotated[bool, Depends(_prefers_csv)]


def also_as_csv(example: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"text/csv": {"schema": {"type": "string"}, "example": example}}}}


def csv_answer(filename: str, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> StreamingResponse:
    headers = {"Content-Disposition": f'attachment; filename="{filename}.csv"'}
    return StreamingResponse(_chunks(columns, iter(rows)), media_type="text/csv", headers=headers)


def _chunks(columns: Sequence[str], rows: Iterator[Mapping[str, Any]]) -> Iterator[str]:
    yield ",".join(columns) + "\n"
    while part := list(islice(rows, ROWS_A_CHUNK)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([_inert(row.get(name)) for name in columns] for row in part)
        yield text.getvalue()


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
