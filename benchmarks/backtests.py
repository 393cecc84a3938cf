"""Backtests through the API: a week ahead, thirty nights of warm starts, or on real weather forecasts."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.running import scratch_service, show
from benchmarks.series import DAY, FORTNIGHT, ORIGIN_STEP, WEEK, parser_for, read_command_line
from tests.support.service import column, ok

RETRAIN_DAYS = 14
"""As in the accuracy benchmark, a model trains once a fortnight. Nightly training would be far slower to replay."""

WEEKS_TESTED = 12
"""With a forecast from each midnight, this gives every lead 84 scores."""

WARM_STARTS = 30
"""A month of nightly trainings, in which a drift away from a cold fit would show."""

ISSUED_BEFORE = pd.Timedelta(hours=12)
"""A day's weather forecast counts as issued at noon the day before."""


def backtest(site, series, rows, **request):
    span = {"start": series.stamp(rows.start), "end": series.stamp(rows.stop)}
    job = ok(site.post("/backtests", span | {"updating": "daily"} | request, wait=True))
    assert job["status"] == "succeeded", job
    return job["result"]["scores"]


def week(site, series, _):
    """From each midnight of twelve weeks, or of the second half."""
    last = len(series.frame) - 1
    tested = slice(max(last - WEEKS_TESTED * WEEK, last // 2), last)
    gp, naive = backtest(site, series, tested, hours=WEEK, retrain_days=RETRAIN_DAYS)
    row = {}
    for name, leads in {"days 2-3": slice(24, 72), "days 4-6": slice(72, 144), "day 7": slice(144, 168)}.items():
        ours, theirs = (pd.DataFrame(each["by_lead"][leads]).mean() for each in (gp, naive))
        row |= {f"{name} to naive": ours.mae / theirs.mae, f"{name} held": ours.coverage}
    return row


def nights(site, series, _):
    """The fortnight after thirty nightly trainings, against a cold fit at the same moment."""
    series.require(FORTNIGHT + WARM_STARTS * DAY + FORTNIGHT + DAY)
    start = series.fortnights[-1]
    for night in range(WARM_STARTS, -1, -1):
        site.train(until=series.stamp(start - DAY * night))
    cold = site.api.create(f"{site.id}-cold", **series.settings)
    series.send(cold, slice(None), slice(None))
    cold.train(until=series.stamp(start))
    return {"warm to cold": _error(site, series, start) / _error(cold, series, start)}


def _error(site, series, start):
    origins, load = range(start, start + FORTNIGHT, ORIGIN_STEP), series.frame.load.to_numpy()
    errors = [column(site.forecast(origin=series.stamp(at)), "load") - load[at : at + DAY] for at in origins]
    return np.nanmean(np.abs(errors))


def weather(site, series, arguments):
    """Daily forecasts on the weather that was forecast at the time."""
    forecast = pd.read_csv(arguments.forecast)
    for _, day in forecast.groupby(forecast.index // DAY):
        issued_at = pd.Timestamp(day.timestamp.iloc[0]) - ISSUED_BEFORE
        ok(site.post("/weather", day.to_csv(index=False), issued_at=issued_at.isoformat()))
    start, stop = series.frame.timestamp.searchsorted(forecast.timestamp.iloc[[0, -1]])
    (gp,) = backtest(site, series, slice(start, stop), models=["gp"], retrain_days=RETRAIN_DAYS)
    return {"MAPE": gp["mape"], "held": gp["coverage"], "hours": gp["count"]}


if __name__ == "__main__":
    studies = {study.__name__: study for study in (week, nights, weather)}
    parser = parser_for(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--forecast", type=Path, help="for weather: an hourly CSV of what was forecast")
    (arguments, all_series), rows = read_command_line(parser), {}
    if arguments.study == "weather" and not arguments.forecast:
        parser.error("the study weather needs --forecast")
    with scratch_service() as api:
        for series in all_series:
            site = api.create(series.name, **series.settings)
            series.send(site, slice(None), slice(None))
            rows[series.name] = studies[arguments.study](site, series, arguments)
    show(rows | {"mean": pd.DataFrame(rows).mean(axis=1)})
