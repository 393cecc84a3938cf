"""Routes that cover all substations at once: their statuses and their current forecasts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, get_args

from fastapi import Query, Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, times_of, zones_by_id
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AmongDep, ContextDep, StepDep, SubstationFilter
from app.api.rights import needs
from app.api.routes.alerts import ALERT, AlertOut
from app.api.routes.forecast_schemas import EXAMPLE, POINT_COLUMNS, ForecastOut, points_table
from app.api.routes.forecasts import Hours, ViewDep, WhatIf
from app.api.routing import answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.access import narrowed
from app.domain.errors import Problem, UnknownSubstation
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings
from app.domain.time import HOUR, Instant, next_month
from app.forecasting.distribution.extremes import EXTREMES_HOURS
from app.forecasting.distribution.quantiles import six_digits
from app.services.alerts import fleet
from app.services.alerts.rules import Status, SubstationStatus
from app.services.context import Context
from app.services.network import substations
from app.writers.table import Table

router = new_router("Fleet")


class NextLimitsOut(Answer):
    start: Moment = Field(description="The start of the next month on the substation's clock.")
    upper_limit: float | None
    lower_limit: float | None

    @classmethod
    def of(cls, settings: SubstationSettings, now: Instant) -> "NextLimitsOut | None":
        start = next_month(now, settings.timezone)
        if start - now < EXTREMES_HOURS * HOUR and (limits := settings.limits_at(start)) != settings.limits_at(now):
            return cls(start=start, upper_limit=limits.upper_limit, lower_limit=limits.lower_limit)
        return None


class StandingOut(Answer):
    id: str
    name: str | None
    timezone: str
    unit: str
    members: list[str] = Field(description="The ids of a group's own members. It is empty for any other substation.")
    status: Status = Field(
        description="The severity of the substation's worst alert. Without alerts, it is the status of its forecast."
    )
    upper_limit: float | None = Field(description="The upper limit that is in force now, which may be a seasonal one.")
    lower_limit: float | None = Field(description="The lower limit that is in force now, which may be a seasonal one.")
    next_limits: NextLimitsOut | None = Field(
        description=f"Other limits that come into force within {EXTREMES_HOURS} hours, because the season changes."
    )
    limit_tolerance: float = Field(description="How far the load may go beyond a limit, as a share of that limit.")
    load: float | None = Field(description="The value of the latest load reading.")
    load_end: Moment | None = Field(description="The end of the latest load reading.")
    peak: float | None = Field(
        description=f"The median forecast of the highest load in the next {EXTREMES_HOURS} hours, at its own step."
    )
    headroom: float | None = Field(
        description=(
            "The margin between the forecast peak and the upper limit, or between the forecast trough and the lower "
            "limit, whichever is smaller. It includes the tolerance, and is negative if the limit is crossed."
        )
    )
    origin: Moment | None = Field(description="The time at which the newest stored forecast starts.")
    forecast: list[float] = Field(description="The median load of each hour of that forecast.")
    warnings: list[WarningOut] = Field(description="The warnings for the first 24 hours of that forecast.")
    alerts: list[AlertOut]

    @classmethod
    def of(cls, row: fleet.FleetRow, now: Instant) -> "StandingOut":
        status, forecast, settings = row.status, row.forecast, row.status.substation.settings
        found = vars(settings.limits_at(now)) | {
            "next_limits": NextLimitsOut.of(settings, now),
            "status": status.level,
            "members": status.substation.settings.members,
            "load": row.last_reading.value[0] if len(row.last_reading) else None,
            "peak": status.forecast and status.forecast.extremes.highest.median,
            "headroom": status.headroom and six_digits(status.headroom[1]),
            "origin": forecast.origin if forecast else None,
            "forecast": forecast[:EXTREMES_HOURS].at(0.5) if forecast else [],
            "warnings": forecast[:24].all_warnings if forecast else [],
            "alerts": status.alerts,
        }
        return cls.model_validate(dict(settings) | vars(status.substation) | found)


class StandingPage(Answer):
    model_config = example(
        {
            "substations": [
                {"id": "example", "name": "Example", "timezone": "Europe/London", "unit": "MW", "status": "critical"}
                | {"upper_limit": 6.0, "lower_limit": None, "load": 3.08, "load_end": "2026-06-01T10:00:00Z"}
                | {"peak": 6.1, "headroom": -0.1, "origin": EXAMPLE["origin"], "forecast": [3.12], "alerts": [ALERT]}
                | {"next_limits": None, "limit_tolerance": 0, "members": [], "warnings": []}
            ],
            "counts": dict.fromkeys(get_args(Status), 0) | {"critical": 1},
            "alerts": [],
            "next_cursor": None,
        }
    )

    substations: list[StandingOut]
    counts: dict[Status, int] = Field(
        description="The number of substations with each status, among all that match the search."
    )
    alerts: list[AlertOut] = Field(description="The alerts about the service itself.")
    next_cursor: NextCursor


STANDING_COLUMNS = [name for name in StandingOut.model_fields if name not in ("next_limits", "forecast")]


def _standings_table(context: Context, chosen: list[SubstationStatus]) -> Table:
    """Warnings and alerts are given by their codes. Their messages and the forecasts have downloads of their own."""
    shown = (StandingOut.of(row, context.clock()) for each in chosen for row in fleet.rows(context, [each]))
    rows = (dict(each) | {"warnings": _codes(each.warnings), "alerts": _codes(each.alerts)} for each in shown)
    return Table("fleet", STANDING_COLUMNS, rows, times_of(StandingOut))


def _codes(found: Sequence[WarningOut | AlertOut]) -> str | None:
    return " ".join(each.code for each in found) or None


@router.get(
    "/v1/fleet", response_model=StandingPage, responses=answers(UnknownSubstation) | also_as_files(STANDING_COLUMNS)
)
@needs("read", for_limited_keys=True)
def list_standings(
    paging: ListPaging,
    download: DownloadDep,
    among: AmongDep,
    context: ContextDep,
    search: Annotated[
        str,
        Query(
            max_length=200, description="Return only substations whose id or name contains this text, ignoring case."
        ),
    ] = "",
    status: Annotated[Status | None, Query(description="Return only substations with this status.")] = None,
    substation_id: SubstationFilter = None,
) -> StandingPage | Response:
    """Lists a summary of each substation's status, load and forecast, with the worst status first."""
    found = [
        each for each in fleet.statuses(context, narrowed(among, substation_id)) if each.substation.matches(search)
    ]
    counts = dict.fromkeys(get_args(Status), 0) | Counter(each.level for each in found)
    chosen = [each for each in found if status in (None, each.level)]
    if download:
        return download.of_fleet(_standings_table(context, chosen), lambda row: row["timezone"])
    page, cursor = paging.cut_by_position(chosen)
    shown = [StandingOut.of(row, context.clock()) for row in fleet.rows(context, page)]
    alerts = [AlertOut.model_validate(alert) for alert in fleet.about_the_service(context)]
    return StandingPage(substations=shown, counts=counts, alerts=alerts, next_cursor=cursor)


CURRENT_COLUMNS = ("substation_id", "unit", "origin")


class UnavailableOut(WarningOut):
    substation_id: str


class CurrentPage(Answer):
    model_config = example({"forecasts": [EXAMPLE], "unavailable": [], "next_cursor": None})

    forecasts: list[ForecastOut]
    unavailable: list[UnavailableOut] = Field(
        description="The substations on this page that have no forecast, each with the reason."
    )
    next_cursor: NextCursor


@router.get(
    "/v1/forecasts",
    response_model=CurrentPage,
    responses=answers(UnknownSubstation) | also_as_files(CURRENT_COLUMNS + POINT_COLUMNS),
)
@needs("read", for_limited_keys=True)
def list_current_forecasts(
    paging: ListPaging,
    download: DownloadDep,
    view: ViewDep,
    seconds: StepDep,
    among: AmongDep,
    context: ContextDep,
    hours: Hours = 24,
    temperature_offset: WhatIf = 0,
) -> CurrentPage | Response:
    """Lists the current forecast of every substation, ordered by id. A page covers `limit` substations."""
    unavailable: list[UnavailableOut] = []

    def forecasts_of(chosen: list[Substation]) -> Iterator[ForecastOut]:
        for substation in chosen:
            made = fleet.current_forecast(context, substation, hours, seconds, temperature_offset)
            if isinstance(made, Problem):
                unavailable.append(UnavailableOut(substation_id=substation.id, code=made.code, message=str(made)))
            else:
                yield ForecastOut.of(substation.id, made, view)

    if download:
        every = forecasts_of(substations.page(context, among=among))
        table = points_table("forecasts", every, CURRENT_COLUMNS + view.columns(seconds, temperature_offset))
        return download.of_fleet(table, zones_by_id(context, among))
    found = substations.page(context, paging.after_id(), paging.limit + 1, among)
    page, cursor = paging.cut(found, lambda each: (each.id,))
    return CurrentPage(forecasts=list(forecasts_of(page)), unavailable=unavailable, next_cursor=cursor)
