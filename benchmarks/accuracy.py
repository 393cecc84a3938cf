"""Errors and coverage over HTTP, as ratios to seasonal naive's, or OpenSTEF's and LightGBM's, on the same hours."""

import hashlib
import json
from pathlib import Path

import numpy as np

from benchmarks.running import ask_peers, scratch_service, show
from benchmarks.scores import bounds_of, held, interval_scores, mae, with_geometric_mean
from benchmarks.series import DAY, FORTNIGHT, ORIGIN_STEP, TWO_YEARS, parser_for, read_command_line

ORIGINS = np.arange(0, FORTNIGHT, ORIGIN_STEP)
HOURS = ORIGINS[:, None] + np.arange(DAY)
PRESETS = ("xgboost", "lgbm")
PEER_SCORES = ("openstef_mae_1", "openstef_mae_24", "lightgbm_mae_1", "lightgbm_mae_all", "openstef_winkler_24")


def forecasts_of(api, series, model, start):
    """By origin and lead: lower bound, median and upper bound. Load is sent only once it has been measured."""
    site = api.create(f"{series.name}-{model}-{start}", model=model, **series.settings)
    first = max(0, start - TWO_YEARS)
    series.send(site, slice(first, start), slice(first, start + FORTNIGHT + DAY))
    site.train()
    forecasts = []
    for origin in start + ORIGINS:
        series.send(site, slice(origin - ORIGIN_STEP, origin))
        forecasts.append(bounds_of(site.forecast(origin=series.stamp(origin))))
    return forecasts


def peer_forecasts(arguments, series, start):
    place = series.settings["timezone"], series.settings.get("country", "")
    inputs = hashlib.sha256(f"{place}{series.frame.to_csv()}".encode()).hexdigest()  # exports often share a name
    file = arguments.cache / f"{series.name}-{start}-{inputs}.json"
    if not file.exists():
        arguments.cache.mkdir(exist_ok=True)
        file.write_text(json.dumps(ask_peers(arguments.peer_python, "accuracy", series.frame, start, *place)))
    return {name: np.array(values, dtype=float) for name, values in json.loads(file.read_text()).items()}


def winkler(bounds, actual):
    return np.nanmean(interval_scores(bounds, actual))


def errors_of(made, actual):
    return {
        "mae_1": mae(made[:, 0, 1], actual[:, 0]),
        "mae_24": mae(made[:, -1, 1], actual[:, -1]),
        "mae_all": mae(made[..., 1], actual),
        "winkler_24": winkler(made[:, -1], actual[:, -1]),
    }


def peer_errors(arguments, series, actual):
    """Of OpenSTEF's XGBoost and LightGBM presets, the better counts."""
    peers = [peer_forecasts(arguments, series, start) for start in series.fortnights]
    direct = np.concatenate([peer["lightgbm"][HOURS, np.arange(DAY)] for peer in peers])
    first, last = (
        [np.concatenate([peer[f"{preset} {lead}"][HOURS[:, lead - 1]] for peer in peers]) for preset in PRESETS]
        for lead in (1, DAY)
    )
    return {
        "openstef_mae_1": min(mae(each[:, 1], actual[:, 0]) for each in first),
        "openstef_mae_24": min(mae(each[:, 1], actual[:, -1]) for each in last),
        "lightgbm_mae_1": mae(direct[:, 0], actual[:, 0]),
        "lightgbm_mae_all": mae(direct, actual),
        "openstef_winkler_24": min(winkler(each, actual[:, -1]) for each in last),
    }


def all_forecasts(api, series, model):
    return np.concatenate([forecasts_of(api, series, model, start) for start in series.fortnights])


def baseline_errors(api, arguments, series, actual):
    """By `<baseline>_<score>`: of the peers if they are installed or the sites file lists them, else of naive."""
    if arguments.peer_python:
        return peer_errors(arguments, series, actual)
    if all(name in series.site for name in PEER_SCORES):
        return {name: float(series.site[name]) for name in PEER_SCORES}
    naive = errors_of(all_forecasts(api, series, "seasonal-naive"), actual)
    return {f"naive_{score}": error for score, error in naive.items()}


def scores(api, arguments, series):
    actual = np.concatenate([series.frame.load.to_numpy()[start + HOURS] for start in series.fortnights])
    made = all_forecasts(api, series, "gp")
    own, ratios = errors_of(made, actual), {}
    for name, error in baseline_errors(api, arguments, series, actual).items():
        baseline, _, score = name.partition("_")
        ratios[f"{score}/{baseline}"] = own[score] / error
    spans = {"1": 0, "24": -1, "all": slice(None)}
    return ratios | {f"held_{name}": held(made[:, leads], actual[:, leads]) for name, leads in spans.items()}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--peer-python", help="a Python that has OpenSTEF, as peers.py describes")
    parser.add_argument("--cache", type=Path, default=Path(".peers_cache"), help="keeps the peers' slow forecasts")
    arguments, all_series = read_command_line(parser)
    with scratch_service() as api:
        rows = {series.name: scores(api, arguments, series) for series in all_series}
    show(with_geometric_mean(rows))
