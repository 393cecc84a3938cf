"""Daily peaks a week ahead, from each of a series' last weeks. The limit is one that a fifth of those days pass."""

import pandas as pd

from benchmarks.backtests import backtest
from benchmarks.running import scratch_service, show
from benchmarks.series import DAY, WEEK, parser_for, read_command_line
from tests.support.service import ok

SHOWN = ("count", "mae", "mape", "coverage", "brier", "frequency_brier")

LIMIT_QUANTILE = 0.8
"""Of the tested days' peaks. A limit that a fifth of them pass is rare, and still passed often enough to be scored."""

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--models", nargs="+", default=["gp"])
    parser.add_argument("--weeks", type=int, default=8, help="or as many as half the series holds")
    (arguments, all_series), rows = read_command_line(parser), {}
    with scratch_service() as api:
        for series in all_series:
            hours = WEEK * min(arguments.weeks, len(series.frame) // (2 * WEEK))
            peaks = series.frame.load.to_numpy()[-hours:].reshape(-1, DAY).max(axis=1)
            site = api.create(series.name, **series.settings, upper_limit=pd.Series(peaks).quantile(LIMIT_QUANTILE))
            series.send(site, slice(None), slice(None))
            span = {"start": series.stamp(-hours), "end": ok(site.get())["load_end"]}
            for scores in backtest(
                site, series, slice(0, 0), **span, models=arguments.models, target="peak", updating="weekly"
            ):
                rows[series.name, scores["model"]] = {name: scores[name] for name in SHOWN}
    show(rows)
    show(pd.DataFrame(rows, dtype=float).T.groupby(level=1)[["coverage", "brier", "frequency_brier"]].mean().T)
