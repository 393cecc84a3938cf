"""How good the forecasts are: those that were issued, and those of a backtest."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import Body, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from app.api.parameters import ContextDep, SpanDep, SubstationDep, WakeRunner
from app.api.routes.forecasts import Level
from app.api.routes.jobs import FINISHED, JobOut, Wait, started
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, example
from app.domain.errors import NotEnoughHistory, QueueFull, UnknownJob, UnknownSubstation
from app.forecasting.evaluation.scores import Outcomes
from app.forecasting.forecast import LONGEST_HORIZON
from app.jobs import lifecycle
from app.services.training import accuracy
from app.services.training.backtests import BacktestRequest

router = new_router("Accuracy")

SCORES = {"count": 720, "mae": 0.06, "rmse": 0.08, "mse": 0.0064, "mpe": 0.1, "mape": 2.1, "coverage": 0.951}
SCORES |= {"winkler": 0.41, "naive_mae": 0.19}


class ScoresOut(Answer):
    count: int = Field(description="Forecast hours that have a trusted reading. With none, the scores are null.")
    mae: float | None
    rmse: float | None
    mse: float | None
    mpe: float | None = Field(description="Percent of the actual load, and positive if forecasts are too low.")
    mape: float | None = Field(description="Percent. Null, as is `mpe`, where load comes near zero or changes sign.")
    coverage: float | None = Field(description="The share of hours within the interval.")
    winkler: float | None = Field(description="The interval's width, plus 2 / (1 - level) times what it misses by.")
    naive_mae: float | None = Field(description="Of the same hour a day or a week before, whichever did better.")


class LeadScoresOut(ScoresOut):
    lead_hours: int


class AccuracyOut(ScoresOut):
    model_config = example(
        {"substation_id": "example", "unit": "MW", "level": 0.95, "origins": 720}
        | SCORES
        | {"by_lead": [{"lead_hours": 1} | SCORES]}
    )

    substation_id: str
    unit: str
    level: float
    origins: int = Field(description="In the range, from which a forecast was issued.")
    by_lead: list[LeadScoresOut]


@router.get(f"{SUBSTATION}/accuracy", responses=answers(UnknownSubstation))
def get_accuracy(
    substation: SubstationDep,
    span: SpanDep,
    context: ContextDep,
    hours: Annotated[int, Query(ge=1, le=LONGEST_HORIZON, description="The longest lead to score.")] = 24,
    level: Level = 0.95,
) -> AccuracyOut:
    """Scores the forecasts that were issued from the origins in the range. Flagged hours are left out.

    Of an origin's revisions, the last from its first 15 minutes counts, else the first.
    """
    found = accuracy.of_issued(context, substation, *span, hours, level)

    def fields(issued: Outcomes, naive: Outcomes) -> dict[str, Any]:
        return asdict(issued.scores(level)) | {"naive_mae": naive.scores(level).mae}

    by_lead = [
        LeadScoresOut(lead_hours=lead, **fields(issued, found.naive[found.naive.lead == lead]))
        for lead, issued in found.issued.by_lead().items()
    ]
    whose = {"substation_id": substation.id, "unit": substation.settings.unit, "level": level}
    return AccuracyOut(origins=found.origins, by_lead=by_lead, **whose, **fields(found.issued, found.naive))


@router.post(
    f"{SUBSTATION}/backtests",
    status_code=202,
    responses=answers(UnknownSubstation, UnknownJob, NotEnoughHistory, QueueFull, body=True) | FINISHED,
)
async def start_backtest(
    substation: SubstationDep,
    context: ContextDep,
    wake: WakeRunner,
    out: Response,
    backtest: Annotated[BacktestRequest | None, Body(examples=[{"models": ["gp", "seasonal-naive"]}])] = None,
    wait: Wait = False,
) -> JobOut:
    """Runs models through the history as the service would have, and scores the hours in the range.

    The job's `result` has `scores`: for each `model` the `mae`, `rmse`, `mse`, `mpe`, `mape`, `coverage`, `winkler`
    and `seconds`, and the same `by_lead`. Its `weather` says which was used: `observed` weather flatters a model.

    With the target `peak`, leads are `lead_days`. Where there is an `upper_limit`, `brier` scores the probabilities of
    passing it, and `frequency_brier` how often it was passed in the 28 days before.
    """
    job = await run_in_threadpool(lifecycle.request_backtest, context, substation, backtest or BacktestRequest())
    return await started(job, context, wake, wait, out)
