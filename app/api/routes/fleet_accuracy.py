"""The route that scores the issued forecasts of all substations."""

from typing import Self

from fastapi import Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import AmongDep, ContextDep, SpanDep, StepDep
from app.api.rights import needs
from app.api.routes.forecasts import Level
from app.api.routes.scores import COMPARED, ComparedOut, HoursScored
from app.api.routing import answers, new_router
from app.api.schemas import Answer, example
from app.domain.errors import UnknownSubstation
from app.domain.time import MINUTE
from app.services.training.fleet_accuracy import FleetAccuracy, Scoring
from app.writers.table import Table

router = new_router("Accuracy")


class _Named(Answer):
    substation_id: str
    name: str | None
    unit: str
    is_group: bool = Field(description="A group is listed, but does not count in `overall`.")


class SubstationScoresOut(ComparedOut, _Named):
    pass


class OverallOut(ComparedOut):
    """The mean of the substations' scores, each weighed by its `count`. Groups are left out."""

    unit: str | None = Field(
        description=(
            "The commonest unit, to which the others are converted. If some cannot be, it is null, and so are the "
            "scores that have a unit."
        )
    )
    substations: int = Field(description="The number of substations that have scores.")
    worse_than_naive: int = Field(description="The number of those whose `ratio_to_naive` is above 1.")


class FleetAccuracyOut(Answer):
    model_config = example(
        {
            "substations": [
                {"substation_id": "example", "name": "Example", "unit": "MW", "is_group": False} | COMPARED
            ],
            "overall": COMPARED | {"unit": "MW", "substations": 1, "worse_than_naive": 0},
            "level": 0.95,
            "interval_minutes": 60,
            "next_cursor": None,
        }
    )

    substations: list[SubstationScoresOut] = Field(
        description="The highest `nmae` comes first, and those with nothing to score come last."
    )
    overall: OverallOut = Field(description="The scores of the substations on all pages together.")
    level: float = Field(description="The probability of the prediction interval that was scored.")
    interval_minutes: int = Field(description="The step of the forecasts that were scored, in minutes.")
    next_cursor: NextCursor

    @classmethod
    def of(cls, found: FleetAccuracy, scoring: Scoring) -> Self:
        """Returns all the substations on one page."""
        rows = [
            SubstationScoresOut(
                substation_id=each.id,
                name=each.settings.name,
                unit=each.settings.unit,
                is_group=each.is_group,
                **vars(scores),
            )
            for each, scores in found.ranked
        ]
        overall = OverallOut.model_validate(vars(whole := found.overall) | vars(whole.scores))
        minutes = scoring.seconds // MINUTE
        return cls(substations=rows, overall=overall, level=scoring.level, interval_minutes=minutes, next_cursor=None)

    def table(self) -> Table:
        return table_of("accuracy", SubstationScoresOut, self.substations)


@router.get(
    "/v1/accuracy",
    response_model=FleetAccuracyOut,
    responses=answers(UnknownSubstation) | also_as_files(SubstationScoresOut.model_fields),
)
@needs("read", for_limited_keys=True)
def get_fleet_accuracy(
    span: SpanDep,
    paging: ListPaging,
    among: AmongDep,
    seconds: StepDep,
    download: DownloadDep,
    context: ContextDep,
    hours: HoursScored = 24,
    level: Level = 0.95,
) -> FleetAccuracyOut | Response:
    """Scores every substation's issued forecasts beside seasonal naive, and lists the worst first.

    The scores are those of each substation's own `/accuracy`. `start` and `end` select the forecasts' origins. In a
    large fleet, give a `start`: without one, every stored forecast is read.
    """
    scoring = Scoring(*span, hours, level, seconds)
    answer = FleetAccuracyOut.of(FleetAccuracy.of(context, among, scoring), scoring)
    if download:
        return download.of_fleet(answer.table())
    answer.substations, answer.next_cursor = paging.cut_by_position(answer.substations)
    return answer
