"""The function that carries out each kind of job, for both runners. Each returns the job's result."""

import time
from collections.abc import Callable
from typing import Any

from app.domain.job import Job, JobKind
from app.domain.substation import Substation
from app.domain.time import iso
from app.services.context import Context
from app.services.forecasts import serving
from app.services.history import retention
from app.services.ingest import weather_fetching
from app.services.training import backtests, fitting
from app.store import jobs, substations

Result = dict[str, Any]

PROGRESS_SECONDS = 1
"""A backtest stores its progress at most this often, because each update takes the write lock."""


def _train(context: Context, substation: Substation, job: Job) -> Result:
    if job.scheduled:
        retention.prune(context, substation.key)
    return fitting.train(context, substation.key, job.request.get("until")).as_result()


def _weather(context: Context, substation: Substation, job: Job) -> Result:
    if not substation.has_a_day_of_load:  # it has no nightly training to delete its expired rows
        retention.prune(context, substation.key)
    return weather_fetching.fetch(context, substation)


def _forecast(context: Context, substation: Substation, job: Job) -> Result:
    forecast = serving.bring_up_to_date(context, substation)
    return {"forecast_id": forecast.id, "origin": iso(forecast.origin), "revision": forecast.revision}


def _backtest(context: Context, substation: Substation, job: Job) -> Result:
    prepared = backtests.prepare(context, substation, backtests.BacktestRequest(**job.request))
    noted = time.monotonic()

    def note(share: float) -> None:
        nonlocal noted
        if share == 1 or time.monotonic() - noted > PROGRESS_SECONDS:
            noted = time.monotonic()
            with context.database.write() as connection:
                substations.reread(connection, substation.key)  # deleting the substation stops its backtest
                jobs.update_claimed(connection, job, progress=round(share, 3))

    return prepared.result(prepared.run(note))


WORK: dict[JobKind, Callable[[Context, Substation, Job], Result]] = {
    "forecast": _forecast,
    "training": _train,
    "backtest": _backtest,
    "weather": _weather,
}
