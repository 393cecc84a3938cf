"""What a driver does to the error over 24 hours: useless ones, an invented works schedule, and one of your own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import HOURS, ORIGINS
from benchmarks.running import scratch_service, show
from benchmarks.scores import bounds_of, held, mae
from benchmarks.series import DAY, FORTNIGHT, TWO_YEARS, parser_for, post_table, read_command_line
from tests.support.service import ok

WORKS_EVERY, WORKS_HOURS = 60, (3, 14)
"""Invented works start at random, once in this many hours on average, and last for a time in this range."""

WORKS_SIZE = 0.5
"""They add this many standard deviations of the load."""


def useless_drivers(hours, random):
    return {"noise": random.standard_normal(hours), "constant": np.ones(hours)} | {
        f"walk {number}": random.standard_normal(hours).cumsum() for number in (1, 2, 3)
    }


def works_schedule(hours, random):
    schedule = np.zeros(hours)
    for start in random.choice(hours, hours // WORKS_EVERY):
        schedule[start : start + random.integers(*WORKS_HOURS)] = 1
    return schedule


def fortnight(api, series, drivers, start):
    """Returns the forecasts by origin and lead, and how many of the drivers the model uses."""
    site = api.create(series.name, **series.settings)
    rows = slice(max(0, start - TWO_YEARS), start + FORTNIGHT + DAY)
    series.send(site, slice(rows.start, start), rows)
    for name, values in drivers.items():
        table = pd.DataFrame({"timestamp": series.frame.timestamp, "value": values})
        post_table(site, f"/drivers/{name}", table[rows])
    site.train()
    series.send(site, slice(start, rows.stop))
    made = [bounds_of(site.forecast(origin=series.stamp(origin))) for origin in start + ORIGINS]
    used = sum(each["status"] == "used" for each in ok(site.get("/drivers"))["drivers"])
    api.delete(site.path)
    return made, used


def tried(api, series, drivers):
    """Returns the mean absolute error, the coverage, and the number of times that a training took up a driver."""
    made, used = zip(*(fortnight(api, series, drivers, start) for start in series.fortnights), strict=True)
    made = np.concatenate(made)
    actual = np.concatenate([series.frame.load.to_numpy()[start + HOURS] for start in series.fortnights])
    return mae(made[..., 1], actual), held(made, actual), sum(used)


def with_invented(api, series):
    random, load = np.random.default_rng(0), series.frame.load
    plain, _, _ = tried(api, series, {})
    useless, _, used = tried(api, series, useless_drivers(len(load), random))
    schedule = works_schedule(len(load), random)
    working = replace(series, frame=series.frame.assign(load=load + WORKS_SIZE * load.std() * schedule))
    untold, _, _ = tried(api, working, {})
    told, coverage, _ = tried(api, working, {"works": schedule})
    ratios = {"useless/none": useless / plain, "told/untold": told / untold, "told/no_works": told / plain}
    return ratios | {"held_told": coverage, "useless_used": used}


def with_own(api, series, file):
    values = pd.read_csv(file, index_col=0, parse_dates=True).iloc[:, 0].resample("h").mean()
    plain, _, _ = tried(api, series, {})
    error, coverage, used = tried(
        api, series, {"own": values.reindex(pd.to_datetime(series.frame.timestamp)).to_numpy()}
    )
    return {"driver/none": error / plain, "held_driver": coverage, "trainings": len(series.fortnights), "used": used}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument(
        "--driver", type=Path, help="a CSV of UTC times and values, to try in place of invented drivers"
    )
    arguments, all_series = read_command_line(parser)
    with scratch_service() as api:
        rows = {
            series.name: with_own(api, series, arguments.driver) if arguments.driver else with_invented(api, series)
            for series in all_series
        }
    show(rows)
