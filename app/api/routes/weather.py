"""Routes that store and return weather observations and weather forecasts."""

from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.bodies import Upload
from app.api.csv_answers import WantsCsv, also_as_csv, csv_answer
from app.api.paging import NextCursor, SeriesPaging
from app.api.parameters import ContextDep, SpanDep, SubstationDep
from app.api.rights import needs
from app.api.routes.upload_schemas import ReceiptOut
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import InvalidReadings, UnknownSubstation
from app.domain.weather import VARIABLES
from app.readers.options import WeatherOptions
from app.services.history import series
from app.services.history.series import WeatherValues
from app.services.ingest import uploads

router = new_router("History")


def _variable(name: str) -> Any:
    return Field(None, description=f"The {name.replace('_', ' ')}, in {VARIABLES[name].unit}.")


class WeatherReadingOut(Answer):
    timestamp: Moment
    temperature: float | None = _variable("temperature")
    dew_point: float | None = _variable("dew_point")
    irradiance: float | None = _variable("irradiance")
    wind_speed: float | None = _variable("wind_speed")
    humidity: float | None = _variable("humidity")
    pressure: float | None = _variable("pressure")
    precipitation: float | None = _variable("precipitation")
    kind: Literal["observed", "forecast"] = Field(
        description="The kind is `forecast` if any of the values comes from a weather forecast."
    )
    issued_at: Moment | None = Field(
        description="When the weather forecast was issued. It is given only with `raw=true`."
    )


class WeatherPage(Answer):
    model_config = example(
        {
            "readings": [
                {"timestamp": "2026-06-01T10:00:00Z"}
                | dict.fromkeys(VARIABLES)
                | {"temperature": 11.5, "kind": "observed", "issued_at": None}
            ],
            "next_cursor": None,
        }
    )

    readings: list[WeatherReadingOut]
    next_cursor: NextCursor


COLUMNS = tuple(WeatherReadingOut.model_fields)


@router.post(f"{SUBSTATION}/weather", responses=answers(UnknownSubstation, InvalidReadings, body=True))
@needs("write")
def post_weather(
    substation: SubstationDep, options: Annotated[WeatherOptions, Query()], content: Upload, context: ContextDep
) -> ReceiptOut:
    """Stores observations or a weather forecast: JSON, or a CSV, TSV or xlsx file.

    Weather is optional. Send whichever variables you have, for the history and for the hours to forecast.
    """
    return ReceiptOut.model_validate(uploads.store_weather(context, substation, content, options))


@router.get(
    f"{SUBSTATION}/weather",
    response_model=WeatherPage,
    responses=answers(UnknownSubstation)
    | also_as_csv(f"{','.join(COLUMNS)}\n2026-06-01T10:00:00Z,11.5,,,,,,,observed,\n"),
)
@needs("read")
def get_weather(
    substation: SubstationDep,
    span: SpanDep,
    paging: SeriesPaging,
    as_csv: WantsCsv,
    context: ContextDep,
    raw: Annotated[
        bool, Query(description="Return every stored version of each value, instead of hourly means.")
    ] = False,
) -> WeatherPage | Response:
    """Returns the weather as hourly means. Where nothing was observed, the newest weather forecast is used."""
    read = series.raw_weather if raw else series.hourly_weather
    if as_csv:
        rows = (_reading(values).model_dump() for values in read(context, substation, *span))
        return csv_answer(f"{substation.id}-weather", COLUMNS, rows)
    after = paging.after_numbers(2) or (0, 0)
    following = (
        each for each in read(context, substation, max(span.start, after[0]), span.end) if _place(each) > after
    )
    page, cursor = paging.cut(following, _place)
    return WeatherPage(readings=[_reading(values) for values in page], next_cursor=cursor)


def _place(values: WeatherValues) -> tuple[int, int]:
    return values.time, values.issued_at or 0


def _reading(values: WeatherValues) -> WeatherReadingOut:
    kind: Literal["observed", "forecast"] = "observed" if values.observed else "forecast"
    return WeatherReadingOut(timestamp=values.time, kind=kind, issued_at=values.issued_at, **values.values)
