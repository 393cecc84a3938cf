"""Limits that differ by month. May ends on a Sunday, so the town's next peak is about 11 and the one after about 12."""

import numpy as np
import pytest

from app.forecasting.distribution.extremes import Extreme
from tests.support.downloads import csv_rows
from tests.support.series import HOUR, hours_before, rippled, steps_before, town, utc
from tests.support.service import ok, refused

ZONE = "Pacific/Auckland"
LAST_OF_MAY, JUNE = utc("2026-05-30 12:00"), utc("2026-05-31 12:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive", "timezone": ZONE}


def in_months(*months, **limits):
    return {"seasonal_limits": [{"months": list(months)} | limits]}


def limit_alerts(api):
    return [each for each in ok(api.get("/v1/alerts"))["alerts"] if "limit" in each["code"]]


@pytest.fixture
def site(api, clock):
    clock.set(LAST_OF_MAY + 300)
    return api.create(**SIMPLE, upper_limit=20).send_history(LAST_OF_MAY, 28)


@pytest.mark.both_databases
def test_they_come_back_as_they_were_sent_and_outlast_other_changes(api):
    seasons = [{"months": [6, 7, 8], "upper_limit": 5.2}, {"months": [12, 1], "upper_limit": 7, "lower_limit": -1}]
    site = api.create(seasonal_limits=seasons)
    answer = ok(api.patch(site.path, json={"name": "Town"}))
    assert answer["seasonal_limits"] == ok(api.put(site.path, json=answer))["seasonal_limits"] == seasons
    assert ok(api.patch(site.path, json={"seasonal_limits": None}))["seasonal_limits"] == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (in_months(6, 6, upper_limit=5), "month 6 (June) is given twice"),
        ({"seasonal_limits": [{"months": [6, 7], "upper_limit": 5}, {"months": [7], "lower_limit": 0}]}, "7 (July)"),
        (in_months(0, upper_limit=5), "0 is not a month"),
        (in_months(13, upper_limit=5), "13 is not a month"),
        (in_months("June", upper_limit=5), "seasonal_limits.0.months.0"),
        (in_months(upper_limit=5), "seasonal_limits.0.months"),
        (in_months(6), "June has no limit"),
        (in_months(6, limit=5), "seasonal_limits.0.limit: unknown field"),
        (in_months(6, upper_limit=5, lower_limit=6), "in June, the lower_limit 6 would not be below the upper_limit 5"),
        (in_months(6, upper_limit=0.5), "the lower_limit 1 would not be below"),
        ({"lower_limit": 6}, "in July, the lower_limit 6"),
    ],
)
def test_faulty_ones_are_refused_by_name(api, change, words):
    site = api.create(upper_limit=8, lower_limit=1, **in_months(7, upper_limit=5))
    assert words in refused(api.patch(site.path, json=change), 422, "invalid_request")


def test_they_cannot_be_forgotten_when_the_other_limits_move_to_a_new_unit(api):
    site, in_kw = api.create(upper_limit=8, **in_months(7, upper_limit=5)), {"unit": "kW", "upper_limit": 8000}
    assert "seasonal_limits in MW" in refused(api.patch(site.path, json=in_kw), 409, "unit_in_use")
    assert ok(api.patch(site.path, json=in_kw | in_months(7, upper_limit=5000)))["unit"] == "kW"


def test_each_days_peak_is_held_against_the_limits_of_its_local_month(api, site):
    ok(api.patch(site.path, json={"lower_limit": 1} | in_months(6, upper_limit=9)))
    peaks = ok(site.get("/peaks", days=2))
    names = "date", "upper_limit", "lower_limit", "probability_over_limit", "probability_under_limit"
    found = [[day[name] for name in names] for day in peaks["days"]]
    assert found == [["2026-05-31", 20, 1, 0, 0], ["2026-06-01", 9, 1, 1, 0]]
    assert [row["upper_limit"] for row in csv_rows(site.get("/peaks", days=2, format="csv").content)] == ["20.0", "9.0"]


def test_an_alert_compares_each_hour_with_its_own_limit_even_before_the_forecast_is_made_again(api, site, monkeypatch):
    assert limit_alerts(api) == []
    monkeypatch.setattr("app.services.forecasts.newest.MOST_MADE", 0)
    ok(api.patch(site.path, json=in_months(5, upper_limit=11.8)))  # only June's peak is higher
    assert limit_alerts(api) == []

    ok(api.patch(site.path, json=in_months(5, upper_limit=9)))
    (alert,) = limit_alerts(api)
    assert (alert["timestamp"], alert["probability"]) == ("2026-05-31T06:00:00Z", 1)

    ok(api.patch(site.path, json={"upper_limit": None} | in_months(6, upper_limit=9, lower_limit=8.5)))
    over, under = limit_alerts(api)
    assert (over["timestamp"], under["code"]) == ("2026-06-01T06:00:00Z", "under_limit")
    assert "may exceed 9 MW" in over["message"]


def test_the_fleet_gives_the_limits_in_force_and_the_headroom_to_those_to_come(api, site, clock):
    ok(api.patch(site.path, json=in_months(6, upper_limit=15)))
    (row,) = ok(api.get("/v1/fleet"))["substations"]
    assert row["upper_limit"] == 20
    assert row["next_limits"] == {"start": "2026-05-31T12:00:00Z", "upper_limit": 15, "lower_limit": None}
    assert row["headroom"] == pytest.approx(15 - row["peak"], abs=0.01)
    clock.set(JUNE)
    (row,) = ok(api.get("/v1/fleet"))["substations"]
    assert (row["upper_limit"], row["next_limits"]) == (15, None)


def test_a_reading_is_held_against_the_limit_of_its_own_month(api, clock):
    site = api.create(**SIMPLE, upper_limit=20, **in_months(6, upper_limit=5))
    clock.set(JUNE + 2 * HOUR)
    site.send_load([JUNE - 2 * HOUR, JUNE - HOUR], [8, 8])
    assert limit_alerts(api) == []
    site.send_load([JUNE], [8])
    assert [each["code"] for each in limit_alerts(api)] == ["limit_exceeded"]


def test_at_a_shorter_step_the_month_with_the_lower_load_is_not_overlooked(api, clock):
    clock.set(LAST_OF_MAY + 300)
    site = api.create(**SIMPLE, forecast_interval_minutes=15, upper_limit=20, **in_months(5, upper_limit=9))
    times = steps_before(LAST_OF_MAY, 28)
    site.send_load(times, rippled(times, ZONE) * np.where((times - JUNE) // 86400 % 7 == 6, 0.8, 1.2))
    (alert,) = (each for each in limit_alerts(api) if each["code"] == "over_limit")
    assert alert["timestamp"].startswith("2026-05-31T0")


def test_a_group_has_seasons_of_its_own(api, site):
    api.create("group", timezone=ZONE, members=[site.id], **in_months(5, upper_limit=9))
    (alert,) = limit_alerts(api)
    assert (alert["substation_id"], alert["timestamp"]) == ("group", "2026-05-31T06:00:00Z")
    days = ok(api.get("/v1/substations/group/peaks?days=2"))["days"]
    assert [day["probability_over_limit"] for day in days] == [1, None]


def test_a_backtest_scores_each_day_against_its_own_limit(api):
    site, times = api.create(**SIMPLE), hours_before(JUNE + 96 * HOUR, 24 * 40)
    site.send_load(times, town(times, ZONE))

    def briers(start, end, **settings):
        ok(api.patch(site.path, json={"upper_limit": None, "seasonal_limits": None} | settings))
        body = {"target": "peak", "days": 1, "models": ["seasonal-naive"], "start": start, "end": end}
        (scores,) = ok(site.post("/backtests", body, wait=True))["result"]["scores"]
        return np.array([scores["brier"], scores["frequency_brier"]])

    first, turn, last = "2026-05-27T12:00:00Z", "2026-05-31T12:00:00Z", "2026-06-04T12:00:00Z"
    apart = briers(first, turn, upper_limit=20)[1], briers(turn, last, upper_limit=11.5)[1]
    assert apart[1] > apart[0]
    assert briers(first, last, upper_limit=20, **in_months(6, upper_limit=11.5))[1] == pytest.approx(np.mean(apart))


@pytest.mark.parametrize("shared", [0.0, 0.6, 0.95])
def test_the_probability_of_crossing_either_months_limit_is_that_of_the_paths(shared):
    random = np.random.default_rng(0)
    paths = np.sqrt(shared) * random.normal(size=20_000) + np.sqrt(1 - shared) * random.normal(size=(48, 20_000))
    whole = Extreme.from_json(Extreme.of(paths, np.zeros(48), np.arange(48), 1, turn=30).to_json())
    pairs = whole.beside(lambda time: 2.3 if time < 30 else 1.8)
    found = whole.probability_in_either(*(part.probability_over(limit) for part, limit in pairs))
    assert found == pytest.approx(np.mean((paths[:30] > 2.3).any(axis=0) | (paths[30:] > 1.8).any(axis=0)), abs=0.01)
