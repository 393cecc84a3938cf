"""Backtests, and the accuracy of issued forecasts."""

import numpy as np
import pytest

from app.forecasting.evaluation.scores import Outcomes
from app.services.network import substations
from app.services.training import backtests
from app.services.training.backtest_request import BacktestRequest
from tests.support.series import DAY, HOUR, air_conditioned, hours_before, hours_from, stamp, temperature, town, utc
from tests.support.service import column, ok, refused

NOW = utc("2026-06-10 10:00")
PAST = hours_before(NOW, 30 * 24)
START = utc("2026-06-06")


def backtest(site, **request):
    job = ok(site.post("/backtests", request, wait=True))
    assert (job["status"], job["kind"], job["progress"]) == ("succeeded", "backtest", 1), job
    return job["result"]


def test_scores_are_those_of_the_textbook():
    actual, median = np.array([10, 20, np.nan, 40.0]), np.array([11, 18, 5, 40.0])
    scores = Outcomes(np.arange(4), np.ones(4), actual, median, median - 1.5, median + 1.5).scores(0.9)
    expected = {"count": 3, "mae": 1, "mse": 5 / 3, "rmse": (5 / 3) ** 0.5, "mpe": 0, "mape": 20 / 3, "coverage": 2 / 3}
    assert vars(scores) == pytest.approx(expected | {"winkler": 3 + 20 * 0.5 / 3})
    for near_zero in (0.01, -10):
        actual[0] = near_zero
        assert Outcomes(np.arange(4), np.ones(4), actual, median, median, median).scores(0.9).mape is None


@pytest.mark.both_databases
def test_a_backtest_scores_what_replays_would_have_served(site):
    site.send_weather(PAST, temperature=temperature(PAST))
    site.send_load(PAST, air_conditioned(PAST))
    result = backtest(site, start=stamp(START), end=stamp(START + 2 * DAY), updating="daily")
    site.train(until=stamp(START))
    replayed = np.concatenate([column(site.forecast(origin=stamp(START + day)), "load") for day in (0, DAY)])
    errors = np.abs(replayed - air_conditioned(hours_from(START, 48)))
    gp, naive = result["scores"]
    assert (result["weather"], result["origins"], gp["model"], naive["model"]) == (
        "observed",
        2,
        "gp",
        "seasonal-naive",
    )
    assert (gp["count"], gp["mae"]) == (48, pytest.approx(errors.mean(), rel=1e-3))
    assert [at["mae"] for at in gp["by_lead"]] == pytest.approx(errors.reshape(2, 24).mean(axis=0), abs=1e-3)


def test_hourly_updating_forecasts_from_every_hour(site):
    site.send_history(NOW, days=9)
    result = backtest(site, models=[{"name": "seasonal-naive", "options": {}}], start=stamp(NOW - DAY))
    assert [at["count"] for at in result["scores"][0]["by_lead"]] == list(range(24, 0, -1))


def test_changing_the_future_changes_no_forecast(site, context):
    cut = START + DAY + 7 * HOUR

    def forecasts_up_to_the_cut():
        request = BacktestRequest(start=stamp(START + 20 * HOUR), end=stamp(cut + DAY), retrain_days=1, hours=3)
        runs = backtests.prepare(context, substations.get(context, site.id), request).run(lambda _: None)
        return np.array([[part.lower, part.median, part.upper] for run in runs for part in run.parts[:12]])

    site.send_weather(PAST, temperature=temperature(PAST))
    site.send_load(PAST, air_conditioned(PAST))
    before, future = forecasts_up_to_the_cut(), PAST[cut <= PAST]
    site.send_load(future, 3 * town(future))
    site.send_weather(future[3:], temperature=np.full(len(future) - 3, -20))
    site.send_weather(PAST[-200:], {"issued_at": stamp(cut + 1)}, temperature=np.full(200, 40))
    assert np.array_equal(forecasts_up_to_the_cut(), before)


@pytest.mark.parametrize(
    ("request_", "status", "named"),
    [
        ({"models": ["prophet"]}, 422, "seasonal-naive"),
        ({"models": []}, 422, "models"),
        ({"start": stamp(START), "end": stamp(START)}, 422, "empty"),
        ({"start": stamp(NOW + DAY)}, 422, "within the history"),
        ({"start": stamp(START + HOUR), "end": stamp(START + 9 * HOUR), "updating": "daily"}, 422, "midnight"),
        ({"start": stamp(NOW - 25 * DAY)}, 409, "14 days"),
    ],
)
def test_a_backtest_that_cannot_run_is_refused_at_once(site, request_, status, named):
    response = site.send_history(NOW, days=30).post("/backtests", request_)
    assert named in refused(response, status, "invalid_request" if status == 422 else "not_enough_history")


@pytest.mark.both_databases
def test_accuracy_scores_each_origins_last_timely_revision_else_its_first(site, clock):
    assert ok(site.get("/accuracy")).items() >= {"origins": 0, "mae": None, "by_lead": []}.items()
    site.send_history(NOW, days=21).train()

    def revised(at, factor):
        clock.set(at)
        site.send_load([hour := at // HOUR * HOUR - HOUR], factor * town([hour]))
        return site.forecast()["points"][0]["load"]

    _, timely, _ = revised(NOW + 60, 1.02), revised(NOW + 600, 1), revised(NOW + 1800, 1.04)
    first, _ = revised(NOW + HOUR + 1200, 1.03), revised(NOW + HOUR + 1800, 1)
    clock.set(NOW + 2 * HOUR)
    site.send_load([NOW + HOUR], town([NOW + HOUR]))
    accuracy, hours = ok(site.get("/accuracy")), hours_from(NOW, 2)
    assert (accuracy["origins"], accuracy["count"], accuracy["by_lead"][5]["mae"]) == (2, 3, None)
    assert accuracy["by_lead"][0]["mae"] == pytest.approx(np.abs(town(hours) - [timely, first]).mean(), abs=1e-4)
    naive = [np.abs(town(hours) - town(hours - back)).mean() for back in (DAY, 7 * DAY)]
    assert pytest.approx(accuracy["by_lead"][0]["naive_mae"]) in naive
