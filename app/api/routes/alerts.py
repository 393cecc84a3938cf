"""The route that lists the current alerts."""

from fastapi import Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, table_of, zones_by_id
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AmongDep, ContextDep, SubstationFilter
from app.api.rights import needs
from app.api.routing import answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.access import narrowed
from app.domain.errors import UnknownSubstation
from app.forecasting.distribution.extremes import EXTREMES_HOURS
from app.services.alerts import fleet
from app.services.alerts.rules import Severity

router = new_router("Fleet")

ALERT = {
    "substation_id": "example",
    "code": "over_limit",
    "severity": "critical",
    "message": "The load may exceed 6 MW within 48 hours, with a probability of 72%. "
    "Expect a peak of about 6.1 MW. The forecast is highest at 2026-06-01T17:00:00Z.",
    "probability": 0.72,
    "timestamp": "2026-06-01T17:00:00Z",
}


class AlertOut(Answer):
    substation_id: str | None = Field(
        description="The substation concerned. It is null for an alert about the service itself."
    )
    code: str = Field(description="A stable identifier of the kind of alert, which programs can rely on.")
    severity: Severity
    message: str
    probability: float | None = Field(
        description="For `over_limit` and `under_limit`, the probability that the load crosses the limit within "
        f"{EXTREMES_HOURS} hours."
    )
    timestamp: Moment | None = Field(
        description="For `over_limit` and `under_limit`, when the forecast is most extreme. For `limit_exceeded`, "
        "the timestamp of the reading. Otherwise, when the fault was seen."
    )


class AlertPage(Answer):
    model_config = example({"alerts": [ALERT], "next_cursor": None})

    alerts: list[AlertOut]
    next_cursor: NextCursor


@router.get(
    "/v1/alerts", response_model=AlertPage, responses=answers(UnknownSubstation) | also_as_files(AlertOut.model_fields)
)
@needs("read", for_limited_keys=True)
def list_alerts(
    paging: ListPaging,
    download: DownloadDep,
    among: AmongDep,
    context: ContextDep,
    substation_id: SubstationFilter = None,
) -> AlertPage | Response:
    """Lists the current alerts, the most severe first.

    A substation has an alert if its latest reading is beyond a limit (`limit_exceeded`), if its load may cross a limit
    within 48 hours, if its meter is faulty, or if one of its jobs has failed.
    """
    found = fleet.alerts(context, narrowed(among, substation_id))
    if download:
        table = table_of("alerts", AlertOut, map(AlertOut.model_validate, found))
        return download.of_fleet(table, zones_by_id(context, among))
    page, cursor = paging.cut_by_position(found)
    return AlertPage(alerts=[AlertOut.model_validate(alert) for alert in page], next_cursor=cursor)
