"""Backtests through the API: a week ahead, thirty nights of warm starts, or on real weather forecasts."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.series import FORTNIGHT, parser_for, scratch_service, series_of, show
from tests.support.service import column, ok


def backtest(site, series, rows, **request):
    span = {"start": series.stamp(rows.start), "end": series.stamp(rows.stop)}
    job = ok(site.post("/backtests", span | {"updating": "daily"} | request, wait=True))
    assert job["status"] == "succeeded", job
    return job["result"]["scores"]


def week(site, series, _):
    """From each midnight of twelve weeks, or of the second half."""
    last = len(series.frame) - 1
    gp, naive = backtest(site, series, slice(max(last - 12 * 168, last // 2), last), hours=168, retrain_days=14)
    row = {}
    for name, leads in {"days 2-3": slice(24, 72), "days 4-6": slice(72, 144), "day 7": slice(144, 168)}.items():
        ours, theirs = (pd.DataFrame(each["by_lead"][leads]).mean() for each in (gp, naive))
        row |= {f"{name} to naive": ours.mae / theirs.mae, f"{name} held": ours.coverage}
    return row


def nights(site, series, _):
    """The fortnight after thirty nightly trainings, against a cold fit at the same moment."""
    start = series.fortnights[-1]
    for night in range(30, -1, -1):
        site.train(until=series.stamp(start - 24 * night))
    cold = site.api.create(f"{site.id}-cold", **series.settings)
    series.send(cold, slice(None), slice(None))
    cold.train(until=series.stamp(start))
    return {"warm to cold": _error(site, series, start) / _error(cold, series, start)}


def _error(site, series, start):
    origins, load = range(start, start + FORTNIGHT, 5), series.frame.load.to_numpy()
    errors = [column(site.forecast(origin=series.stamp(at)), "load") - load[at : at + 24] for at in origins]
    return np.nanmean(np.abs(errors))


def weather(site, series, arguments):
    """Each day's weather forecast is issued at noon the day before."""
    forecast = pd.read_csv(arguments.forecast)
    for _, day in forecast.groupby(forecast.index // 24):
        issued_at = pd.Timestamp(day.timestamp.iloc[0]) - pd.Timedelta(hours=12)
        ok(site.post("/weather", day.to_csv(index=False), issued_at=issued_at.isoformat()))
    start, stop = series.frame.timestamp.searchsorted(forecast.timestamp.iloc[[0, -1]])
    (gp,) = backtest(site, series, slice(start, stop), models=["gp"], retrain_days=14)
    return {"MAPE": gp["mape"], "held": gp["coverage"], "hours": gp["count"]}


if __name__ == "__main__":
    studies = {study.__name__: study for study in (week, nights, weather)}
    parser = parser_for(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--forecast", type=Path, help="for weather: an hourly CSV of what was forecast")
    arguments, rows = parser.parse_args(), {}
    with scratch_service() as api:
        for series in series_of(arguments):
            site = api.create(series.name, **series.settings)
            series.send(site, slice(None), slice(None))
            rows[series.name] = studies[arguments.study](site, series, arguments)
    show(rows | {"mean": pd.DataFrame(rows).mean(axis=1)})
