"""Daily peaks a week ahead, from each of a series' last weeks. The limit is one that a fifth of those days pass."""

import pandas as pd

from benchmarks.backtests import backtest
from benchmarks.series import parser_for, scratch_service, series_of, show
from tests.support.service import ok

SHOWN = ("count", "mae", "mape", "coverage", "brier", "frequency_brier")

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--models", nargs="+", default=["gp"])
    parser.add_argument("--weeks", type=int, default=8, help="or as many as half the series holds")
    arguments, rows = parser.parse_args(), {}
    with scratch_service() as api:
        for series in series_of(arguments):
            hours = 168 * min(arguments.weeks, len(series.frame) // 336)
            limit = series.frame.load.to_numpy()[-hours:].reshape(-1, 24).max(axis=1)
            site = api.create(series.name, **series.settings, upper_limit=pd.Series(limit).quantile(0.8))
            series.send(site, slice(None), slice(None))
            span = {"start": series.stamp(-hours), "end": ok(site.get())["load_end"]}
            for scores in backtest(
                site, series, slice(0, 0), **span, models=arguments.models, target="peak", updating="weekly"
            ):
                rows[series.name, scores["model"]] = {name: scores[name] for name in SHOWN}
    show(rows)
    show(pd.DataFrame(rows, dtype=float).T.groupby(level=1)[["coverage", "brier", "frequency_brier"]].mean().T)
