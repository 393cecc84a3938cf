"""Alerts when a forecast's inputs are gone, and when readings are stamped in the future."""

import pytest

from app.services.forecasts import newest
from tests.support.series import DAY, HOUR, stamp, utc
from tests.support.service import ok, run_schedule

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
ALL = {"start": stamp(NOW - 99 * DAY), "end": stamp(NOW + DAY)}


def alerts_of(api):
    return {each["code"]: each["message"] for each in ok(api.get("/v1/alerts"))["alerts"] if each["substation_id"]}


@pytest.fixture
def site(api, context):
    site = api.create(upper_limit=11, **SIMPLE).send_history(NOW, days=3)
    run_schedule(context)
    assert list(alerts_of(api)) == ["over_limit"]
    return site


@pytest.mark.parametrize(
    ("backend", "start", "reason"), [("postgresql", NOW - 3 * DAY, "No load"), ("sqlite", NOW - 70 * HOUR, "Less than")]
)
def test_deleting_the_load_ends_the_limit_alert_at_once(api, site, start, reason):
    ok(api.delete(f"{site.path}/load", params=ALL | {"start": stamp(start)}))
    assert alerts_of(api).keys() - {"stale_load"} == {"no_forecast"}
    assert reason in alerts_of(api)["no_forecast"]
    (row,) = ok(api.get("/v1/fleet"))["substations"]
    assert (row["forecast"], row["headroom"]) == ([], None)
    site.send_history(NOW, days=3)
    assert list(alerts_of(api)) == ["over_limit"]


def test_excluding_all_load_gives_one_alert_with_that_reason(api, site, context, clock, monkeypatch):
    ok(site.post("/events", {"kind": "exclusion"} | ALL))
    assert list(alerts_of(api)) == ["no_forecast"]
    assert ok(api.get("/v1/fleet"))["substations"][0]["status"] == "no_forecast"
    clock.advance(7 * HOUR)
    run_schedule(context)
    monkeypatch.setattr(newest, "MOST_MADE", 0)  # as in a large fleet, where only the failed job knows
    assert "excluded" in alerts_of(api)["no_forecast"]
    assert "job_failed" not in alerts_of(api)


def test_a_silent_meters_limit_alert_gives_way_to_one_that_says_there_is_no_forecast(api, site, clock):
    clock.set(NOW + 14 * DAY - HOUR)
    assert list(alerts_of(api)) == ["over_limit", "stale_load"]
    clock.advance(2 * HOUR)
    assert list(alerts_of(api)) == ["no_forecast", "stale_load"]
    assert "14 days" in alerts_of(api)["no_forecast"]


def test_an_old_history_lacks_a_forecast_only_if_it_has_limits(api):
    site = api.create(**SIMPLE).send_history(NOW - 30 * DAY, days=2)
    assert list(alerts_of(api)) == ["stale_load"]
    ok(api.patch(site.path, json={"lower_limit": 0}))
    assert list(alerts_of(api)) == ["no_forecast", "stale_load"]


@pytest.mark.parametrize(("present", "early", "told"), [(21, 9, "10:15"), (9, 21, "10:45")])
def test_a_reading_from_the_future_can_start_an_overload_but_not_end_one(api, clock, present, early, told):
    site = api.create(upper_limit=20, interval_minutes=5)
    site.send_load([NOW + 900, NOW + 2700], [present, early])
    assert told in alerts_of(api)["limit_exceeded"]
    clock.set(NOW + 2700)
    assert ("limit_exceeded" in alerts_of(api)) == (early > 20)
