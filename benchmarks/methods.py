"""Every method through the API's backtests, and each paper's main claim. Errors are MAPEs, so load must be positive."""

import numpy as np
import pandas as pd

from benchmarks.backtests import RETRAIN_DAYS, backtest
from benchmarks.running import peak_megabytes, scratch_service, show
from benchmarks.series import FORTNIGHT, WEEK, parser_for, read_command_line
from tests.support.service import ok

PEAK_RETRAIN_DAYS = 28
"""Longer than the fortnight of peaks, so that each model trains once."""

PAPERS_HISTORY = {"training_days": 29}
NEXT_HOUR = {
    "lag 1 alone": {"name": "lag-gp-cccm", "options": {"lags": [1]}},
    "delta-gp on load": {"name": "delta-gp", "options": {"target": "load"}},
    "ar-gp without residuals": {"name": "ar-gp", "options": {"residual_rounds": 0}},
}
FROM_MIDNIGHT = {
    "lag-gp-cccm daily": {"name": "lag-gp-cccm", "options": {"selection": "day"}},
    "lag-gp-dcccm daily": {"name": "lag-gp-dcccm", "options": {"selection": "day"}},
} | {f"{name}, 29 days": {"name": name, "options": PAPERS_HISTORY} for name in ("day-ahead-gp", "bayesian-nn", "mlp")}

CLAIMS = {
    "hourly updating beats daily (CCCM)": ("lag-gp-cccm", "next hour", "lag-gp-cccm daily", "day ahead"),
    "hourly updating beats daily (DCCCM)": ("lag-gp-dcccm", "next hour", "lag-gp-dcccm daily", "day ahead"),
    "selected lags beat lag 1": ("lag-gp-cccm", "next hour", "lag 1 alone", "next hour"),
    "GP beats Bayesian network": ("day-ahead-gp", "day ahead", "bayesian-nn", "day ahead"),
    "Bayesian beats plain": ("bayesian-nn", "day ahead", "mlp", "day ahead"),
    "GP beats Bayesian, 29 days": ("day-ahead-gp, 29 days", "day ahead", "bayesian-nn, 29 days", "day ahead"),
    "Bayesian beats plain, 29 days": ("bayesian-nn, 29 days", "day ahead", "mlp, 29 days", "day ahead"),
    "change beats load": ("delta-gp", "next hour", "delta-gp on load", "next hour"),
    "residual GP helps, next hour": ("ar-gp", "next hour", "ar-gp without residuals", "next hour"),
    "residual GP helps, day ahead": ("ar-gp", "day ahead", "ar-gp without residuals", "day ahead"),
    "sub-bands help": ("subband-svr", "peaks", "svr", "peaks"),
}


def measure(site, series, start, kinds):
    """A week of load and a fortnight of peaks, each after one training."""
    week, fortnight, rows = slice(start, start + WEEK), slice(start, start + FORTNIGHT), {}
    hourly = {kind["name"]: kind["name"] for kind in kinds if "load" in kind["targets"]} | NEXT_HOUR
    for updating, models in (("hourly", hourly), ("daily", FROM_MIDNIGHT)):
        found = backtest(site, series, week, models=list(models.values()), updating=updating, retrain_days=RETRAIN_DAYS)
        for label, scores in zip(models, found, strict=True):
            rows[label] = {"next hour": scores["by_lead"][0]["mape"], "day ahead": scores["mape"]}
            rows[label] |= {
                "held": scores["coverage"],
                "seconds": scores["training_seconds"],
                "fell back": scores["fallbacks"],
            }
    names = [kind["name"] for kind in kinds]
    for scores in backtest(site, series, fortnight, models=names, target="peak", retrain_days=PEAK_RETRAIN_DAYS):
        row = rows.setdefault(scores["model"], {"seconds": scores["training_seconds"]})
        row |= {"peaks": scores["mape"], "peaks held": scores["coverage"]}
    return pd.DataFrame(rows, dtype=float).T


if __name__ == "__main__":
    (_, all_series), tables = read_command_line(parser_for(__doc__)), {}
    with scratch_service() as api:
        kinds = ok(api.get("/v1/models"))["models"]
        for turn, series in enumerate(all_series):
            site = api.create(series.name, **series.settings)
            series.send(site, slice(None), slice(None))
            start = series.fortnights[(turn - 1) % len(series.fortnights)]  # the series take the seasons in turn
            tables[series.name] = measure(site, series, start, kinds)
            print(series.name)
            show(tables[series.name].T, 2)
        print(f"Largest process: {peak_megabytes(api.process):.0f} MB")
    together = pd.concat(tables).groupby(level=1, sort=False)
    show(together.mean().assign(seconds=together["seconds"].max()).T)
    ratios = {
        claim: [each.at[a, x] / each.at[b, y] for each in tables.values()] for claim, (a, x, b, y) in CLAIMS.items()
    }
    show({claim: {"ratio": np.exp(np.log(r).mean()), "held on": np.sum(np.less(r, 1))} for claim, r in ratios.items()})
