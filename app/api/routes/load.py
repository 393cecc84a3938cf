"""Routes that store, return and delete load readings."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.bodies import Upload
from app.api.csv_answers import DownloadDep, also_as_files
from app.api.paging import NextCursor, SeriesPaging
from app.api.parameters import AccessDep, ContextDep, RequiredEnd, RequiredStart, Span, SpanDep, StepDep, SubstationDep
from app.api.problems import ProblemOut
from app.api.rights import needs
from app.api.routes.upload_schemas import ReceiptOut
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.errors import HistoryTooCoarse, InvalidReadings, InvalidRequest, IsAGroup, Problem, UnknownSubstation
from app.domain.readings import ReadingsKind
from app.domain.time import HOUR, MINUTE
from app.readers.options import LoadOptions
from app.services.history import series
from app.services.history.series import LoadValue
from app.services.ingest import fleet_uploads, uploads
from app.writers.table import Table

router = new_router("History")


class LoadReadingOut(Answer):
    timestamp: Moment = Field(description="The start of the interval.")
    load: float = Field(
        description="The mean load over the interval. With `raw=true`, it may also be a sample or a counter's reading."
    )
    flag: Literal["spike", "flatline", "outage", "excluded", "filled", "unsigned", "scale_change"] | None = Field(
        description="The reason why the models ignore or rescale this hour, or null if they use it as it was sent."
    )
    interval_minutes: float = Field(
        description="The length of the interval, in minutes. For a sample, it is how long that holds."
    )
    kind: ReadingsKind = Field(description="Whether `load` is a mean or, with `raw=true`, a sample or a count.")


class LoadPage(Answer):
    model_config = example(
        {
            "unit": "MW",
            "readings": [
                {
                    "timestamp": "2026-06-01T10:00:00Z",
                    "load": 4.2,
                    "flag": None,
                    "interval_minutes": 60,
                    "kind": "means",
                }
            ],
            "next_cursor": None,
        }
    )

    unit: str
    readings: list[LoadReadingOut]
    next_cursor: NextCursor


@router.post(f"{SUBSTATION}/load", responses=answers(UnknownSubstation, IsAGroup, InvalidReadings, body=True))
@needs("write")
def post_load(
    substation: SubstationDep, options: Annotated[LoadOptions, Query()], content: Upload, context: ContextDep
) -> ReceiptOut:
    """Stores load readings, sent as JSON or as your own CSV, TSV or xlsx export.

    Means may be from one minute to one hour long, and a timestamp marks the start of its interval. For samples at any
    spacing, or for a meter's counter, see `readings`. A blank or `null` is a missing value, and does not erase a
    stored one.

    Either all the readings of a request are stored, or none are. Sending the same readings again changes nothing, and a
    new value for the same time replaces the old one.
    """
    return ReceiptOut.model_validate(uploads.store_load(context, substation, content, options))


class FleetResultOut(Answer):
    substation_id: str
    status: int = Field(description="The HTTP status that a request for this substation alone would have received.")
    stored: int = Field(description="The number of readings stored for this substation.")
    start: Moment | None = Field(default=None, description="The start of the first reading's interval.")
    end: Moment | None = Field(default=None, description="The end of the last reading's interval.")
    warnings: list[WarningOut] = Field(default_factory=list)
    error: ProblemOut | None = Field(
        default=None, description="Why nothing was stored for this substation, if it failed."
    )

    @classmethod
    def of(cls, id: str, result: uploads.Receipt | Problem) -> "FleetResultOut":
        id = id.encode(errors="replace").decode()
        if isinstance(result, Problem):
            return cls(substation_id=id, status=result.status, stored=0, error=ProblemOut.of(result))
        return cls.model_validate(vars(result) | {"substation_id": id, "status": 200, "stored": result.stored})


class FleetReceiptOut(Answer):
    model_config = example(
        {
            "stored": 4,
            "failed": 0,
            "results": [FleetResultOut(substation_id="example", status=200, stored=4).model_dump()],
        }
    )

    stored: int = Field(description="The number of readings stored, over all substations.")
    failed: int = Field(description="The number of substations for which nothing was stored.")
    results: list[FleetResultOut]


class DeletedOut(Answer):
    model_config = example({"deleted": 96})

    deleted: int = Field(description="The number of readings that were deleted.")


@router.post(
    "/v1/load",
    responses=answers(InvalidReadings, body=True)
    | {207: {"model": FleetReceiptOut, "description": "The readings of at least one substation were refused"}},
)
@needs("write", for_limited_keys=True)
def post_fleet_load(
    options: Annotated[LoadOptions, Query()], content: Upload, access: AccessDep, context: ContextDep, out: Response
) -> FleetReceiptOut:
    """Stores load readings for several substations. Each reading has a `substation_id`.

    For each substation, either all its readings are stored, or none are.
    """
    results = [FleetResultOut.of(*each) for each in fleet_uploads.store_load(context, content, options, access).items()]
    failed = sum(result.error is not None for result in results)
    out.status_code = 207 if failed else 200
    return FleetReceiptOut(stored=sum(result.stored for result in results), failed=failed, results=results)


@router.delete(f"{SUBSTATION}/load", responses=answers(UnknownSubstation, IsAGroup))
@needs("write")
def delete_load(
    substation: SubstationDep,
    start: RequiredStart,
    end: RequiredEnd,
    context: ContextDep,
) -> DeletedOut:
    """Deletes the load readings that start within the time range. Both `start` and `end` are required."""
    return DeletedOut(deleted=uploads.delete_load(context, substation, *Span.of(start, end)))


@router.get(
    f"{SUBSTATION}/load",
    response_model=LoadPage,
    responses=answers(UnknownSubstation, HistoryTooCoarse)
    | also_as_files(("timestamp", "load", "flag"), "2026-06-01T10:00:00Z,4.2,"),
)
@needs("read")
def get_load(
    substation: SubstationDep,
    span: SpanDep,
    paging: SeriesPaging,
    download: DownloadDep,
    context: ContextDep,
    seconds: StepDep,
    raw: Annotated[bool, Query(description="Return the readings as they were sent, instead of means.")] = False,
) -> LoadPage | Response:
    """Returns the stored load as hourly means, or as means of shorter intervals. Those without a value are left out.

    A CSV or xlsx file holds the whole time range, and can be uploaded again.
    """
    if raw and seconds != HOUR:
        raise InvalidRequest(
            "raw=true returns the readings at their own step. Leave out either raw or interval_minutes."
        )
    read = series.raw_load if raw else partial(series.load_by_interval, seconds=seconds)
    if download:
        return download.of(substation, load_table(read(context, substation, *span), raw=raw))
    (after,) = paging.after_numbers(1) or (0,)
    page, cursor = paging.cut(read(context, substation, max(span.start, after + 1), span.end), lambda v: (v.time,))
    readings = [LoadReadingOut(**_fields(value)) for value in page]
    return LoadPage(unit=substation.settings.unit, readings=readings, next_cursor=cursor)


def load_table(values: Iterable[LoadValue], *, raw: bool) -> Table:
    columns = "timestamp", "load", "interval_minutes" if raw else "flag"
    return Table("load", columns, map(_fields, values), {"timestamp"})


def _fields(value: LoadValue) -> dict[str, Any]:
    return {
        "timestamp": value.time,
        "load": value.load,
        "flag": value.flag.label,
        "interval_minutes": value.seconds / MINUTE,
        "kind": value.kind,
    }
