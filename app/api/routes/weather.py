"""Routes that store, return and delete weather observations and weather forecasts."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import Field

from app.api.bodies import Upload
from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import NextCursor, SeriesPaging
from app.api.parameters import ContextDep, RequiredEnd, RequiredStart, Span, SpanDep, SubstationDep
from app.api.rights import needs
from app.api.routes.upload_schemas import ReceiptOut
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import InvalidReadings, UnknownSubstation, UsesSharedWeather
from app.domain.weather import CREDIT, SOURCES, VARIABLES
from app.domain.weather_names import Kind, Source, VariableName
from app.readers.options import WeatherOptions
from app.services.history.weather_series import WeatherValues, hourly_weather, raw_weather
from app.services.ingest import uploads, weather_deleting
from app.writers.table import Table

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
    kind: Kind = Field(description="The kind is `forecast` if any of the values comes from a weather forecast.")
    issued_at: Moment | None = Field(
        description="When the weather forecast was issued. It is given only with `raw=true`."
    )
    source: Literal[Source, "mixed"] = Field(
        description=(
            "Who supplied the values. It is `mixed` if Open-Meteo supplied variables that were not uploaded. "
            "Open-Meteo's past hours have the kind `observed`, but come from a weather model."
        )
    )


class WeatherPage(Answer):
    model_config = example(
        {
            "readings": [
                {"timestamp": "2026-06-01T10:00:00Z"}
                | dict.fromkeys(VARIABLES)
                | {"temperature": 11.5, "kind": "observed", "issued_at": None, "source": "upload"}
            ],
            "next_cursor": None,
            "attribution": None,
        }
    )

    readings: list[WeatherReadingOut]
    next_cursor: NextCursor
    attribution: str | None = Field(
        description="The credit and links that must be shown with these readings, if any of them are Open-Meteo's."
    )


class WeatherDeletedOut(Answer):
    model_config = example({"deleted": 24})

    deleted: int = Field(description="The number of readings that were deleted, or that lost the variable.")


@router.post(
    f"{SUBSTATION}/weather", responses=answers(UnknownSubstation, UsesSharedWeather, InvalidReadings, body=True)
)
@needs("write")
def post_weather(
    substation: SubstationDep, options: Annotated[WeatherOptions, Query()], content: Upload, context: ContextDep
) -> ReceiptOut:
    """Stores observations or a weather forecast: JSON, or a CSV, TSV or xlsx file.

    Weather is optional. Send whichever variables you have, for the history and for the hours to forecast.
    """
    return ReceiptOut.model_validate(uploads.store_weather(context, substation, content, options))


@router.delete(f"{SUBSTATION}/weather", responses=answers(UnknownSubstation, UsesSharedWeather))
@needs("write")
def delete_weather(
    substation: SubstationDep,
    start: RequiredStart,
    end: RequiredEnd,
    context: ContextDep,
    variable: Annotated[VariableName | None, Query(description="Delete only this variable.")] = None,
    kind: Annotated[Kind | None, Query(description="Delete only observations, or only weather forecasts.")] = None,
    source: Annotated[Source | None, Query(description="Delete only what this source supplied.")] = None,
) -> WeatherDeletedOut:
    """Deletes the weather for the times within the range. Both `start` and `end` are required.

    The forecast is then made again, and so is any model that may have learnt from that weather.
    """
    span = Span.of(start, end)
    deleted = weather_deleting.delete_weather(context, substation, *span, variable=variable, kind=kind, source=source)
    return WeatherDeletedOut(deleted=deleted)


@router.get(
    f"{SUBSTATION}/weather",
    response_model=WeatherPage,
    responses=answers(UnknownSubstation)
    | also_as_files(WeatherReadingOut.model_fields, "2026-06-01T10:00:00Z,11.5,,,,,,,observed,,upload"),
)
@needs("read")
def get_weather(
    substation: SubstationDep,
    span: SpanDep,
    paging: SeriesPaging,
    download: DownloadDep,
    context: ContextDep,
    raw: Annotated[
        bool, Query(description="Return every stored version of each value, instead of hourly means.")
    ] = False,
    source: Annotated[Source | None, Query(description="Return only what this source supplied.")] = None,
) -> WeatherPage | Response:
    """Returns the weather as hourly means, as its sources gave it.

    Your own observations come first, then the past hours of the `weather_source`, and then the newest weather forecast.
    """
    sources = (source,) if source else SOURCES
    read = partial(raw_weather if raw else hourly_weather, context, substation, sources=sources)
    if download:
        return download.of(substation, weather_table(read(*span)))
    after = paging.after_numbers(2) or (0, 0)
    following = (each for each in read(max(span.start, after[0]), span.end) if each.place > after)
    page, cursor = paging.cut(following, lambda values: values.place)
    credit = CREDIT if any("open-meteo" in values.sources for values in page) else None
    return WeatherPage(readings=[_reading(values) for values in page], next_cursor=cursor, attribution=credit)


def weather_table(found: Iterable[WeatherValues]) -> Table:
    return table_of("weather", WeatherReadingOut, map(_reading, found))


def _reading(values: WeatherValues) -> WeatherReadingOut:
    return WeatherReadingOut(
        timestamp=values.time,
        kind="observed" if values.observed else "forecast",
        issued_at=values.issued_at,
        source=values.sources[0] if len(values.sources) == 1 else "mixed",
        **values.values,
    )
