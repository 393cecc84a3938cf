"""Errors and coverage over HTTP, as ratios to OpenSTEF's and LightGBM's on the same hours."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.series import FORTNIGHT, TWO_YEARS, ask_peers, parser_for, scratch_service, series_of, show
from tests.support.service import column

ORIGINS = np.arange(0, FORTNIGHT, 5)
HOURS = ORIGINS[:, None] + np.arange(24)


def ours(api, series, start):
    """By origin and lead: lower bound, median and upper bound. Load is sent only once it has been measured."""
    site, first = api.create(f"{series.name}-{start}", **series.settings), max(0, start - TWO_YEARS)
    series.send(site, slice(first, start), slice(first, start + FORTNIGHT + 24))
    site.train()
    forecasts = []
    for origin in start + ORIGINS:
        series.send(site, slice(origin - 5, origin))
        forecast = site.forecast(origin=series.stamp(origin))
        forecasts.append(np.column_stack([column(forecast, name) for name in ("lower", "load", "upper")]))
    return forecasts


def theirs(arguments, series, start):
    file = arguments.cache / f"{series.name}-{start}.json"
    if not file.exists():
        place = series.settings["timezone"], series.settings.get("country", "")
        file.write_text(json.dumps(ask_peers(arguments.peer_python, "accuracy", series.file, start, *place)))
    return {name: np.array(values, dtype=float) for name, values in json.loads(file.read_text()).items()}


def scores(api, arguments, series):
    starts = series.fortnights
    actual = np.concatenate([series.frame.load.to_numpy()[start + HOURS] for start in starts])
    made = np.concatenate([ours(api, series, start) for start in starts])
    peers = [theirs(arguments, series, start) for start in starts]

    def mae(median, lead=slice(None)):
        return np.nanmean(np.abs(median - actual[:, lead]))

    def winkler(bounds):
        lower, upper, load = bounds[:, 0], bounds[:, 2], actual[:, -1]
        return np.nanmean(upper - lower + 40 * np.maximum(np.maximum(lower - load, load - upper), 0))

    def openstef(lead):
        at = HOURS[:, lead - 1]
        return [np.concatenate([peer[f"{preset} {lead}"][at] for peer in peers]) for preset in ("xgboost", "lgbm")]

    lightgbm = np.concatenate([peer["lightgbm"][HOURS, np.arange(24)] for peer in peers])
    held = np.where(np.isnan(actual), np.nan, (made[..., 0] <= actual) & (actual <= made[..., 2]))
    return {
        "OpenSTEF 1 h": mae(made[:, 0, 1], 0) / min(mae(each[:, 1], 0) for each in openstef(1)),
        "OpenSTEF 24 h": mae(made[:, -1, 1], -1) / min(mae(each[:, 1], -1) for each in openstef(24)),
        "LightGBM 1 h": mae(made[:, 0, 1], 0) / mae(lightgbm[:, 0], 0),
        "LightGBM 1-24 h": mae(made[..., 1]) / mae(lightgbm),
        "interval score": winkler(made[:, -1]) / min(map(winkler, openstef(24))),
        "held 1 h": np.nanmean(held[:, 0]),
        "held 24 h": np.nanmean(held[:, -1]),
        "held 1-24 h": np.nanmean(held),
    }


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--peer-python", required=True, help="see peers.py")
    parser.add_argument("--cache", type=Path, default=Path(".peers_cache"), help="keeps the peers' slow forecasts")
    arguments = parser.parse_args()
    arguments.cache.mkdir(exist_ok=True)
    with scratch_service() as api:
        rows = {series.name: scores(api, arguments, series) for series in series_of(arguments)}
    show(rows | {"geometric mean": np.exp(np.log(pd.DataFrame(rows)).mean(axis=1))})
