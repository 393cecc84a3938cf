"""Broken meters and switched load, in the training history and in the last hours."""

import numpy as np
import pytest

from tests.support.series import DAY, HOUR, hours_before, hours_from, local_hour, noise, stamp, town, utc
from tests.support.service import codes, column, ok, widths

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 70 * 24), hours_from(NOW, 24)
TYPICAL = town(PAST).mean()


def flags(site, **query):
    readings = ok(site.get("/load", **query))["readings"]
    return {reading["timestamp"]: reading["flag"] for reading in readings if reading["flag"]}


def error(forecast, truth):
    return np.mean(np.abs(column(forecast, "load") / truth - 1))


@pytest.fixture
def healthy(site):
    """Its forecast before anything goes wrong."""
    site.send_load(PAST, town(PAST))
    site.train()
    return site.forecast()


@pytest.mark.parametrize("hours_ago", [1, 30, 500])
def test_a_spike_is_kept_and_flagged_and_moves_no_forecast(site, healthy, hours_ago):
    site.send_load([time := NOW - hours_ago * HOUR], [2147483647])
    assert flags(site) == flags(site, raw=True) == {stamp(time): "spike"}
    assert site.load()[stamp(time)] == 2147483647
    before_training = site.forecast()
    site.train()
    for forecast in (before_training, site.forecast()):
        assert np.abs(column(forecast, "load") - column(healthy, "load")).max() < 0.03 * TYPICAL
        assert codes(forecast) == ({"spike"} if hours_ago < 48 else set())


@pytest.mark.parametrize("stuck", [np.full(36, 9.87), 0.002 * TYPICAL * noise(PAST[-36:])], ids=["stuck", "jitter"])
def test_a_dead_meter_is_flagged_and_the_forecast_follows_the_normal_pattern(site, healthy, stuck):
    site.send_load(PAST[-36:], stuck)
    assert set(flags(site).values()) == {"flatline"}
    assert len(flags(site)) in (35, 36)
    site.train()
    forecast = site.forecast()
    assert (forecast["status"], codes(forecast)) == ("degraded", {"flatline"})
    assert error(forecast, town(COMING, scatter=0)) < 0.02
    assert widths(forecast).mean() > 0.95 * widths(healthy).mean()


def test_an_outage_yesterday_leaves_no_dip_today_and_scores_stay_finite(site, healthy):
    hours = hours_from(NOW - DAY + 2 * HOUR, 3)
    site.send_load(hours, np.zeros(3))
    assert flags(site) == {stamp(hour): "outage" for hour in hours}
    site.train()
    assert column(site.forecast(), "load") == pytest.approx(column(healthy, "load"), rel=0.02)
    job = ok(site.post("/backtests", {"start": stamp(NOW - 2 * DAY), "updating": "daily"}, wait=True))
    assert job["result"]["scores"][0]["mape"] < 3


def test_a_day_of_stuck_readings_long_ago_does_not_teach_the_model(site, healthy):
    site.send_load(PAST[-900:-700], np.full(200, 12.0))
    site.train()
    assert column(site.forecast(), "load") == pytest.approx(column(healthy, "load"), rel=0.01)


@pytest.mark.parametrize("retrained", [False, True])
@pytest.mark.parametrize("undone", [False, True])
@pytest.mark.parametrize("solar", [0, 9], ids=["log scale", "linear scale"])
@pytest.mark.slow
def test_two_days_after_a_step_the_error_is_near_the_usual(api, clock, retrained, undone, solar):
    switched = NOW - (12 if undone else 2) * DAY

    def load(times, step):
        on = (times >= switched) & ~(undone & (times >= NOW - 2 * DAY))
        return (town(times) - solar * np.exp(-0.5 * ((local_hour(times) - 12) / 2.5) ** 2)) * np.where(on, step, 1)

    errors = []
    for step in (1, 1.4):
        site = api.create(f"step-{step}")
        site.send_load(PAST, load(PAST, step))
        site.train(until=stamp(NOW - 6 * HOUR if retrained else switched))
        forecast, truth = site.forecast(), load(COMING, step)
        errors.append(np.abs(column(forecast, "load") - truth).mean() / np.abs(truth).mean())
        assert ("level_shift" in codes(forecast)) == (step > 1)
        assert flags(site) == {}
    assert errors[1] < 1.5 * errors[0]


def test_history_corrected_to_another_size_falls_back_until_it_is_learnt(site):
    site.send_load(PAST, 1000 * town(PAST))
    site.train()
    site.send_load(PAST, town(PAST))
    assert "fallback" in codes(site.forecast())
    assert error(site.forecast(), town(COMING)) < 0.05
    site.train()
    assert codes(site.forecast()) == set()
