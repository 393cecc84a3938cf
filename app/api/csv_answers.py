"""Answers with a list or series as a CSV file or a workbook, if the query or the Accept header asks for one."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from app.domain.access import Among
from app.domain.errors import InvalidRequest
from app.domain.substation import Substation
from app.services.context import Context
from app.services.network import substations
from app.writers.csv_file import csv_chunks
from app.writers.table import Row, Table
from app.writers.xlsx_file import workbook

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class Download:
    """The file that the caller asks for. It holds the whole list, whatever `limit` and `cursor` say."""

    format: Literal["csv", "xlsx"]
    is_local: bool

    def of(self, substation: Substation, table: Table) -> Response:
        """Answers with a table about one substation."""
        return self.of_fleet(table, lambda _: substation.timezone, f"{substation.id}-{table.name}")

    def of_fleet(self, table: Table, zone_of: Callable[[Row], str] | None = None, name: str = "") -> Response:
        """Answers with a table about many. `zone_of` gives the time zone of a row's substation."""
        table = replace(table, zone_of=zone_of if self.is_local else None)
        # The name is safe in a header and on a disk, since an id has only letters, digits, '.', '_' and '-'.
        disposition = f'attachment; filename="{name or table.name}.{self.format}"'
        headers = {"Content-Disposition": disposition, "Cache-Control": "no-store"}
        if self.format == "xlsx":
            return Response(workbook(table), headers=headers, media_type=XLSX)
        return StreamingResponse(csv_chunks(table), headers=headers, media_type="text/csv")


async def _download(
    request: Request,
    format: Annotated[
        Literal["json", "csv", "xlsx"] | None,
        Query(
            description="`csv` and `xlsx` give the whole list as one file, without pages. Default: as `Accept` says."
        ),
    ] = None,
    timezone: Annotated[
        Literal["UTC", "utc", "local"],
        Query(description="`local` gives the times of a CSV or xlsx file on the substation's clock."),
    ] = "UTC",
) -> Download | None:
    format = format or _accepted(request.headers.get("accept", "").lower())
    if format != "json":
        return Download(format, timezone == "local")
    if timezone == "local":
        raise InvalidRequest("timezone=local is for files, and JSON is always in UTC. Add format=csv or format=xlsx.")
    return None


def _accepted(accept: str) -> Literal["json", "csv", "xlsx"]:
    if "text/csv" not in accept and XLSX not in accept:
        return "json"
    json, csv, xlsx = (_quality(accept, media_type) for media_type in ("application/json", "text/csv", XLSX))
    return "json" if json >= max(csv, xlsx) else "csv" if csv > xlsx else "xlsx"


def _quality(accept: str, media_type: str) -> tuple[float, int]:
    """Ranks a media type in an Accept header: first by its weight, then by how early it appears."""
    found = re.search(re.escape(media_type) + r"(?:[^,]*?;\s*q=([01](?:\.\d+)?))?", accept)
    return (float(found[1] or 1), -found.start()) if found else (0, 0)


DownloadDep = Annotated[Download | None, Depends(_download)]
"""It is None if the caller wants JSON."""


def zones_by_id(context: Context, among: Among) -> Callable[[Row], str]:
    """Returns what finds the time zone of a row's `substation_id`. A row about the service itself stays in UTC."""
    zones = cache(lambda: {each.id: each.timezone for each in substations.page(context, among=among)})
    return lambda row: zones().get(row["substation_id"], "UTC")


def also_as_files(columns: Iterable[str], example_row: str = "") -> dict[int | str, dict[str, Any]]:
    """Declares a route's downloads in the OpenAPI document."""
    example = "".join(f"{line}\n" for line in (",".join(columns), example_row) if line)
    as_xlsx = {"schema": {"type": "string", "format": "binary"}, "example": "A workbook with the CSV file's columns."}
    return {200: {"content": {"text/csv": {"schema": {"type": "string"}, "example": example}, XLSX: as_xlsx}}}


def table_of(name: str, schema: type[BaseModel], items: Iterable[BaseModel], columns: Sequence[str] = ()) -> Table:
    """Makes a row of each item of a JSON answer. By default, each field of their schema is a column."""
    return Table(name, columns or list(schema.model_fields), (item.model_dump() for item in items), times_of(schema))


@cache
def times_of(schema: type[BaseModel]) -> frozenset[str]:
    """Returns the names of the fields that hold instants."""
    fields = schema.model_json_schema(mode="serialization")["properties"]
    return frozenset(
        name
        for name, field in fields.items()
        if any(kind.get("format") == "date-time" for kind in field.get("anyOf", [field]))
    )
