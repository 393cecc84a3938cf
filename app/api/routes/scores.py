"""Routes that measure accuracy, either of the issued forecasts or in a backtest."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import Body, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files
from app.api.parameters import ContextDep, SpanDep, StepDep, SubstationDep, WakeRunner
from app.api.rights import needs
from app.api.routes.forecasts import Level
from app.api.routes.jobs import FINISHED, JobOut, Wait, started
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, example
from app.domain.errors import NotEnoughHistory, QueueFull, UnknownJob, UnknownSubstation
from app.domain.time import MINUTE, lead_fields
from app.forecasting.evaluation.scores import Outcomes
from app.forecasting.forecast import LONGEST_HORIZON
from app.jobs import lifecycle
from app.services.training import accuracy
from app.services.training.backtest_request import BacktestRequest
from app.writers.table import Table

router = new_router("Accuracy")

SCORES = {"count": 720, "mae": 0.06, "rmse": 0.08, "mse": 0.0064, "mpe": 0.1, "mape": 2.1, "coverage": 0.951}
SCORES |= {"winkler": 0.41, "naive_mae": 0.19}
COMPARED = SCORES | {"origins": 720, "nmae": 2.0, "naive_nmae": 6.3, "ratio_to_naive": 0.32}
HoursScored = Annotated[int, Query(ge=1, le=LONGEST_HORIZON, description="The longest lead to score, in hours.")]


class ScoresOut(Answer):
    count: int = Field(
        description="The number of forecast values that have an unflagged reading. If it is 0, the scores are null."
    )
    mae: float | None = Field(description="The mean absolute error, in the substation's unit.")
    rmse: float | None = Field(description="The root mean squared error, in the substation's unit.")
    mse: float | None = Field(description="The mean squared error.")
    mpe: float | None = Field(
        description=(
            "The mean percentage error, relative to the actual load. It is positive if the forecasts were too low."
        )
    )
    mape: float | None = Field(
        description=(
            "The mean absolute percentage error. Both this and `mpe` are null if the load comes near zero or changes "
            "sign."
        )
    )
    coverage: float | None = Field(
        description="The share of values for which the load was within the prediction interval."
    )
    winkler: float | None = Field(
        description=(
            "The Winkler score: the width of the interval, plus 2 / (1 - level) times the amount by which the load "
            "fell outside it. Lower is better."
        )
    )
    naive_mae: float | None = Field(
        description=(
            "The mean absolute error of repeating the load of one day or one week earlier, whichever did better."
        )
    )


class LeadScoresOut(ScoresOut):
    lead_hours: int = Field(description="`lead_minutes` in hours, rounded up. The hour from the origin has lead 1.")
    lead_minutes: int = Field(description="The minutes from the origin to the end of the intervals that were scored.")


class ComparedOut(ScoresOut):
    origins: int = Field(description="The number of origins in the time range from which a forecast was issued.")
    nmae: float | None = Field(
        description=(
            "The mean absolute error as a percentage of the mean absolute load. Unlike `mape`, it is defined for load "
            "that changes sign."
        )
    )
    naive_nmae: float | None = Field(description="The same for `naive_mae`.")
    ratio_to_naive: float | None = Field(
        description=(
            "The forecasts' error divided by that of seasonal naive, over the values that both have. Below 1, the "
            "forecasts did better."
        )
    )


class AccuracyOut(ComparedOut):
    model_config = example(
        {"substation_id": "example", "unit": "MW", "level": 0.95, "interval_minutes": 60}
        | COMPARED
        | {"by_lead": [{"lead_hours": 1, "lead_minutes": 60} | SCORES]}
    )

    substation_id: str
    unit: str
    level: float = Field(description="The probability of the prediction interval that was scored.")
    interval_minutes: int = Field(description="The step of the forecasts that were scored, in minutes.")
    by_lead: list[LeadScoresOut] = Field(description="The same scores for each lead separately.")


LEAD_COLUMNS = ("lead_hours", "lead_minutes", *ScoresOut.model_fields)


@router.get(
    f"{SUBSTATION}/accuracy",
    response_model=AccuracyOut,
    responses=answers(UnknownSubstation) | also_as_files(LEAD_COLUMNS),
)
@needs("read")
def get_accuracy(
    substation: SubstationDep,
    span: SpanDep,
    seconds: StepDep,
    download: DownloadDep,
    context: ContextDep,
    hours: HoursScored = 24,
    level: Level = 0.95,
) -> AccuracyOut | Response:
    """Compares the issued forecasts with the measured load. `start` and `end` select the forecasts' origins.

    Each hour's forecast is scored as it stood 15 minutes into that hour. If it was first issued later, that first
    version is scored. A forecast at a shorter step is scored as it stood a quarter of the way into its first interval.
    Flagged hours are left out. A CSV or xlsx file has a row for each lead.
    """
    found = accuracy.of_issued(context, substation, *span, hours, level, seconds)

    def fields(issued: Outcomes, naive: Outcomes) -> dict[str, Any]:
        return asdict(issued.scores(level)) | {"naive_mae": naive.scores(level).mae}

    naive = found.naive.by_lead()
    by_lead = [
        LeadScoresOut(**lead_fields(lead, seconds), **fields(issued, naive.get(lead) or Outcomes.joined([])))
        for lead, issued in found.issued.by_lead().items()
    ]
    if download:
        return download.of(substation, Table("accuracy", LEAD_COLUMNS, map(dict, by_lead)))
    whose = {"substation_id": substation.id, "unit": substation.settings.unit, "level": level}
    whose["interval_minutes"] = seconds // MINUTE
    return AccuracyOut(by_lead=by_lead, **whose, **vars(found.compared(level)))


@router.post(
    f"{SUBSTATION}/backtests",
    status_code=202,
    responses=answers(UnknownSubstation, UnknownJob, NotEnoughHistory, QueueFull, body=True) | FINISHED,
)
@needs("write")
async def start_backtest(
    substation: SubstationDep,
    context: ContextDep,
    wake: WakeRunner,
    out: Response,
    backtest: Annotated[BacktestRequest | None, Body(examples=[{"models": ["gp", "seasonal-naive"]}])] = None,
    wait: Wait = False,
) -> JobOut:
    """Starts a job that forecasts past load as the service would have, and scores the hours from `start` to `end`.

    The job's `result` has a list of `scores`. For each `model` it gives `mae`, `rmse`, `mse`, `mpe`, `mape`,
    `coverage`, `winkler` and `seconds`, and `by_lead` gives the scores for each lead. The result's `weather` says which
    weather the models were given. With `observed` weather, errors are smaller than they would be with real weather
    forecasts.

    With the target `peak`, leads are given as `lead_days`. If the substation has an upper limit, `brier` is the Brier
    score of the forecast probabilities of exceeding it. `frequency_brier` is the score to beat: that of a forecast
    which only counts how often the limit was exceeded in the previous 28 days.
    """
    job = await run_in_threadpool(lifecycle.request_backtest, context, substation, backtest or BacktestRequest())
    return await started(job, context, wake, wait, out)
