"""The route that returns a substation's mean daily load profiles."""

import math

from fastapi import Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files
from app.api.parameters import ContextDep, SpanDep, SubstationDep
from app.api.rights import needs
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, example
from app.domain.errors import UnknownSubstation
from app.forecasting.distribution.quantiles import six_digits
from app.services.history import profiles
from app.services.history.profiles import Season, Weekday
from app.writers.table import Table

router = new_router("History")

COLUMNS = ("season", "weekday", "hour", "load")


class ProfileOut(Answer):
    season: Season = Field(
        description=(
            "The season in the substation's hemisphere, which is taken from `latitude`, or else from the time zone."
        )
    )
    months: list[int] = Field(description="The months of that season, where 1 is January.")
    weekday: Weekday = Field(description="A public holiday counts as `holiday`, and not as its weekday.")
    days: int = Field(description="The number of days that were averaged.")
    load: list[float | None] = Field(description="The mean load of each local hour, starting at midnight.")


class ProfilesOut(Answer):
    model_config = example(
        {
            "substation_id": "example",
            "unit": "MW",
            "timezone": "Europe/London",
            "profiles": [
                {
                    "season": "winter",
                    "months": [12, 1, 2],
                    "weekday": "monday",
                    "days": 12,
                    "load": [3.1] * 7 + [4.6] * 17,
                }
            ],
        }
    )

    substation_id: str
    unit: str
    timezone: str
    profiles: list[ProfileOut]


@router.get(
    f"{SUBSTATION}/profiles",
    response_model=ProfilesOut,
    responses=answers(UnknownSubstation) | also_as_files(COLUMNS, "winter,monday,0,3.1"),
)
@needs("read")
def get_profiles(
    substation: SubstationDep, span: SpanDep, download: DownloadDep, context: ContextDep
) -> ProfilesOut | Response:
    """Returns the mean hourly load for each season and weekday. Flagged hours are left out."""
    found = [
        ProfileOut(**vars(each) | {"load": [None if math.isnan(mean) else six_digits(mean) for mean in each.load]})
        for each in profiles.of(context, substation, *span)
    ]
    if download:
        rows = (dict(each) | {"hour": hour, "load": mean} for each in found for hour, mean in enumerate(each.load))
        return download.of(substation, Table("profiles", COLUMNS, rows))
    return ProfilesOut(
        substation_id=substation.id, unit=substation.settings.unit, timezone=substation.timezone, profiles=found
    )
