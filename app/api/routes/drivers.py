"""Routes that store, return and delete drivers: the user's own series that are known ahead."""

from typing import Annotated, Self

from fastapi import Path, Query, Response
from pydantic import AfterValidator, Field

from app.api.bodies import Upload
from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import ListPaging, NextCursor, SeriesPaging
from app.api.parameters import ContextDep, SpanDep, SubstationDep
from app.api.rights import needs
from app.api.routes.load import DeletedOut
from app.api.routes.upload_schemas import ReceiptOut
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.driver import check_name
from app.domain.errors import InvalidReadings, IsAGroup, UnknownDriver, UnknownSubstation
from app.domain.time import MINUTE
from app.readers.options import DriverOptions
from app.services.history import drivers
from app.services.ingest import drivers as driver_uploads

router = new_router("History")

DRIVER = f"{SUBSTATION}/drivers/{{name}}"
Name = Annotated[
    str,
    AfterValidator(check_name),
    Path(description="Your name for the driver.", openapi_examples={"example": {"value": "price"}}),
]


class DriverOut(Answer):
    name: str
    start: Moment = Field(description="The start of its first value.")
    end: Moment = Field(description="The end of its last value.")
    status: drivers.Status = Field(
        description=(
            "What the newest model makes of it. It is `useless` if it did not improve the forecast, and `not_learnt` "
            "until `gp` has been trained on a week that has both the driver and load."
        )
    )


class DriverPage(Answer):
    model_config = example(
        {
            "drivers": [
                {"name": "price", "start": "2026-01-01T00:00:00Z", "end": "2026-06-03T00:00:00Z", "status": "used"}
            ],
            "next_cursor": None,
        }
    )

    drivers: list[DriverOut]
    next_cursor: NextCursor


class DriverReadingOut(Answer):
    timestamp: Moment
    value: float
    interval_minutes: float = Field(description="How long the value holds. A longer one is returned hour by hour.")
    issued_at: Moment | None = Field(description="When the value became known. It is null for history.")

    @classmethod
    def of(cls, each: drivers.DriverValue) -> Self:
        minutes = each.seconds / MINUTE
        return cls(timestamp=each.time, value=each.value, interval_minutes=minutes, issued_at=each.issued_at)


class DriverReadingPage(Answer):
    model_config = example(
        {
            "name": "price",
            "readings": [
                {"timestamp": "2026-06-01T10:00:00Z", "value": 41.5, "interval_minutes": 60, "issued_at": None}
            ],
            "next_cursor": None,
        }
    )

    name: str
    readings: list[DriverReadingOut]
    next_cursor: NextCursor


@router.get(
    f"{SUBSTATION}/drivers",
    response_model=DriverPage,
    responses=answers(UnknownSubstation) | also_as_files(DriverOut.model_fields),
)
@needs("read")
def list_drivers(
    substation: SubstationDep, paging: ListPaging, download: DownloadDep, context: ContextDep
) -> DriverPage | Response:
    """Lists the substation's drivers, ordered by name."""
    found = [DriverOut.model_validate(each) for each in drivers.summaries(context, substation)]
    if download:
        return download.of(substation, table_of("drivers", DriverOut, found))
    page, cursor = paging.cut_by_position(found)
    return DriverPage(drivers=page, next_cursor=cursor)


@router.post(DRIVER, responses=answers(UnknownSubstation, IsAGroup, InvalidReadings, body=True))
@needs("write")
def post_driver(
    substation: SubstationDep,
    name: Name,
    options: Annotated[DriverOptions, Query()],
    content: Upload,
    context: ContextDep,
) -> ReceiptOut:
    """Stores a series of your own that is known ahead, such as a price or a works schedule: JSON, or a file.

    Send its history, and its values for the hours to forecast. The model `gp` takes it up at its next training.
    """
    return ReceiptOut.model_validate(driver_uploads.store(context, substation, name, content, options))


@router.get(
    DRIVER,
    response_model=DriverReadingPage,
    responses=answers(UnknownSubstation, UnknownDriver) | also_as_files(DriverReadingOut.model_fields),
)
@needs("read")
def get_driver(
    substation: SubstationDep,
    name: Name,
    span: SpanDep,
    paging: SeriesPaging,
    download: DownloadDep,
    context: ContextDep,
    raw: Annotated[bool, Query(description="Return every stored version of each value.")] = False,
) -> DriverReadingPage | Response:
    """Returns a driver's values in time order. Where a time has several versions, the newest is returned."""
    after = (not download and paging.after_numbers(2)) or (0, 0)
    found = drivers.values(context, substation, name, max(span.start, after[0]), span.end, raw=raw)
    if download:
        return download.of(substation, table_of("driver", DriverReadingOut, map(DriverReadingOut.of, found)))
    page, cursor = paging.cut((each for each in found if each.place > after), lambda each: each.place)
    return DriverReadingPage(name=name, readings=list(map(DriverReadingOut.of, page)), next_cursor=cursor)


@router.delete(DRIVER, responses=answers(UnknownSubstation, UnknownDriver))
@needs("write")
def delete_driver(substation: SubstationDep, name: Name, span: SpanDep, context: ContextDep) -> DeletedOut:
    """Deletes a driver, or with `start` or `end` only its values for those times.

    The forecast is then made again, and so is any model that may have learnt from those values.
    """
    return DeletedOut(deleted=driver_uploads.delete(context, substation, name, *span))
