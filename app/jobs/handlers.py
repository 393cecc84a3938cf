"""The function that carries out each kind of job, for both runners. Each returns the job's result."""

import time
from collections.abc import Callable
from typing import Any

from app.domain.job import Job, JobKind
from app.domain.substation import Substation
from app.domain.time import DAY, Instant, iso
from app.services.context import Context
from app.services.forecasts import serving
from app.services.history import retention
from app.services.ingest import weather_fetching
from app.services.training import backtest_turns, fitting
from app.services.training.backtest_request import BacktestRequest
from app.store import claims

Result = dict[str, Any]

PROGRESS_SECONDS = 1
"""A backtest stores its progress at most this often, because each update takes the write lock."""

TURN_SECONDS = 5
"""A backtest runs this long before it gives way to another substation's. Each new turn reads the history again."""

LONGEST_TRUSTED_GAP = 7 * DAY
"""After a longer gap, the clock may have jumped ahead. Waiting for the next run costs only a day's disk space."""


class GaveWay(Exception):
    """The job's turn is over. It goes on from the checkpoint when its next turn comes."""

    def __init__(self, checkpoint: bytes) -> None:
        self.checkpoint = checkpoint


def _prune(context: Context, substation: Substation, last_run: Instant | None) -> None:
    """Deletes expired rows, unless neither the load nor the last run of this job bears the clock out."""
    if context.clock() - max(substation.load_end or 0, last_run or 0) <= LONGEST_TRUSTED_GAP:
        retention.prune(context, substation.key)


def _train(context: Context, substation: Substation, job: Job) -> Result:
    if job.scheduled:
        _prune(context, substation, substation.trained_at)
    return fitting.train(context, substation.key, job.request.get("until")).as_result()


def _weather(context: Context, substation: Substation, job: Job) -> Result:
    if not substation.has_a_day_of_load:  # it has no nightly training to delete its expired rows
        _prune(context, substation, substation.weather_fetched_at)
    return weather_fetching.fetch(context, substation)


def _forecast(context: Context, substation: Substation, job: Job) -> Result:
    forecast = serving.bring_up_to_date(context, substation)
    return {"forecast_id": forecast.id, "origin": iso(forecast.origin), "revision": forecast.revision}


def _backtest(context: Context, substation: Substation, job: Job) -> Result:
    with context.database.read() as connection:
        checkpoint = claims.checkpoint(connection, job)
    turn = backtest_turns.Turn(context, substation, BacktestRequest(**job.request), checkpoint)
    began = noted = time.monotonic()
    for share in turn.steps():
        if share == 1 or time.monotonic() - noted > PROGRESS_SECONDS or (substation.is_group and turn.can_pause):
            noted = time.monotonic()
            with context.database.write() as connection:
                claims.update(connection, job, progress=round(share, 3))
                is_over = noted - began > TURN_SECONDS and claims.another_waits(connection, job, context.clock())
            if is_over and share < 1 and turn.can_pause:
                raise GaveWay(turn.checkpoint())
    return turn.result()


WORK: dict[JobKind, Callable[[Context, Substation, Job], Result]] = {
    "forecast": _forecast,
    "training": _train,
    "backtest": _backtest,
    "weather": _weather,
}
