import numpy as np
import pytest

from app.services.alerts import fleet
from app.services.forecasts import newest
from tests.support.series import HOUR, hours_before, town, utc
from tests.support.service import ok

NOW = utc("2026-06-10 10:00")
TIMES = hours_before(NOW, 24 * 10)
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}


@pytest.fixture
def sites(api):
    """Each named for how it stands. Their load peaks at about 12.3."""
    loads = {
        "backfeed": (town(TIMES) - 11, {"lower_limit": -2}),
        "calm": (town(TIMES), {"upper_limit": 20, "name": "Große Straße"}),
        "close": (town(TIMES), {"upper_limit": 14.5}),
        "late": (town(TIMES[:-9]), {}),
        "over": (town(TIMES), {"upper_limit": 11}),
        "stuck": (np.r_[town(TIMES[:-8]), np.full(8, 9.1)], {}),
        "tolerated": (town(TIMES), {"upper_limit": 11, "limit_tolerance": 0.4}),
    }
    for id, (load, settings) in loads.items():
        api.create(id, **SIMPLE | settings).send_load(TIMES[: len(load)], load)
    api.create("empty")


@pytest.fixture(autouse=True)
def a_worker_lives(monkeypatch):
    monkeypatch.setattr(fleet, "live_workers", lambda _: 1)


def every_page(api, route, name, **query):
    page = ok(api.get(route, params=query))
    rest = every_page(api, route, name, **query | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
    return page[name] + rest


@pytest.mark.both_databases
@pytest.mark.usefixtures("sites")
def test_alerts_name_limits_and_meters_worst_first(api):
    alerts = every_page(api, "/v1/alerts", "alerts", limit=3)
    assert [(alert["substation_id"], alert["code"], alert["severity"]) for alert in alerts] == [
        ("backfeed", "under_limit", "critical"),
        ("over", "over_limit", "critical"),
        ("late", "stale_load", "warning"),
        ("stuck", "flatline", "warning"),
    ]
    assert (alerts[1]["probability"], alerts[1]["timestamp"][11:]) == (1, "18:00:00Z")
    points = ok(api.get("/v1/substations/backfeed/forecast", params={"hours": 48}))["points"]
    assert alerts[0]["timestamp"] == min(points, key=lambda point: point["load"])["timestamp"]
    ok(api.patch("/v1/substations/over", json={"upper_limit": 30}))
    assert ok(api.get("/v1/alerts", params={"substation_id": "over"}))["alerts"] == []


def test_an_alerts_probability_is_that_of_the_peaks(api, clock):
    clock.set(utc("2026-06-10 00:05"))
    site = api.create(upper_limit=12.5).send_history(utc("2026-06-10"), 21)
    site.train()
    today, tomorrow = (day["probability_over_limit"] for day in ok(site.get("/peaks", days=2))["days"])
    (alert,) = ok(api.get("/v1/alerts"))["alerts"]
    assert 0.1 < max(today, tomorrow) - 0.03 < alert["probability"] < today + tomorrow + 0.03 < 0.9


@pytest.mark.both_databases
def test_a_failed_job_is_an_alert_until_a_later_one_succeeds(api, monkeypatch):
    site = api.create(**SIMPLE).send_history(NOW, 20)
    with monkeypatch.context() as patch:
        patch.setattr("app.forecasting.safeguards.fit", lambda *_: [][0])
        for route in ("/trainings", "/backtests"):
            assert ok(site.post(route, {}, wait=True))["status"] == "failed"
    assert [alert["code"] for alert in ok(api.get("/v1/alerts"))["alerts"]] == ["training_failed", "job_failed"]
    for route in ("/trainings", "/backtests"):
        ok(site.post(route, {"updating": "daily"} if route == "/backtests" else {}, wait=True))
    assert ok(api.get("/v1/alerts"))["alerts"] == []


@pytest.mark.usefixtures("sites")
def test_the_fleet_comes_worst_first_and_can_be_searched(api):
    rows = every_page(api, "/v1/fleet", "substations", limit=5)
    assert [row["id"] for row in rows] == ["backfeed", "over", "late", "stuck", "empty", "close", "tolerated", "calm"]
    assert rows[-2]["headroom"] == pytest.approx(11 * 1.4 - rows[-2]["peak"])
    assert [warning["code"] for warning in rows[3]["warnings"]] == ["flatline"]
    calm = rows[-1]
    assert (calm["status"], calm["load"], len(calm["forecast"])) == ("ok", town(TIMES)[-1], 48)
    assert calm["headroom"] == pytest.approx(20 - calm["peak"]) == pytest.approx(7.5, abs=0.4)
    found = ok(api.get("/v1/fleet", params={"search": "STRASSE"}))
    assert ([row["id"] for row in found["substations"]], found["counts"]["ok"]) == (["calm"], 1)
    assert len(ok(api.get("/v1/fleet", params={"status": "warning"}))["substations"]) == 2


@pytest.mark.usefixtures("sites")
def test_a_forecast_that_is_not_yet_made_again_still_raises_its_alert(api, clock, monkeypatch):
    ok(api.get("/v1/alerts"))
    monkeypatch.setattr(newest, "MOST_MADE", 0)
    clock.advance(HOUR)
    assert "over_limit" in [alert["code"] for alert in ok(api.get("/v1/alerts"))["alerts"]]


@pytest.mark.both_databases
@pytest.mark.usefixtures("sites")
def test_every_substations_current_forecast_comes_paged(api):
    forecasts = every_page(api, "/v1/forecasts", "forecasts", limit=3, hours=2)
    assert [each["substation_id"] for each in forecasts] == [
        "backfeed",
        "calm",
        "close",
        "late",
        "over",
        "stuck",
        "tolerated",
    ]
    assert forecasts[1] == ok(api.get("/v1/substations/calm/forecast", params={"hours": 2}))
    (lacking,) = ok(api.get("/v1/forecasts"))["unavailable"]
    assert (lacking["substation_id"], lacking["code"]) == ("empty", "not_enough_history")
    assert len(api.get("/v1/forecasts", headers={"Accept": "text/csv"}).text.splitlines()) == 1 + 7 * 24
