"""Backtests the group of all the given series, beside one substation that is sent their sum."""

import sys
from dataclasses import replace

import pandas as pd

from benchmarks.backtests import RETRAIN_DAYS, backtest
from benchmarks.running import scratch_service, show
from benchmarks.series import DAY, FORTNIGHT, WEEK, parser_for, read_command_line

SPANS = {"1-24h": (1, DAY), "days2-7": (DAY + 1, WEEK)}
"""The first and the last lead of each, in hours."""


def sum_of(members):
    """It has the hours that all members share, and the first one's weather."""
    loads = pd.concat([each.frame.set_index("timestamp").load for each in members], axis=1, join="inner")
    frame = members[0].frame.set_index("timestamp").loc[loads.index].assign(load=loads.sum(axis=1, skipna=False))
    return replace(members[0], name="sum", frame=frame.reset_index())


def scored(site, total, tested):
    asked = {"models": ["gp"], "retrain_days": RETRAIN_DAYS}
    (load,), (peaks,) = (
        backtest(site, total, tested, **asked, **more) for more in ({"hours": WEEK}, {"target": "peak"})
    )
    leads, row = pd.DataFrame(load["by_lead"]).set_index("lead_hours"), {}
    for name, (first, last) in SPANS.items():
        row |= {f"mae_{name}": leads.mae.loc[first:last].mean(), f"held_{name}": leads.coverage.loc[first:last].mean()}
    return row | {"mae_peaks": peaks["mae"], "held_peaks": peaks["coverage"]}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--days", type=int, default=56, help="the number of last days that are tested")
    arguments, members = read_command_line(parser)
    if len({each.settings["unit"] for each in members}) > 1:
        sys.exit("The series have different units. Use --only to choose some that share one.")
    (total := sum_of(members)).require((arguments.days + 1) * DAY + FORTNIGHT)
    tested = slice(-1 - arguments.days * DAY, -1)
    with scratch_service() as api:
        for series in (*members, total):
            series.send(site := api.create(series.name, **series.settings), slice(None), slice(None))
        group = api.create("group", **total.settings, members=[each.name for each in members])
        show({"group": scored(group, total, tested), "sum": scored(site, total, tested)})
