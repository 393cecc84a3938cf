"""Backtests through the API: a year of daily forecasts for two weeks ahead, or thirty nights of warm starts."""

import sys

import numpy as np
import pandas as pd

from app.domain.time import INTERVALS
from benchmarks.running import scratch_service, show
from benchmarks.series import DAY, FORTNIGHT, ORIGIN_STEP, WEEK, parser_for, read_back, read_command_line
from tests.support.service import column, ok

RETRAIN_DAYS = 14
"""As in the accuracy benchmark, a model trains once a fortnight. Nightly training would be far slower to replay."""

FIRST_TRAINING = 4 * WEEK
"""A series is long enough for `year` if it has this many hours before the days that are tested."""

SPANS = {"1-24h": (1, DAY), "days2-7": (DAY + 1, WEEK), "days8-14": (WEEK + 1, FORTNIGHT)}
"""The first and the last lead of each, in hours."""

WARM_STARTS = 30
"""A month of nightly trainings, in which a drift away from a cold fit would show."""


def backtest(site, series, rows, **request):
    span = {"start": series.stamp(rows.start), "end": series.stamp(rows.stop)}
    job = ok(site.post("/backtests", span | {"updating": "daily"} | request, wait=True))
    assert job["status"] == "succeeded", job
    return job["result"]["scores"]


def year(site, series, arguments):
    """Forecasts two weeks from each midnight of the last year. Returns None for a series that cannot be tested so."""
    last, minutes = len(series.frame) - 1, arguments.interval_minutes
    tested = slice(last - arguments.days * DAY, last)
    if tested.start < FIRST_TRAINING:
        return _left_out(series, f"it needs {arguments.days + FIRST_TRAINING // DAY + 1} days of load")
    if series.minutes > minutes:
        return _left_out(series, f"its readings are longer than {minutes} minutes")
    series.send_intervals(site, slice(None))
    series.send_weather(site, slice(None))
    request = {"hours": FORTNIGHT, "interval_minutes": minutes, "retrain_days": arguments.retrain_days}
    (gp,) = backtest(site, series, tested, models=["gp"], **request)
    leads, naive, row = pd.DataFrame(gp["by_lead"]), last_weeks_errors(site, series, tested, minutes), {}
    for name, (first, final) in SPANS.items():
        span = leads[leads.lead_hours.between(first, final) & (leads["count"] > 0)]
        if len(span):
            mae, coverage = np.average(span[["mae", "coverage"]].astype(float), axis=0, weights=span["count"])
            of_naive = np.nanmean(naive[:, (first - 1) * 60 // minutes : final * 60 // minutes])
            row |= {f"held_{name}": coverage, f"mae_{name}/last_week": mae / of_naive}
    return row


def _left_out(series, reason):
    print(f"{series.name} is left out, because {reason}.", file=sys.stderr)


def last_weeks_errors(site, series, tested, minutes):
    """By midnight and lead, the error of repeating the last week before the origin, at the same local time.

    Like the backtest, it leaves flagged hours out. Where that week has no sound load, an earlier week stands in.
    """
    stored, step, week = read_back(site, "/load", interval_minutes=minutes), f"{minutes}min", pd.Timedelta(weeks=1)
    times = pd.date_range(series.stamp(0), series.stamp(tested.stop), freq=step, inclusive="left")
    load = stored.load.where(stored.flag.isna()).set_axis(pd.to_datetime(stored.index)).reindex(times)
    wall = times.tz_convert(series.settings["timezone"]).tz_localize(None)
    known = load.groupby(wall).mean().asfreq(step)
    known = known.groupby((known.index - wall[0]) % week).ffill()
    midnights = np.flatnonzero(wall.day[1:] != wall.day[:-1]) + 1
    midnights = midnights[midnights >= tested.start * 60 // minutes]
    errors = np.full((len(midnights), FORTNIGHT * 60 // minutes), np.nan)
    for row, origin in zip(errors, midnights, strict=True):
        ahead = slice(origin, origin + len(row))
        repeated = known.reindex(wall[origin] - week + (wall[ahead] - wall[origin]) % week)
        row[: len(repeated)] = np.abs(repeated.to_numpy() - load.to_numpy()[ahead])
    return errors


def nights(site, series, _):
    """The fortnight after thirty nightly trainings, against a cold fit at the same moment."""
    series.require(FORTNIGHT + WARM_STARTS * DAY + FORTNIGHT + DAY)
    series.send(site, slice(None), slice(None))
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


if __name__ == "__main__":
    studies = {study.__name__: study for study in (year, nights)}
    parser = parser_for(__doc__)
    parser.add_argument("study", choices=studies)
    of_year = parser.add_argument_group("for year")
    of_year.add_argument("--days", type=int, default=365, help="how many of the last days to test (default: 365)")
    of_year.add_argument("--retrain-days", type=int, default=RETRAIN_DAYS, help="days between trainings (default: 14)")
    of_year.add_argument("--interval-minutes", type=int, choices=INTERVALS, default=60, help="the forecasts' step")
    (arguments, all_series), rows = read_command_line(parser), {}
    with scratch_service() as api:
        for series in all_series:
            if row := studies[arguments.study](api.create(series.name, **series.settings), series, arguments):
                rows[series.name] = row
    if not rows:
        sys.exit("No series could be tested.")
    show(rows | {"mean": pd.DataFrame(rows).mean(axis=1)})
