"""What a forecast must look like when time, history or weather are awkward."""

import numpy as np
import pytest

from app.forecasting.inputs.timeline import TRAINING_HOURS
from tests.support.series import (
    DAY,
    HOUR,
    air_conditioned,
    hours_before,
    hours_from,
    local_hour,
    noise,
    stamp,
    temperature,
    town,
    utc,
)
from tests.support.service import codes, column, ok, refused, widths

NOW = utc("2026-06-10 10:00")
COMING = hours_from(NOW, 24)


@pytest.fixture
def cooled(site):
    past = hours_before(NOW, 60 * 24)
    site.send_weather(past, temperature=temperature(past))
    site.send_load(past, air_conditioned(past))
    site.train()
    return site


def is_sound(forecast):
    lower, load, upper = (column(forecast, name) for name in ("lower", "load", "upper"))
    return np.isfinite(upper - lower).all() and (lower <= load).all() and (load <= upper).all()


@pytest.mark.parametrize("model", ["gp", "seasonal-naive"])
def test_the_evening_peak_keeps_its_local_hour_when_the_clocks_go_back(api, clock, model):
    origin, zone = utc("2026-10-24 12:00"), "Europe/Amsterdam"
    clock.set(origin)
    site = api.create(timezone=zone, model=model).send_history(origin, days=42)
    site.train()
    forecast, times = site.forecast(hours=48), hours_from(origin, 48)
    assert list(column(forecast, "timestamp")) == [stamp(time) for time in times]
    for day in (slice(0, 24), slice(24, 48)):
        assert local_hour(times, zone)[day][column(forecast, "load")[day].argmax()] == 18


def test_in_kolkata_hours_start_at_half_past_and_weather_on_utc_hours_is_used(api):
    site, origin = api.create(timezone="Asia/Kolkata"), NOW - 1800
    past = hours_before(origin, 40 * 24)
    site.send_load(past, air_conditioned(past, site.zone))
    site.send_weather(hours_before(NOW, 41 * 24), temperature=temperature(hours_before(NOW, 41 * 24)))
    site.train()
    loads = []
    for degrees in (18, 32):
        site.send_weather(hours_from(NOW, 30), temperature=np.full(30, degrees))
        forecast = site.forecast()
        loads.append(column(forecast, "load")[1:].mean())
    assert column(forecast, "timestamp")[0] == "2026-06-10T09:30:00Z"
    assert set(column(forecast, "weather")[1:]) == {"forecast"}
    assert loads[1] - loads[0] > 3


def test_a_gap_shifts_no_later_hour(site):
    past = np.delete(hours_before(NOW, 28 * 24), np.s_[-20:-14])
    site.send_load(past, town(past))
    site.train()
    assert list(site.load()) == [stamp(time) for time in past]
    assert column(site.forecast(), "load") == pytest.approx(town(COMING, scatter=0), rel=0.05)


def test_late_load_gives_a_wider_forecast_that_says_so(site):
    past = hours_before(NOW, 28 * 24)
    load = town(past) + np.convolve(noise(past, seed=3), np.full(12, 0.1))[: len(past)]
    site.send_load(past[:-5], load[:-5])
    site.train()
    late = site.forecast()
    site.send_load(past[-5:], load[-5:])
    assert (late["origin"], late["status"], codes(late)) == (stamp(NOW), "degraded", {"stale_load"})
    assert widths(late)[0] > 1.1 * widths(site.forecast())[0]


def test_without_future_weather_typical_weather_stands_in_at_a_cost(cooled):
    blind = cooled.forecast()
    cooled.send_weather(COMING, temperature=np.r_[temperature(COMING)[:21] + 7, [np.nan] * 3])
    partly = cooled.forecast()
    cooled.send_weather(COMING, temperature=temperature(COMING) + 7)
    full = cooled.forecast()
    assert (codes(blind), codes(partly), codes(full)) == ({"missing_weather"}, {"missing_weather"}, set())
    assert set(column(blind, "weather")) == {"typical"}
    assert list(column(partly, "weather")) == ["forecast"] * 21 + ["typical"] * 3
    assert widths(blind).mean() > 1.1 * widths(full).mean()
    assert widths(partly)[-3:].mean() > 1.1 * widths(full)[-3:].mean()
    assert column(blind, "load").mean() > 1.02 * town(COMING).mean(), "at 0 °C nothing would be cooled"


def test_one_hot_hour_raises_that_hours_forecast(cooled):
    mild = np.full(24, 20.0)
    cooled.send_weather(COMING, temperature=mild)
    before = column(cooled.forecast(), "load")
    cooled.send_weather(COMING, temperature=np.where(np.arange(24) == 10, 35, mild))
    assert column(cooled.forecast(), "load")[10] - before[10] > 2


def test_a_replay_takes_the_weather_forecast_known_then_else_the_observed(cooled):
    origin = NOW - 2 * DAY
    hours = hours_from(origin, 24)
    cooled.train(until=stamp(origin))
    observed = cooled.forecast(origin=stamp(origin))
    cooled.send_weather(hours, {"issued_at": stamp(origin + 60)}, temperature=np.full(24, 35))
    assert cooled.forecast(origin=stamp(origin)) == observed
    cooled.send_weather(hours, {"issued_at": stamp(origin - HOUR)}, temperature=np.full(24, 15))
    forecast = cooled.forecast(origin=stamp(origin))
    assert (set(column(observed, "weather")), set(column(forecast, "weather"))) == ({"observed"}, {"forecast"})
    assert column(forecast, "load").mean() < column(observed, "load").mean()


def test_four_hours_of_history_are_refused_saying_how_much_is_needed(site):
    site.send_load(hours_before(NOW, 4), [1, 2, 3, 4])
    for response in (site.get("/forecast"), site.post("/trainings", {})):
        detail = refused(response, 409, "not_enough_history")
        assert "4 complete hours" in detail
        assert "14 days" in detail


def test_three_days_give_a_labelled_fallback(site):
    site.send_history(NOW, days=3).train()
    forecast = site.forecast()
    assert (forecast["model"]["name"], forecast["status"]) == ("small-gp", "degraded")
    assert codes(forecast) == {"fallback", "short_history"}
    assert is_sound(forecast)


SHAPES = {
    "constant": lambda times: np.full(len(times), 5.0),
    "zero": lambda times: np.zeros(len(times)),
    "a noiseless sine": lambda times: 5 + np.sin(2 * np.pi * (times % DAY) / DAY),
    "tiny": lambda times: 1e-6 * town(times, scatter=0),
    "huge": lambda times: 1e9 * town(times, scatter=0),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_fortnight_without_noise_trains(site, shape):
    past = hours_before(NOW, 14 * 24)
    site.send_load(past, SHAPES[shape](past))
    site.train()
    forecast = site.forecast(hours=168)
    assert forecast["model"]["name"] == "gp"
    assert is_sound(forecast)
    assert column(forecast, "load")[:24] == pytest.approx(SHAPES[shape](COMING), rel=0.05, abs=1e-9)


def test_of_twenty_years_only_the_last_two_are_trained_on(site):
    past = hours_before(NOW, 20 * 8766)
    site.send_load(past, 10 + np.sin(2 * np.pi * (past % DAY) / DAY) + 0.1 * noise(past))
    assert site.train()["hours"] == TRAINING_HOURS
    assert ok(site.get("/models"))["models"][0]["trained_from"] == stamp(NOW - 730 * DAY)
    assert is_sound(site.forecast())


def test_solar_backfeed_is_forecast_negative(site):
    past = hours_before(NOW, 21 * 24)
    site.send_load(past, town(past) - 15 * np.exp(-0.5 * ((local_hour(past) - 12) / 2.5) ** 2))
    site.train()
    assert column(site.forecast(), "upper")[local_hour(COMING) == 12] < 0


@pytest.mark.parametrize("model", ["gp", "seasonal-naive"])
def test_load_that_never_was_negative_has_no_negative_bound(api, model):
    site, past = api.create(model=model), hours_before(NOW, 21 * 24)
    site.send_load(past, np.abs(noise(past)) ** 2)
    site.train()
    assert column(site.forecast(level=0.9999, hours=168), "lower").min() >= 0
