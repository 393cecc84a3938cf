"""Load readings, in and out."""

from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.bodies import Upload
from app.api.csv_answers import WantsCsv, also_as_csv, csv_answer
from app.api.paging import NextCursor, SeriesPaging
from app.api.parameters import ContextDep, SpanDep, SubstationDep
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, ReceiptOut, example
from app.domain.errors import InvalidReadings, UnknownSubstation
from app.domain.time import MINUTE, iso
from app.readers.uploads import LoadOptions
from app.services import history, ingest
from app.services.history import LoadValue

router = new_router("History")


class LoadReadingOut(Answer):
    timestamp: Moment
    load: float
    flag: Literal["spike", "flatline", "outage", "excluded"] | None = Field(
        description="Why models ignore this hour, if they do."
    )
    interval_minutes: float = Field(description="How long the reading lasts.")


class LoadPage(Answer):
    model_config = example(
        {
            "unit": "MW",
            "readings": [{"timestamp": "2026-06-01T10:00:00Z", "load": 4.2, "flag": None, "interval_minutes": 60}],
            "next_cursor": None,
        }
    )

    unit: str
    readings: list[LoadReadingOut]
    next_cursor: NextCursor


@router.post(f"{SUBSTATION}/load", responses=answers(UnknownSubstation, InvalidReadings, body=True))
def post_load(
    substation: SubstationDep, options: Annotated[LoadOptions, Query()], content: Upload, context: ContextDep
) -> ReceiptOut:
    """Stores readings, at any step from a minute to an hour: JSON, or a CSV headed `timestamp,load`.

    A request is stored whole or not at all. Sending it again changes nothing, and a new value replaces the old.
    A timestamp marks the start of its interval. A blank or `null` is a missing value, and erases nothing.
    """
    return ReceiptOut.model_validate(ingest.store_load(context, substation, content, options))


@router.get(
    f"{SUBSTATION}/load",
    response_model=LoadPage,
    responses=answers(UnknownSubstation) | also_as_csv("timestamp,load,flag\n2026-06-01T10:00:00Z,4.2,\n"),
)
def get_load(
    substation: SubstationDep,
    span: SpanDep,
    paging: SeriesPaging,
    as_csv: WantsCsv,
    context: ContextDep,
    raw: Annotated[bool, Query(description="The readings as stored, in place of hourly means.")] = False,
) -> LoadPage | Response:
    """Hourly means. Hours with no value are left out. With `Accept: text/csv` the range comes whole, unpaged."""
    read = history.raw_load if raw else history.hourly_load
    if as_csv:
        rows = (_fields(value) | {"timestamp": iso(value.time)} for value in read(context, substation, *span))
        return csv_answer(f"{substation.id}-load", ("timestamp", "load", "interval_minutes" if raw else "flag"), rows)
    (after,) = paging.after_numbers(1) or (0,)
    page, cursor = paging.cut(read(context, substation, max(span.start, after + 1), span.end), lambda v: (v.time,))
    readings = [LoadReadingOut(**_fields(value)) for value in page]
    return LoadPage(unit=substation.settings.unit, readings=readings, next_cursor=cursor)


def _fields(value: LoadValue) -> dict[str, Any]:
    return {
        "timestamp": value.time,
        "load": value.load,
        "flag": value.flag.label,
        "interval_minutes": value.seconds / MINUTE,
    }
