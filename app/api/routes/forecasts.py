"""Routes for the current forecast, for replays of past ones, and for the stored forecasts."""

from typing import Annotated

from fastapi import Depends, Path, Query, Response
from pydantic import PlainValidator, WithJsonSchema

from app.api.csv_answers import Download, DownloadDep, also_as_files
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AccessDep, ContextDep, SpanDep, StepDep, SubstationDep, Token
from app.api.rights import needs
from app.api.routes.forecast_schemas import EXAMPLE, POINT_COLUMNS, ForecastOut, View, points_table
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, example
from app.domain.errors import (
    HistoryTooCoarse,
    InvalidRequest,
    NoModel,
    NotEnoughHistory,
    StaleHistory,
    UnknownForecast,
    UnknownSubstation,
)
from app.domain.substation import Substation
from app.domain.time import LocalDate
from app.forecasting.distribution.quantiles import Probability, parse_probabilities
from app.forecasting.forecast import LONGEST_HORIZON, Forecast
from app.forecasting.what_if import TemperatureOffset
from app.services.forecasts import serving
from app.services.forecasts.newcomers import may_borrow
from app.services.forecasts.storage_warning import warns_of_storage

router = new_router("Forecasts")

Hours = Annotated[int, Query(ge=1, le=LONGEST_HORIZON, description="The number of hours to forecast.")]
HoursShown = Annotated[
    int, Query(ge=1, le=LONGEST_HORIZON, description="The maximum number of hours to return for each forecast.")
]
Level = Annotated[
    Probability, Query(description="The probability that the prediction interval contains the actual load.")
]
Origin = Annotated[
    serving.Origin,
    PlainValidator(serving.parse_origin),
    WithJsonSchema({"type": "string"}),
    Query(
        description=(
            "Where the forecast starts. `now` is the start of the running hour or interval. `latest` is the end of the "
            "last complete one of the load. An ISO 8601 time replays the forecast from that moment, using only what "
            "was known then."
        )
    ),
]
WhatIf = Annotated[
    TemperatureOffset,
    Query(
        description=(
            "Asks what the load would be if every hour from the origin on were this many degrees Celsius warmer. Use "
            "-5 for five degrees colder. Such a forecast is not stored, and raises no alert."
        )
    ),
]


async def _view(
    level: Level = 0.95,
    quantiles: Annotated[
        str | None,
        Query(
            description="Adds these quantiles to each point. Give probabilities separated by commas, such as `0.1,0.9`."
        ),
    ] = None,
    explain: Annotated[
        bool, Query(description="Adds `parts` to each point: what calendar, weather, drivers and recent load add.")
    ] = False,
) -> View:
    try:
        return View(level, parse_probabilities(quantiles) if quantiles else (), explain)
    except ValueError as error:
        raise InvalidRequest(f"quantiles: {error}.") from None


ViewDep = Annotated[View, Depends(_view)]

ISSUED_COLUMNS = ("id", "origin", "revision", "issued_at")
AS_FILES = also_as_files(POINT_COLUMNS, "2026-06-01T10:00:00Z,1,3.12,2.96,3.29,forecast")
MAKES_A_FORECAST = answers(UnknownSubstation, NotEnoughHistory, StaleHistory, NoModel, HistoryTooCoarse) | AS_FILES


class ForecastPage(Answer):
    model_config = example({"forecasts": [EXAMPLE], "next_cursor": None})

    forecasts: list[ForecastOut]
    next_cursor: NextCursor


def _answer(substation: Substation, forecast: Forecast, view: View, download: Download | None) -> Response:
    shown = ForecastOut.of(substation.id, forecast, view)
    if download:
        columns = view.columns(forecast.seconds, forecast.temperature_offset or 0, forecast.drivers)
        return download.of(substation, points_table("forecast", [shown], columns))
    may_change_any_moment = warns_of_storage(forecast) or may_borrow(forecast)
    headers = {"Cache-Control": "no-store"} if may_change_any_moment else None
    return Response(shown.model_dump_json(), 200, headers, "application/json")  # FastAPI would validate it again


@router.get(f"{SUBSTATION}/forecast", response_model=ForecastOut, responses=MAKES_A_FORECAST)
@needs("read")
def get_forecast(
    substation: SubstationDep,
    download: DownloadDep,
    view: ViewDep,
    seconds: StepDep,
    context: ContextDep,
    hours: Hours = 24,
    origin: Origin = "now",
    temperature_offset: WhatIf = 0,
) -> Response:
    """Returns the load forecast with its prediction interval, by the hour or at the step `interval_minutes`.

    The forecast from `now` is stored, by the hour and at the substation's `forecast_interval_minutes`. It is made
    again, as a new revision, when newer load, newer weather or a newer model has arrived.
    """
    made = serving.at(context, substation, origin, hours, seconds, temperature_offset)
    return _answer(substation, made, view, download)


@router.get(f"{SUBSTATION}/forecast/next-hour", response_model=ForecastOut, responses=MAKES_A_FORECAST)
@needs("read")
def get_next_hour(
    substation: SubstationDep,
    download: DownloadDep,
    view: ViewDep,
    seconds: StepDep,
    context: ContextDep,
    origin: Origin = "now",
    temperature_offset: WhatIf = 0,
) -> Response:
    """Returns the forecast for a single hour: the one that follows the last complete hour.

    **At 10:20, this is the hour from 10:00 to 11:00.** With `interval_minutes=15`, it is the four quarters from 10:15,
    forecast with the reading that ended at 10:15.
    """
    return _answer(substation, serving.at(context, substation, origin, 1, seconds, temperature_offset), view, download)


@router.get(f"{SUBSTATION}/forecast/day", response_model=ForecastOut, responses=MAKES_A_FORECAST)
@needs("read")
def get_day(
    substation: SubstationDep,
    download: DownloadDep,
    view: ViewDep,
    seconds: StepDep,
    context: ContextDep,
    date: Annotated[
        LocalDate | None, Query(description="The date in the substation's time zone. Default: today.")
    ] = None,
    temperature_offset: WhatIf = 0,
) -> Response:
    """Returns the forecast for one calendar day in the substation's time zone.

    A day that has begun is returned as forecast at its midnight. A future day is forecast from now. A day has 23 to 25
    hours, depending on daylight saving time.
    """
    return _answer(substation, serving.day(context, substation, date, seconds, temperature_offset), view, download)


@router.get(
    f"{SUBSTATION}/forecasts",
    response_model=ForecastPage,
    responses=answers(UnknownSubstation) | also_as_files(ISSUED_COLUMNS + POINT_COLUMNS),
)
@needs("read")
def list_issued_forecasts(
    substation: SubstationDep,
    span: SpanDep,
    paging: ListPaging,
    download: DownloadDep,
    view: ViewDep,
    seconds: StepDep,
    context: ContextDep,
    access: AccessDep,
    hours: HoursShown = 24,
) -> ForecastPage | Response:
    """Lists every stored revision of the forecasts, ordered by origin. `start` and `end` select the origins.

    Forecasts under an hour are stored only at the substation's `forecast_interval_minutes`.
    """
    origin, revision = (not download and paging.after_numbers(2)) or (0, 0)
    issued = serving.issued(context, substation, *span, seconds, after=(origin, revision))
    allowed = (each for each in issued if serving.may_see(access.substations, each, substation))
    shown = (ForecastOut.of(substation.id, forecast.first(hours), view) for forecast in allowed)
    if download:
        return download.of(substation, points_table("forecasts", shown, ISSUED_COLUMNS + view.columns(seconds)))
    page, cursor = paging.cut(shown, lambda forecast: (forecast.origin, forecast.revision or 0))
    return ForecastPage(forecasts=page, next_cursor=cursor)


@router.get(
    f"{SUBSTATION}/forecasts/{{forecast_id}}",
    response_model=ForecastOut,
    responses=answers(UnknownSubstation, UnknownForecast) | AS_FILES,
)
@needs("read")
def get_issued_forecast(
    substation: SubstationDep,
    forecast_id: Annotated[Token, Path(description="The id of the stored forecast.")],
    download: DownloadDep,
    view: ViewDep,
    context: ContextDep,
    access: AccessDep,
    hours: HoursShown = 24,
) -> Response:
    """Returns one stored forecast exactly as it was issued."""
    forecast = serving.by_id(context, substation, forecast_id, access.substations)
    return _answer(substation, forecast.first(hours), view, download)
