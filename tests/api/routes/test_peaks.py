import csv
import io

import numpy as np
import pytest

from tests.support.series import DAY, HOUR, hours_before, local_hour, noise, stamp, town, utc
from tests.support.service import codes, ok, refused

NOW, MIDNIGHT = utc("2026-06-10 10:00"), utc("2026-06-10")


def peaks(site, **query):
    return ok(site.get("/peaks", **query))


def each_day(answer, name):
    return np.array([day[name] for day in answer["days"]])


def change(site, **settings):
    return ok(site.api.patch(site.path, json=settings))


@pytest.mark.both_databases
def test_a_week_of_peaks_with_their_times_energies_and_probabilities(api):
    site = api.create(timezone="Europe/Amsterdam", upper_limit=11.5, lower_limit=7.5).send_history(NOW, 28)
    site.train()
    week = peaks(site)
    assert (week["model"]["name"], week["status"], week["energy_unit"]) == ("gp", "ok", "MWh")
    assert each_day(week, "date").tolist() == [f"2026-06-{day}" for day in range(10, 17)]
    assert [time[11:] for time in each_day(week, "timestamp")] == ["16:00:00Z"] * 7
    truth = town(np.arange(MIDNIGHT - 2 * HOUR, MIDNIGHT + 166 * HOUR, HOUR), site.zone, scatter=0).reshape(7, 24)
    assert each_day(week, "peak") == pytest.approx(truth.max(axis=1), rel=0.02)
    assert each_day(week, "energy") == pytest.approx(truth.sum(axis=1), rel=0.01)
    assert (each_day(week, "lower") < truth.max(axis=1)).all()
    assert (truth.max(axis=1) < each_day(week, "upper")).all()
    weekend = np.isin(np.arange(7), [3, 4])
    assert each_day(week, "probability_over_limit") == pytest.approx(1.0 * ~weekend, abs=0.1)
    assert each_day(week, "probability_under_limit") == pytest.approx(1.0 * weekend, abs=0.2)
    assert peaks(site, days=2)["days"][1]["peak"] == pytest.approx(week["days"][1]["peak"], rel=1e-3)

    change(site, limit_tolerance=0.15)
    tolerant = peaks(site)
    assert each_day(tolerant, "probability_over_limit").max() < 0.05
    assert each_day(tolerant, "probability_under_limit").max() < 0.05
    rows = list(csv.DictReader(io.StringIO(api.get(f"{site.path}/peaks", headers={"Accept": "text/csv"}).text)))
    assert [float(row["peak"]) for row in rows] == each_day(week, "peak").tolist()


def test_the_peak_of_flat_noisy_load_lies_far_above_the_median_curve(site):
    times = hours_before(NOW, 24 * 42)
    site.send_load(times, 20 + noise(times))
    site.train()
    largest_of_24 = 20 + np.quantile(np.random.default_rng(0).standard_normal((100_000, 24)).max(axis=1), [0.025, 0.5])
    day = peaks(site)["days"][1]
    assert max(point["load"] for point in site.forecast(hours=48)["points"]) < 20.7
    assert [day["lower"], day["peak"]] == pytest.approx(largest_of_24, abs=0.45)
    assert day["probability_over_limit"] is day["probability_under_limit"] is None


def test_a_peak_that_was_measured_today_counts(api, clock):
    clock.set(utc("2026-06-10 23:10"))
    site = api.create(upper_limit=13, model="seasonal-naive", peak_model="seasonal-naive")
    site.send_history(MIDNIGHT + 23 * HOUR, 14).send_load([MIDNIGHT + 18 * HOUR], [13.5])
    today, tomorrow = peaks(site, days=2)["days"]
    assert (today["lower"], today["peak"], today["upper"], today["probability_over_limit"]) == (13.5, 13.5, 13.5, 1)
    assert today["timestamp"] == "2026-06-10T18:00:00Z"
    assert tomorrow["lower"] < tomorrow["upper"]


def test_todays_hours_whose_readings_are_late_are_forecast_too(site, clock):
    clock.set(utc("2026-06-10 23:10"))
    today = peaks(site.send_history(NOW, 14), days=1)
    assert "stale_load" in codes(today)
    assert today["days"][0]["timestamp"] == "2026-06-10T18:00:00Z"
    assert today["days"][0]["peak"] == pytest.approx(12.3, rel=0.05)


def test_a_day_of_25_hours_has_the_energy_of_25(api, clock):
    clock.set(utc("2026-10-18 22:30"))
    site, times = api.create(timezone="Europe/Amsterdam"), hours_before(utc("2026-10-18 22:00"), 240)
    site.send_load(times, 10 + 0.01 * noise(times))
    assert each_day(peaks(site), "energy") == pytest.approx([240] * 6 + [250], abs=0.5)


def test_shorter_intervals_peak_higher_where_the_readings_are_that_fine(site):
    times = np.arange(NOW - 14 * DAY, NOW, 900)
    site.send_load(times, town(times) + np.array([-1, -1, 0, 2])[times // 900 % 4])
    hourly, half, quarter = (peaks(site, interval_minutes=minutes) for minutes in (60, 30, 15))
    assert each_day(half, "peak") - each_day(hourly, "peak") == pytest.approx(1, abs=0.15)
    assert each_day(quarter, "peak") - each_day(hourly, "peak") == pytest.approx(2, abs=0.15)
    assert {time[11:] for time in each_day(quarter, "timestamp")} == {"18:45:00Z"}
    assert "Send finer readings" in refused(site.get("/peaks", interval_minutes=5), 409, "history_too_coarse")

    request = {"target": "peak", "models": ["seasonal-naive"], "start": stamp(MIDNIGHT - 3 * DAY), "days": 2}
    (scores,) = ok(site.post("/backtests", request | {"interval_minutes": 15}, wait=True))["result"]["scores"]
    assert (scores["count"], scores["mape"]) == (5, pytest.approx(0, abs=3))
    refused(site.post("/backtests", request | {"interval_minutes": 5}), 409, "history_too_coarse")


@pytest.mark.parametrize("query", [{"days": 0}, {"days": 8}, {"interval_minutes": 45}, {"level": 1}, {"hours": 3}])
def test_a_bad_query_is_refused_by_name(site, query):
    assert next(iter(query)) in refused(site.get("/peaks", **query), 422, "invalid_request")


@pytest.mark.both_databases
def test_a_peak_model_of_its_own_falls_back_until_it_has_its_history(api):
    site = api.create(model="mlr", peak_model="svr", peak_model_options={"peaks": 7}).send_history(NOW, 30)
    assert site.train()["peak_model"] is None
    early = peaks(site)
    assert (early["model"]["name"], early["status"], codes(early)) == ("mlr", "degraded", {"short_history", "fallback"})
    assert "svr needs 1512 (63 days)" in early["warnings"][0]["message"]

    site.send_history(NOW, 70)
    assert site.train()["peak_model"]["model"]["name"] == "svr"
    week = peaks(site)
    assert (week["model"]["name"], week["status"]) == ("svr", "ok")
    assert each_day(week, "peak") == pytest.approx(12.27 * np.array([1, 1, 1, 0.9, 0.9, 1, 1]), rel=0.03)
    assert site.forecast()["model"]["name"] == "mlr"
    in_use = {each["target"]: each for each in ok(site.get("/models"))["models"] if each["in_use"]}
    assert in_use["peak"]["hyperparameters"]["lags_in_days"] == 7
    assert "load-1" in in_use["load"]["hyperparameters"]["features"]


@pytest.mark.parametrize(
    ("patch", "named"),
    [
        ({"model": "svr"}, "svr forecasts only daily peaks"),
        ({"peak_model": "prophet"}, "subband-svr"),
        ({"peak_model": "svr", "peak_model_options": {"peaks": 0}}, "peak_model_options.peaks"),
        ({"model": "lag-gp-cccm", "model_options": {"lag": [1]}}, "selection, lags"),
        ({"upper_limit": 1, "lower_limit": 2}, "swap"),
    ],
)
def test_settings_that_cannot_serve_are_refused(site, patch, named):
    assert named in refused(site.api.patch(site.path, json=patch), 422, "invalid_request")


def test_the_kinds_say_what_they_can_serve(api):
    kinds = {kind["name"]: kind for kind in ok(api.get("/v1/models"))["models"]}
    assert (kinds["svr"]["targets"], kinds["elman"]["targets"]) == (["peak"], ["load", "peak"])
    assert kinds["ar-gp"]["options"]["residual_rounds"]["minimum"] == 0


def test_a_peak_backtest_scores_what_replays_would_have_served(api):
    site, start = api.create(upper_limit=11.7).send_history(NOW, 42), MIDNIGHT - 7 * DAY
    request = {"target": "peak", "updating": "weekly", "start": stamp(start), "end": stamp(MIDNIGHT)}
    gp, _ = ok(site.post("/backtests", request, wait=True))["result"]["scores"]
    site.train(until=stamp(start))
    served, actual = peaks(site, origin=stamp(start)), town(np.arange(start, MIDNIGHT, HOUR)).reshape(7, 24).max(axis=1)
    errors = np.abs(each_day(served, "peak") - actual)
    assert {lead["lead_days"]: lead["mae"] for lead in gp["by_lead"]} == pytest.approx(
        dict(enumerate(errors, 1)), abs=1e-3
    )
    assert gp["brier"] == pytest.approx(np.mean((each_day(served, "probability_over_limit") - (actual > 11.7)) ** 2))
    assert gp["frequency_brier"] == pytest.approx(10 / 49)
    assert "only daily peaks" in refused(site.post("/backtests", {"models": ["svr"]}), 422, "invalid_request")
    assert "svr needs" in refused(site.post("/backtests", request | {"models": ["svr"]}), 409, "not_enough_history")


@pytest.mark.parametrize(("zone", "season"), [("Europe/London", "spring"), ("Australia/Sydney", "autumn")])
def test_profiles_are_means_by_local_hour_weekday_and_season(api, zone, season):
    site, times = api.create(timezone=zone, country="GB"), hours_before(NOW, 24 * 60)
    site.send_load(times, np.where(times == utc("2026-05-12 03:00"), 900, 50 + local_hour(times, zone)))
    found = {(each["season"], each["weekday"]): each for each in ok(site.get("/profiles"))["profiles"]}
    assert found[season, "tuesday"]["load"] == list(range(50, 74))
    assert found[season, "tuesday"]["months"] == [3, 4, 5]
    assert [found[season, day]["days"] for day in ("tuesday", "monday", "holiday")] == [7, 5, 2]
    assert {each["months"][0] for each in ok(site.get("/profiles", start="2026-06-02T00:00:00Z"))["profiles"]} == {6}
    assert ok(api.create("empty").get("/profiles"))["profiles"] == []
