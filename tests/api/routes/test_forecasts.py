"""The routes, and the life of a stored forecast."""

import numpy as np
import pytest

from tests.support.series import DAY, HOUR, hours_before, hours_from, stamp, temperature, town, utc
from tests.support.service import codes, column, ok, refused, widths

pytestmark = pytest.mark.both_databases

NOW = utc("2026-06-10 10:00")


@pytest.fixture
def trained(site):
    site.send_history(NOW, days=21).train()
    return site


def test_a_forecast_says_what_it_is_and_comes_as_json_or_csv(api, trained):
    forecast = trained.forecast()
    expected = {"origin": stamp(NOW), "issued_at": "2026-06-10T10:20:00Z", "revision": 1, "level": 0.95, "unit": "MW"}
    assert forecast.items() >= (expected | {"substation_id": "town", "status": "ok", "warnings": []}).items()
    assert forecast["model"].items() >= {"name": "gp", "trained_until": stamp(NOW)}.items()
    assert list(column(forecast, "timestamp")) == [stamp(time) for time in hours_from(NOW, 24)]
    assert list(column(forecast, "lead_hours")) == list(range(1, 25))
    assert set(column(forecast, "weather")) == {"none"}
    assert column(forecast, "load") == pytest.approx(town(hours_from(NOW, 24), scatter=0), rel=0.05)
    assert (widths(trained.forecast(level=0.5)) < widths(forecast)).all()
    assert ok(trained.get("/forecast/next-hour")) == forecast | {"points": forecast["points"][:1]}
    lines = api.get(f"{trained.path}/forecast", headers={"Accept": "text/csv"}).text.splitlines()
    assert (len(lines), lines[0]) == (25, "timestamp,lead_hours,load,lower,upper,weather")
    assert lines[1] == ",".join(str(forecast["points"][0][name]) for name in lines[0].split(","))


def test_a_longer_horizon_extends_the_same_revision(trained):
    day, week = trained.forecast(), trained.forecast(hours=168)
    assert (week["id"], week["points"][:24], len(week["points"])) == (day["id"], day["points"], 168)


def test_a_revision_is_not_extended_with_weather_that_came_after_it(trained):
    first = trained.forecast(hours=48)
    trained.send_weather([NOW + 100 * HOUR], temperature=[30])
    assert trained.forecast(hours=48) == first
    assert trained.forecast(hours=168)["revision"] == 2
    assert ok(trained.get(f"/forecasts/{first['id']}", hours=168)) == first


def test_late_load_or_a_new_model_makes_a_new_revision_and_the_old_ones_stay(trained):
    first = trained.forecast()
    assert trained.forecast() == first
    trained.send_load([NOW - HOUR], 1.03 * town([NOW - HOUR]))
    second = trained.forecast()
    trained.train()
    third = trained.forecast()
    assert [each["revision"] for each in (first, second, third)] == [1, 2, 3]
    assert second["points"] != first["points"]
    assert third["model"]["id"] != second["model"]["id"]
    page = ok(trained.get("/forecasts", start=stamp(NOW), limit=2))
    assert page["forecasts"] + ok(trained.get("/forecasts", cursor=page["next_cursor"]))["forecasts"] == [
        first,
        second,
        third,
    ]
    assert ok(trained.get(f"/forecasts/{first['id']}")) == first
    refused(trained.get("/forecasts/0a"), 404, "unknown_forecast")


def test_new_weather_makes_a_new_revision(site):
    past, coming = hours_before(NOW, 21 * 24), hours_from(NOW, 48)
    site.send_weather(past, temperature=temperature(past))
    site.send_history(NOW, days=21).train()
    assert site.forecast()["status"] == "degraded"
    site.send_weather(coming, temperature=temperature(coming))
    assert site.forecast().items() >= {"revision": 2, "status": "ok"}.items()


def test_a_replay_needs_a_model_from_before_it_and_sees_no_later_load(trained):
    origin = NOW - 2 * DAY
    assert "until" in refused(trained.get("/forecast", origin=stamp(origin)), 409, "no_model")
    trained.train(until=stamp(origin))
    before = trained.forecast(origin=stamp(origin))
    assert (before["id"], before["model"]["trained_until"]) == (None, stamp(origin))
    trained.send_load(hours_from(origin, 48), np.full(48, 99))
    assert trained.forecast(origin=stamp(origin)) == before
    assert ok(trained.get("/forecasts"))["forecasts"] == []


def test_old_load_is_forecast_from_its_end(site):
    site.send_history(NOW - 15 * DAY, days=21).train()
    assert "origin=latest" in refused(site.get("/forecast"), 409, "stale_history")
    assert site.forecast(origin="latest").items() >= {"origin": stamp(NOW - 15 * DAY), "id": None}.items()


def test_today_is_as_forecast_at_midnight_and_tomorrow_from_now(api, clock):
    midnight = utc("2026-06-09 22:00")
    clock.set(midnight + 60)
    site = api.create(timezone="Europe/Amsterdam").send_history(midnight, days=15)
    site.train()
    issued = site.forecast()
    clock.set(NOW)
    site.send_history(NOW, days=1)
    assert ok(site.get("/forecast/day")) == issued
    tomorrow = ok(site.get("/forecast/day", date="2026-06-11"))
    assert (tomorrow["origin"], list(column(tomorrow, "lead_hours"))) == (stamp(NOW), list(range(13, 37)))
    assert "336" in refused(site.get("/forecast/day", date="2026-06-25"), 422, "invalid_request")


@pytest.mark.parametrize(("date", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_day_on_which_the_clocks_change_has_its_own_length(api, clock, date, hours):
    clock.set(utc(date) - DAY)
    site = api.create(timezone="Europe/Amsterdam").send_history(utc(date) - DAY, days=3)
    assert len(ok(site.get("/forecast/day", date=date))["points"]) == hours


def test_a_model_that_has_not_trained_for_a_week_is_called_stale(trained, clock):
    clock.advance(8 * DAY)
    trained.send_history(NOW + 8 * DAY, days=8)
    assert codes(trained.forecast()) == {"stale_model"}
