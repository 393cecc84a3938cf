"""Errors and coverage over HTTP, as ratios to OpenSTEF's and LightGBM's on the same hours."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.series import FORTNIGHT, TWO_YEARS, ask_peers, parser_for, scratch_service, series_of, show
from tests.support.service import column

ORIGINS = np.arange(0, FORTNIGHT, 5)
HOURS = ORIGINS[:, None] + np.arange(24)
PRESETS = ("xgboost", "lgbm")
PEER_SCORES = ("openstef_mae_1", "openstef_mae_24", "lightgbm_mae_1", "lightgbm_mae_all", "openstef_winkler_24")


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
        arguments.cache.mkdir(exist_ok=True)
        place = series.settings["timezone"], series.settings.get("country", "")
        file.write_text(json.dumps(ask_peers(arguments.peer_python, "accuracy", series.file, start, *place)))
    return {name: np.array(values, dtype=float) for name, values in json.loads(file.read_text()).items()}


def mae(median, actual):
    return np.nanmean(np.abs(median - actual))


def winkler(bounds, actual):
    lower, upper = bounds[:, 0], bounds[:, 2]
    return np.nanmean(upper - lower + 40 * np.maximum(np.maximum(lower - actual, actual - upper), 0))


def peer_scores(arguments, series, actual):
    """Of OpenSTEF's XGBoost and LightGBM presets, the better counts."""
    peers = [theirs(arguments, series, start) for start in series.fortnights]
    direct = np.concatenate([peer["lightgbm"][HOURS, np.arange(24)] for peer in peers])
    first, last = (
        [np.concatenate([peer[f"{preset} {lead}"][HOURS[:, lead - 1]] for peer in peers]) for preset in PRESETS]
        for lead in (1, 24)
    )
    return [
        min(mae(each[:, 1], actual[:, 0]) for each in first),
        min(mae(each[:, 1], actual[:, -1]) for each in last),
        mae(direct[:, 0], actual[:, 0]),
        mae(direct, actual),
        min(winkler(each, actual[:, -1]) for each in last),
    ]


def scores(api, arguments, series):
    actual = np.concatenate([series.frame.load.to_numpy()[start + HOURS] for start in series.fortnights])
    made = np.concatenate([ours(api, series, start) for start in series.fortnights])
    first, last = mae(made[:, 0, 1], actual[:, 0]), mae(made[:, -1, 1], actual[:, -1])
    own = [first, last, first, mae(made[..., 1], actual), winkler(made[:, -1], actual[:, -1])]
    peers = (
        peer_scores(arguments, series, actual) if arguments.peer_python else [series.site[name] for name in PEER_SCORES]
    )
    held = np.where(np.isnan(actual), np.nan, (made[..., 0] <= actual) & (actual <= made[..., 2]))
    ratios = {name: mine / float(other) for name, mine, other in zip(PEER_SCORES, own, peers, strict=True)}
    return ratios | {"held_1": np.nanmean(held[:, 0]), "held_24": np.nanmean(held[:, -1]), "held_all": np.nanmean(held)}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--peer-python", help="see peers.py. Without it, --sites must list the peers' scores")
    parser.add_argument("--cache", type=Path, default=Path(".peers_cache"), help="keeps the peers' slow forecasts")
    arguments = parser.parse_args()
    with scratch_service() as api:
        rows = {series.name: scores(api, arguments, series) for series in series_of(arguments)}
    show(rows | {"geometric mean": np.exp(np.log(pd.DataFrame(rows)).mean(axis=1))})
