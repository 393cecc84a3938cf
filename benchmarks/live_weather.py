"""A year of live forecasts for a week ahead, on the weather forecasts that had really been issued by each origin."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from app.services.history import retention
from app.services.network import substations
from benchmarks.running import clocked_service, show
from benchmarks.scores import bounds_of, held, interval_scores
from benchmarks.series import FORTNIGHT, TWO_YEARS, WEEK, parser_for, post_table, read_command_line

ORIGIN_STEP = 71
"""Hours between origins. Each is an hour earlier in the day than the last, and the weekdays take turns too."""

ORIGINS_A_YEAR = 122
ORIGINS_A_TRAINING = 8

SPANS = {"1 h": slice(1), "1-24 h": slice(24), "days 2-3": slice(24, 72), "days 4-7": slice(72, WEEK)}


def read_issues(file, bias):
    """Returns the weather forecasts by the time of their issue, the oldest first."""
    table = pd.read_csv(file)
    if missing := {"issued_at", "timestamp", *(["temperature"] if bias else [])} - set(table):
        sys.exit(f"{file} needs a column called {min(missing)}.")
    if bias:
        table["temperature"] += bias
    return list(table.groupby(pd.to_datetime(table.pop("issued_at"), utc=True)))


def origins_of(series, issues, start, count):
    """Their rows. By default they end with the load, and lie in its second half, after the first weather forecast."""
    times, last = pd.to_datetime(series.frame.timestamp), len(series.frame) - WEEK
    if start:
        first = times.searchsorted(pd.to_datetime(start, utc=True))
    else:
        first = max(last - (count - 1) * ORIGIN_STEP, len(times) // 2, times.searchsorted(issues[0][0]))
    if not FORTNIGHT <= first <= last:
        sys.exit(
            "The first origin needs 14 days of load before it, and 7 days after it. Check --start and --forecasts."
        )
    return np.arange(first, last + 1, ORIGIN_STEP)[:count]


def live(api, series, issues, origins):
    """Moves the service's clock to each origin, sends what has become known, and yields the forecast from now."""
    site, waiting = api.create(series.name, **series.settings), list(issues)
    sent = max(0, origins[0] - TWO_YEARS)
    for number, origin in enumerate(origins):
        api.clock.set((now := pd.Timestamp(series.stamp(origin))).timestamp())
        series.send_intervals(site, slice(sent * series.per_hour, origin * series.per_hour))
        series.send_weather(site, slice(sent, sent := origin))
        while waiting and waiting[0][0] <= now:
            issued_at, table = waiting.pop(0)
            post_table(site, "/weather", table, issued_at=issued_at.isoformat())
        retention.prune(api.context, substations.get(api.context, site.id).key)
        if number % ORIGINS_A_TRAINING == 0:
            site.train()
        yield bounds_of(site.forecast(hours=WEEK))


def scores(made, actual):
    """All but `held` are percentages of the actual load."""
    sizes = {
        "mape": np.abs(made[..., 1] - actual),
        "width": made[..., 2] - made[..., 0],
        "winkler": interval_scores(made, actual),
    }
    return {name: 100 * np.nanmean(size / np.abs(actual)) for name, size in sizes.items()} | {
        "held": held(made, actual)
    }


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--forecasts", type=Path, required=True, help="a CSV of issued_at, timestamp and the weather")
    parser.add_argument("--start", type=pd.Timestamp, help="the first origin (default: a year before the load ends)")
    parser.add_argument("--origins", type=int, default=ORIGINS_A_YEAR, help="the most forecasts to make (default: 122)")
    parser.add_argument("--bias", type=float, default=0, help="°C to add to every forecast temperature")
    parser.add_argument("--keep-all-weather", action="store_true", help="do not thin out old weather forecasts")
    arguments, (series, *others) = read_command_line(parser)
    if others or not arguments.forecasts.is_file():
        parser.error("give the load of one substation, and a file of its weather forecasts as --forecasts")
    issues = read_issues(arguments.forecasts, arguments.bias)
    origins = origins_of(series, issues, arguments.start, arguments.origins)
    with clocked_service(**{"keep_weather_version_days": "forever"} if arguments.keep_all_weather else {}) as api:
        made = np.array(list(live(api, series, issues, origins)))
    actual = series.frame.load.to_numpy()[origins[:, None] + np.arange(WEEK)]
    show({name: scores(made[:, leads], actual[:, leads]) for name, leads in SPANS.items()})
