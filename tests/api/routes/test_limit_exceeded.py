"""The alerts that the latest reading raises by itself."""

import numpy as np
import pytest

from app.services.alerts import fleet
from app.store import load
from tests.support.series import DAY, HOUR, hours_before, town, utc
from tests.support.service import codes, ok

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
USUAL = town(hours_before(NOW, 24 * 20))
"""It peaks at about 12.3."""


@pytest.fixture(autouse=True)
def a_worker_lives(monkeypatch):
    monkeypatch.setattr(fleet, "live_workers", lambda _: 1)


def site_with(api, values, id="town", **settings):
    site = api.create(id, **SIMPLE | settings)
    site.send_load(hours_before(NOW, len(values)), values)
    return site


def alerts(api):
    return ok(api.get("/v1/alerts"))["alerts"]


def verdicts(api):
    return [alert["code"] for alert in alerts(api) if alert["code"] in ("limit_exceeded", "spike")]


@pytest.mark.both_databases
def test_a_reading_in_the_running_hour_raises_the_alert_until_it_is_followed_or_deleted(api):
    site, times = api.create(upper_limit=20, **SIMPLE), NOW - 300 * np.arange(3 * 288, 0, -1)
    site.send_load(times, town(times))
    assert alerts(api) == []
    site.send_load([NOW, NOW + 300], [10, 21.5])
    assert alerts(api) == [
        {
            "substation_id": "town",
            "code": "limit_exceeded",
            "severity": "critical",
            "message": "The latest reading, 21.5 MW at 2026-06-10T10:05:00Z, is above the upper limit of 20 MW.",
            "probability": None,
            "timestamp": "2026-06-10T10:05:00Z",
        }
    ]
    site.send_load([NOW + 600], [19])
    assert verdicts(api) == []
    ok(api.delete(f"{site.path}/load", params={"start": "2026-06-10T10:10:00Z", "end": "2026-06-10T11:00:00Z"}))
    assert verdicts(api) == ["limit_exceeded"]
    ok(api.delete(f"{site.path}/load", params={"start": "2026-06-10T10:05:00Z", "end": "2026-06-10T11:00:00Z"}))
    assert verdicts(api) == []


@pytest.mark.both_databases
def test_a_changed_limit_or_tolerance_takes_effect_at_once_without_a_forecast(api):
    site = site_with(api, [3.0, 3.6])
    for change, told in [
        ({"upper_limit": 3}, "above the upper limit of 3 MW."),
        ({"limit_tolerance": 0.2}, None),
        ({"limit_tolerance": 0.1}, "above the upper limit of 3.3 MW, including the tolerance."),
        ({"upper_limit": None, "lower_limit": 5}, "below the lower limit of 4.5 MW, including the tolerance."),
        ({"lower_limit": None}, None),
    ]:
        ok(api.patch(site.path, json=change))
        assert [alert["message"].partition(" is ")[2] for alert in alerts(api)] == ([told] if told else [])


@pytest.mark.both_databases
def test_a_measured_overload_ranks_above_a_certain_forecast_of_one(api):
    site_with(api, USUAL, "forecast", upper_limit=11)
    site_with(api, [30, 31], "measured", upper_limit=20)
    api.create("empty", upper_limit=-1)
    assert [(alert["code"], alert["probability"]) for alert in alerts(api)] == [
        ("limit_exceeded", None),
        ("over_limit", 1),
    ]
    rows = [(row["id"], row["status"]) for row in ok(api.get("/v1/fleet"))["substations"]]
    assert rows == [("measured", "critical"), ("forecast", "critical"), ("empty", "no_forecast")]
    for id, expected in ("measured", ["limit_exceeded"]), ("empty", []):
        assert [each["code"] for each in ok(api.get("/v1/alerts", params={"substation_id": id}))["alerts"]] == expected


@pytest.mark.parametrize("overload", [[35], [35, 36], [50, 21]])
def test_a_real_overload_is_no_spike_although_the_forecast_ignores_it(api, overload):
    site = site_with(api, np.r_[USUAL, overload], upper_limit=20)
    assert "spike" in codes(site.forecast())
    assert verdicts(api) == ["limit_exceeded"]


UPPER, NO_BACKFEED = {"upper_limit": 15}, {"lower_limit": 0}
GARBAGE = np.tile([700.0, 65_535, 2_000, 20_000, 6_000], 15)
CASES = {
    "three times the limit": (np.r_[USUAL, 45], UPPER, "limit_exceeded"),
    "over three times the limit": (np.r_[USUAL, 45.1], UPPER, "spike"),
    "within three times the record": (np.r_[USUAL, 35], {"upper_limit": 2}, "limit_exceeded"),
    "always far over the limit": (USUAL, {"upper_limit": 1}, "limit_exceeded"),
    "absurd where always far over the limit": (np.r_[USUAL, 900], {"upper_limit": 1}, "spike"),
    "a record from weeks ago": (np.r_[USUAL[:99], 30, USUAL, 85], UPPER, "limit_exceeded"),
    "a climb": (np.r_[USUAL, 30, 70, 160], UPPER, "limit_exceeded"),
    "an earlier absurd reading": (np.r_[USUAL[:99], 900, USUAL, 900], UPPER, "spike"),
    "an absurd day just before": (np.r_[USUAL, np.full(40, 900), 9, 900], UPPER, "spike"),
    "stuck for longer than the history": (np.r_[USUAL[:30], np.full(400, 900)], UPPER, "spike"),
    "days of garbage": (np.r_[USUAL, USUAL, GARBAGE], UPPER, "spike"),
    "the first reading": ([900], UPPER, "limit_exceeded"),
    "the first readings": ([900, 910, 905], UPPER, "limit_exceeded"),
    "backfeed": (np.r_[USUAL, -30], NO_BACKFEED, "limit_exceeded"),
    "absurd backfeed": (np.r_[USUAL, -40], NO_BACKFEED, "spike"),
    "a generator that seldom runs": (np.tile(np.r_[np.zeros(99), -5], 3), NO_BACKFEED, "limit_exceeded"),
}


@pytest.mark.both_databases
def test_only_a_reading_over_three_times_the_limit_and_the_record_is_a_meters_fault(api):
    for number, (values, limits, _) in enumerate(CASES.values()):
        site_with(api, values, f"case-{number}", name=list(CASES)[number], interval_minutes=60, **limits)
    found = {
        row["name"]: [
            (alert["code"], alert["timestamp"])
            for alert in row["alerts"]
            if alert["code"] in ("limit_exceeded", "spike")
        ]
        for row in ok(api.get("/v1/fleet"))["substations"]
    }
    assert found == {name: [(code, "2026-06-10T09:00:00Z")] for name, (*_, code) in CASES.items()}


def test_an_absurd_reading_in_the_running_hour_is_a_spike_at_once(api):
    site_with(api, USUAL, upper_limit=20).send_load([NOW, NOW + 300], [9, 9999])
    (alert,) = alerts(api)
    assert (alert["code"], alert["severity"]) == ("spike", "warning")
    assert "9,999 MW at 2026-06-10T10:05:00Z" in alert["message"]


def test_everyday_backfeed_is_judged_without_reading_the_whole_history(api, monkeypatch):
    site_with(api, np.r_[USUAL - 9, -1], lower_limit=0)
    alerts(api)
    spans, between = [], load.between

    def noting(connection, key, start, end):
        spans.append(end - start)
        return between(connection, key, start, end)

    monkeypatch.setattr(load, "between", noting)
    assert verdicts(api) == ["limit_exceeded"]
    assert 0 < sum(spans) < 4 * DAY + HOUR
