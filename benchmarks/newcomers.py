"""The error of a substation that is days old, as a ratio to its own with its whole history, and its coverage.

The first series are the newcomers, and the others are their neighbours. Each newcomer is forecast with those
neighbours, without any, and by seasonal naive.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd

from benchmarks.running import scratch_service, show
from benchmarks.scores import bounds_of, held, mae
from benchmarks.series import DAY, TWO_YEARS, parser_for, read_command_line

ORIGIN_STEP = 65
"""Hours between origins, which thus fall on all days of the week and at all times of day."""


def row_of(series, time):
    return (time - pd.Timestamp(series.stamp(0))) // pd.Timedelta(hours=1)


def trained(api, series, id, first, last, horizon, **settings):
    site = api.create(id, **series.settings, **settings)
    series.send(site, slice(max(0, first), last), slice(max(0, first), last + horizon))
    site.train()
    return site


def established(api, series, origins):
    """It is trained before the first origin. It gets all its load at once, since a replay sees none that is later."""
    start, end = row_of(series, origins[0]), row_of(series, origins[-1])
    if start < 28 * DAY or end + DAY > len(series.frame):
        sys.exit(f"{series.name} needs 28 days of load before the first origin, and a day after the last.")
    site = trained(api, series, series.name, start - TWO_YEARS, start, end - start + DAY)
    series.send(site, slice(start, end))
    return site


def as_newcomer(api, series, origin, days, **settings):
    site = trained(api, series, "newcomer", origin - days * DAY, origin, DAY, **settings)
    bounds = bounds_of(site.forecast(origin=series.stamp(origin)))
    api.delete(site.path)
    return bounds


def scores(fleet, empty, series, origins, ages):
    rows, older_self = [row_of(series, each) for each in origins], established(empty, series, origins)
    actual = np.array([series.frame.load.to_numpy()[row : row + DAY] for row in rows])
    mature = np.array([bounds_of(older_self.forecast(origin=series.stamp(row))) for row in rows])
    empty.delete(older_self.path)
    ways = {"borrowing": (fleet, "gp"), "alone": (empty, "gp"), "naive": (empty, "seasonal-naive")}
    for days in ages:
        for way, (api, model) in ways.items():
            made = np.array([as_newcomer(api, series, row, days, model=model) for row in rows])
            yield days, way, mae(made[..., 1], actual) / mae(mature[..., 1], actual), held(made, actual)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--start", required=True, help="the UTC date of the first origin")
    parser.add_argument("--origins", type=int, default=10, help="the number of forecasts at each age (default: 10)")
    parser.add_argument("--newcomers", type=int, default=4, help="how many of the series are newcomers (default: 4)")
    parser.add_argument("--days", type=int, nargs="+", default=[3, 7, 15], help="their ages (default: 3 7 15)")
    arguments, all_series = read_command_line(parser)
    origins = pd.date_range(arguments.start, periods=arguments.origins, freq=f"{ORIGIN_STEP}h", tz="UTC")
    found, table = defaultdict(list), defaultdict(dict)
    with scratch_service() as fleet, scratch_service() as empty:
        for series in all_series[arguments.newcomers :]:
            established(fleet, series, origins)
        for series in all_series[: arguments.newcomers]:
            for days, way, ratio, coverage in scores(fleet, empty, series, origins, arguments.days):
                found[days, way].append((np.log(ratio), coverage))
    for (days, way), each in found.items():
        log_ratio, coverage = np.mean(each, axis=0)
        table[f"{days} days"] |= {f"{way}/mature": np.exp(log_ratio), f"{way}_held": coverage}
    show(table)
