"""OpenSTEF and LightGBM, for the other benchmarks to call. It prints JSON.

It runs in an environment of its own: Python 3.12 with `pip install 'openstef-models[xgb-cpu,lgbm]==4.9.0'`.
"""

import json
import logging
import sys
import timeit
import warnings
from datetime import timedelta

import holidays
import lightgbm
import numpy as np
import pandas as pd
from openstef_core.datasets import TimeSeriesDataset
from openstef_core.types import LeadTime, Q
from openstef_models.presets.forecasting_workflow import ForecastingWorkflowConfig, create_forecasting_workflow
from openstef_models.presets.forecasting_workflow import LocationConfig as Location

HOUR = timedelta(hours=1)
TWO_YEARS, FORTNIGHT = 17_520, 336
LAG_DAYS = 14
"""OpenSTEF's longest lag. It drops so many days from the start of its training data."""

CONTEXT_HOURS = (LAG_DAYS + 2) * 24
"""What OpenSTEF is given to forecast from: its lags, and the day ahead with a day to spare."""

TIMED_FORECASTS = 15
"""A forecast is quick, so its time is the median of many."""

LIGHTGBM = {"n_estimators": 400, "learning_rate": 0.05, "num_leaves": 63}
"""One setting for all series."""

LATER_LEADS_STEP = 7
"""The model of leads 2 to 24 learns from every seventh hour of each lead, which keeps its training short."""

OPENSTEF_NAMES = {"irradiance": "radiation", "wind_speed": "windspeed", "humidity": "relative_humidity"}


def dataset(frame):
    return TimeSeriesDataset(frame.rename(columns=OPENSTEF_NAMES), sample_interval=HOUR)


def workflow(preset, lead, country=None):
    config = {"location": Location(country_code=country)} if country else {}
    return create_forecasting_workflow(
        ForecastingWorkflowConfig(
            model_id="benchmark",
            model=preset,
            horizons=[LeadTime(lead * HOUR)],
            quantiles=[Q(0.025), Q(0.5), Q(0.975)],
            sample_interval=HOUR,
            cutoff_history=timedelta(days=LAG_DAYS),
            mlflow_storage=None,
            **config,
        )
    )


def speed(frame):
    """Seconds for a fit on two years, and for a forecast of the day after."""
    frame = frame[-TWO_YEARS - 24 :].copy()
    frame.iloc[-24:, frame.columns.get_loc("load")] = np.nan
    peer, history, recent = workflow("xgboost", 24), dataset(frame[:-24]), dataset(frame[-CONTEXT_HOURS:])
    fit = timeit.timeit(lambda: peer.fit(history), number=1)
    times = timeit.repeat(
        lambda: peer.predict(recent, frame.index[-24].to_pydatetime()), number=1, repeat=TIMED_FORECASTS
    )
    return {"fit": fit, "forecast": float(np.median(times))}


def openstef(frame, start, preset, lead, country):
    """Lower bound, median and upper bound for each hour from `start`. A model for a lead takes no shorter lags."""
    peer = workflow(preset, lead, country)
    peer.fit(dataset(frame[:start]))
    made = peer.predict(dataset(frame[start - CONTEXT_HOURS :]), frame.index[start].to_pydatetime()).quantiles_data
    return made.reindex(frame.index[start:]).to_numpy().tolist()


def direct_lightgbm(frame, start, timezone, country):
    """For each hour from `start`, its forecast at each lead: by one model for the next hour, and one for the rest."""
    local, load = frame.index.tz_convert(timezone), frame.load
    free = holidays.country_holidays(country, years=set(local.year)) if country else {}
    known = [local.hour, local.dayofweek, local.dayofyear, [day in free for day in local.date]]
    for name in frame.columns.drop("load"):
        x = frame[name]
        known += [x, x.diff(), x.diff(24), x.ewm(halflife=3).mean(), x.ewm(halflife=24).mean()]

    def features(lead):
        last = load.shift(lead)
        lags = [load.shift(lag) - last for lag in (24, 48, 168, lead + 1, lead + 2, lead + 24, lead + 168)]
        steps = [load.shift(lag) - load.shift(lag + lead) for lag in (24, 48, 168)]
        means = [last.rolling(hours, min_periods=1).mean() - last for hours in (24, 168)]
        return np.column_stack([np.full(len(load), lead), last, *lags, *steps, *means, *known]).astype(float)

    def fitted(leads, every):
        x = np.concatenate([features(lead)[lead % every : start : every] for lead in leads])
        y = np.concatenate([load.diff(lead).to_numpy()[lead % every : start : every] for lead in leads])
        model = lightgbm.LGBMRegressor(**LIGHTGBM, verbose=-1, n_jobs=1)
        return model.fit(x[np.isfinite(y)], y[np.isfinite(y)])

    next_hour, later = fitted([1], 1), fitted(range(2, 25), LATER_LEADS_STEP)
    changes = [(next_hour if lead == 1 else later).predict(features(lead)[start:]) for lead in range(1, 25)]
    return np.column_stack([load.ffill().shift(i + 1)[start:] + x for i, x in enumerate(changes)]).tolist()


def accuracy(frame, start, timezone, country):
    first = max(0, int(start) - TWO_YEARS)
    frame, start = frame[first : int(start) + FORTNIGHT + 24], int(start) - first
    made = {f"{p} {lead}": openstef(frame, start, p, lead, country) for p in ("xgboost", "lgbm") for lead in (1, 24)}
    return made | {"lightgbm": direct_lightgbm(frame, start, timezone, country)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    task, file, *rest = sys.argv[1:]
    table = pd.read_csv(file, index_col="timestamp", parse_dates=True).dropna(axis="columns", how="all")
    print(json.dumps({"speed": speed, "accuracy": accuracy}[task](table, *rest)))
