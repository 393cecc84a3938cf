"""Errors and coverage at the meter's step, as ratios to the hourly forecast held flat and to the peers' scores."""

import sys

import numpy as np

from benchmarks.running import scratch_service, show
from benchmarks.scores import bounds_of, held, mae, with_geometric_mean
from benchmarks.series import DAY, FORTNIGHT, TWO_YEARS, parser_for, read_command_line
from tests.support.service import column

ORIGIN_STEP = 9
"""Intervals between origins. At 15 and 30 minutes, each interval of the hour then gets its turn."""

PEERS = ("openstef", "lightgbm")
"""The sites file may list their mean absolute errors, in columns such as `openstef_next`."""


def spans_of(per_hour):
    """The leads of the next interval, the first hour, the whole day and its last hour."""
    return {"next": slice(1), "hour": slice(per_hour), "day": slice(None), "24h": slice(-per_hour, None)}


def fortnight(api, series, start):
    """Yields each origin's forecast, the hourly one held flat, and the actual load. No load is sent early."""
    site, per_hour = api.create(f"{series.name}-{start}", **series.settings), series.per_hour
    first, sent, day = max(0, start - TWO_YEARS), start * per_hour, DAY * per_hour
    series.send_intervals(site, slice(first * per_hour, sent))
    series.send_weather(site, slice(first, start + FORTNIGHT + 2 * DAY))
    site.train()
    for origin in range(start * per_hour, (start + FORTNIGHT) * per_hour, ORIGIN_STEP):
        series.send_intervals(site, slice(sent, sent := origin))
        hour, into_it = divmod(origin, per_hour)
        made = site.forecast(origin=series.intervals.timestamp[origin], interval_minutes=series.minutes)
        flat = column(site.forecast(origin=series.stamp(hour), hours=DAY + 1), "load").repeat(per_hour)
        yield bounds_of(made), flat[into_it:][:day], series.intervals.load.to_numpy()[origin:][:day]


def scores(api, series):
    origins = [each for start in series.fortnights for each in fortnight(api, series, start)]
    (made, flat, actual), spans = map(np.array, zip(*origins, strict=True)), spans_of(series.per_hour)
    own = {name: mae(made[:, leads, 1], actual[:, leads]) for name, leads in spans.items()}
    row = {f"{name}/flat": own[name] / mae(flat[:, leads], actual[:, leads]) for name, leads in spans.items()}
    for peer in PEERS:
        listed = {name: series.site.get(f"{peer}_{name}") for name in spans}
        row |= {f"{name}/{peer}": own[name] / float(error) for name, error in listed.items() if error}
    return row | {
        f"held_{name}": held(made[:, spans[name]], actual[:, spans[name]]) for name in ("next", "hour", "day")
    }


if __name__ == "__main__":
    _, all_series = read_command_line(parser_for(__doc__))
    if hourly := [series.name for series in all_series if series.per_hour == 1]:
        sys.exit(f"This benchmark needs readings of 30 minutes or less, and those of {', '.join(hourly)} are longer.")
    with scratch_service() as api:
        show(with_geometric_mean({series.name: scores(api, series) for series in all_series}))
