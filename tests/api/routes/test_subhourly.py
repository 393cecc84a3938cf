"""Forecasts at a step under an hour, through the API."""

import csv
import io

import numpy as np
import pytest

from app.forecasting import safeguards
from app.services.history import retention
from tests.support.series import DAY, HOUR, rippled, stamp, steps_before, utc
from tests.support.service import codes, column, ok, refused, run_schedule, widths

NOW = utc("2026-06-10 10:00")
QUARTER = 900


def metered(api, end=NOW, days=20, minutes=15, train=True, **settings):
    site, times = api.create(interval_minutes=minutes, **settings), steps_before(end, days, minutes)
    site.send_load(times, rippled(times, site.zone))
    if train:
        site.train()
    return site


def send(site, start, factor=1.0, minutes=15):
    times = np.array([start])
    site.send_load(times, factor * rippled(times, site.zone), interval_minutes=minutes)


def quarters(site, **query):
    return site.forecast(interval_minutes=15, **query)


def times_of(forecast):
    return np.array([utc(point["timestamp"]) for point in forecast["points"]])


def test_at_twenty_past_the_next_hour_is_the_quarters_from_a_quarter_past(api):
    site = metered(api)
    before = ok(site.get("/forecast/next-hour", interval_minutes=15))
    send(site, NOW, factor=1.1)
    after = ok(site.get("/forecast/next-hour", interval_minutes=15))
    assert (after["origin"], after["interval_minutes"], after["id"]) == (stamp(NOW + QUARTER), 15, None)
    assert times_of(after).tolist() == [NOW + QUARTER * n for n in (1, 2, 3, 4)]
    assert column(after, "lead_minutes").tolist() == [15, 30, 45, 60]
    assert column(after, "lead_hours").tolist() == [1, 1, 1, 1]
    assert 1.04 < column(after, "load")[0] / column(before, "load")[0] < 1.2
    assert quarters(site, origin="latest", hours=1)["points"] == after["points"]


@pytest.mark.parametrize("model", ["gp", "seasonal-naive", "mlr"])
def test_from_a_whole_hour_the_intervals_of_every_step_average_to_the_hourly_forecast(api, model):
    site = metered(api, minutes=5, model=model, peak_model=model)
    hourly = column(site.forecast(origin="latest", hours=336), "load")
    for minutes in (5, 10, 15, 20, 30):
        fine = site.forecast(origin="latest", hours=336, interval_minutes=minutes)
        assert column(fine, "load").reshape(336, -1).mean(axis=1) == pytest.approx(hourly, abs=1e-3)
        assert (column(fine, "lower") < column(fine, "load")).all()
        assert column(fine, "lead_hours")[-1] == 336


def test_switching_that_recurs_each_day_is_forecast_in_its_own_quarter(api):
    forecast = quarters(metered(api), origin="latest")
    times, load = times_of(forecast), column(forecast, "load")
    at = int(np.flatnonzero(times % DAY == 22 * HOUR + QUARTER)[0])
    assert load[at] - (load[at - 1] + load[at + 1]) / 2 == pytest.approx(2, abs=0.25)


def test_the_hourly_forecast_follows_where_the_last_hour_ended(api):
    def next_hour(id, tilt):
        site, times = metered(api, id=id, end=NOW - HOUR), steps_before(NOW, 1)[-4:]
        site.send_load(times, rippled(times) + tilt * np.array([-3, -1, 1, 3]))
        return column(site.forecast(), "load")[0]

    assert 0.1 < next_hour("rising", 0.05) - next_hour("falling", -0.05) < 0.6


def test_the_other_readings_count_while_the_last_one_of_the_hour_is_late(api):
    site = metered(api, end=NOW - HOUR)
    blind, times = site.forecast(), NOW - HOUR + QUARTER * np.arange(3)
    site.send_load(times, 1.08 * rippled(times))
    assert column(site.forecast(), "load")[0] > 1.03 * column(blind, "load")[0]


@pytest.mark.parametrize(("factor", "code"), [(None, None), (40, "spike"), (0, "outage")])
def test_a_missing_or_faulty_last_reading_is_ignored_and_widens_the_interval(api, factor, code):
    site = metered(api)
    without = quarters(site)
    send(site, NOW)
    sound = quarters(site)
    if factor is None:
        ok(api.delete(f"{site.path}/load", params={"start": stamp(NOW), "end": stamp(NOW + HOUR)}))
    else:
        send(site, NOW, factor)
    faulty = quarters(site)
    assert widths(faulty)[0] > 1.1 * widths(sound)[0]
    assert column(faulty, "load") == pytest.approx(column(without, "load"), rel=1e-4)
    assert codes(faulty) == ({code} if code else set())


@pytest.mark.parametrize(("quarter", "factor", "code"), [(1, 0, "outage"), (3, 0, "outage"), (2, 3, "spike")])
def test_a_faulty_reading_stays_ignored_once_its_hour_has_ended(api, quarter, factor, code):
    site = metered(api)
    sound = column(site.forecast(), "load")
    send(site, NOW - HOUR + quarter * QUARTER, factor)
    forecast = site.forecast()
    assert codes(forecast) == {code}
    assert column(forecast, "load") == pytest.approx(sound, rel=0.03)


def test_a_meter_that_changes_to_a_longer_step_is_followed_at_that_step(api, clock):
    site, times = metered(api, end=NOW - 2 * HOUR, minutes=5), steps_before(NOW, 1)[-8:]
    site.send_load(times, rippled(times), interval_minutes=15)
    before = column(quarters(site), "load")[0]
    send(site, NOW, factor=1.1)
    assert column(quarters(site), "load")[0] > 1.04 * before
    refused(site.get("/forecast", interval_minutes=5), 409, "history_too_coarse")
    clock.advance(2 * DAY)
    times = steps_before(NOW + 2 * DAY, 2, minutes=60)
    site.send_load(times, rippled(times), interval_minutes=60)
    refused(site.get("/forecast", interval_minutes=15), 409, "history_too_coarse")


def test_a_transfer_moves_only_the_intervals_that_it_covers(api):
    site = metered(api)
    before = [column(site.forecast(origin="latest", interval_minutes=step), "load") for step in (15, 60)]
    span = {"start": stamp(NOW + 7 * QUARTER), "end": stamp(NOW + 9 * QUARTER)}
    ok(site.post("/events", {"kind": "transfer", "change": 5, **span}))
    after = [column(site.forecast(origin="latest", interval_minutes=step), "load") for step in (15, 60)]
    assert (after[0] - before[0])[:12] == pytest.approx([0] * 7 + [5, 5, 0, 0, 0], abs=1e-3)
    assert (after[1] - before[1])[:4] == pytest.approx([0, 1.25, 1.25, 0], abs=1e-3)


def test_a_replay_within_the_hour_knows_a_transfer_from_when_it_was_declared(api, clock):
    site = metered(api)
    send(site, NOW)
    earlier = quarters(site)
    ok(site.post("/events", {"kind": "transfer", "change": 5, "start": stamp(NOW + 2 * QUARTER)}))
    clock.set(NOW + 2 * QUARTER)
    for live in (quarters(site), earlier):
        assert quarters(site, origin=live["origin"])["points"] == live["points"]


def test_a_meter_that_is_hours_late_still_gets_a_wider_forecast(api, clock):
    site = metered(api)
    fresh = quarters(site)
    clock.advance(5 * HOUR)
    late = quarters(site)
    assert codes(late) == {"stale_load"}
    assert widths(late)[0] > 1.2 * widths(fresh)[0]


def test_an_excluded_reading_is_not_used(api):
    site = metered(api)
    ok(site.post("/events", {"kind": "exclusion", "start": stamp(NOW), "end": stamp(NOW + HOUR)}))
    before = quarters(site)
    send(site, NOW, factor=1.2)
    assert quarters(site)["points"] == before["points"]


def test_a_step_that_the_history_cannot_give_is_refused(api):
    site = metered(api, minutes=30, days=16)
    for route in ("/forecast", "/forecast/next-hour", "/forecast/day", "/load"):
        assert "15 minutes" in refused(site.get(route, interval_minutes=15), 409, "history_too_coarse")
    backtest = {"interval_minutes": 15, "models": ["seasonal-naive"]}
    refused(site.post("/backtests", backtest), 409, "history_too_coarse")
    listed = ok(api.get("/v1/forecasts", params={"interval_minutes": 15}))
    assert [each["code"] for each in listed["unavailable"]] == ["history_too_coarse"]
    assert "5, 10, 15, 20, 30, 60" in refused(site.get("/forecast", interval_minutes=7), 422, "invalid_request")
    assert len(site.forecast(interval_minutes=30)["points"]) == 48


def test_twenty_minutes_are_forecast_from_quarter_hours(api):
    site = metered(api)
    send(site, NOW, factor=1.05)
    twenty, load = site.forecast(interval_minutes=20), column(quarters(site), "load")
    assert twenty["origin"] == stamp(NOW + 1200)
    assert column(twenty, "load")[0] == pytest.approx((load[0] + load[1]) / 2, rel=1e-4)


@pytest.mark.parametrize(("zone", "past"), [("Asia/Kolkata", 1800), ("Asia/Kathmandu", 900)])
def test_intervals_follow_the_hours_of_a_zone_that_start_off_the_utc_hour(api, clock, zone, past):
    site = metered(api, end=NOW + past, timezone=zone)
    clock.set(NOW + past + 1500)
    half_hours = site.forecast(interval_minutes=30)
    assert half_hours["origin"] == stamp(NOW + past)
    assert column(half_hours, "load")[:2].mean() == pytest.approx(column(site.forecast(), "load")[0], rel=1e-4)
    assert site.forecast(interval_minutes=20)["origin"] == stamp(NOW + past + 1200)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_switching_keeps_its_local_time_on_the_day_that_the_clocks_change(api, clock, day, hours):
    clock.set(now := utc(day) - 6 * HOUR)
    site = metered(api, end=now, timezone="Europe/Berlin")
    forecast = ok(site.get("/forecast/day", date=day, interval_minutes=15))
    load = column(forecast, "load")
    assert np.diff(times_of(forecast)).tolist() == [QUARTER] * (4 * hours - 1)
    assert np.diff(load, 2).argmin() + 1 == len(load) - 7  # 22:15


def test_generation_that_is_never_negative_gets_no_negative_interval(api):
    site, times = api.create(), steps_before(NOW, 16)
    site.send_load(times, np.maximum(np.sin(2 * np.pi * (times / DAY - 0.26)), 0) * rippled(times))
    site.train()
    forecast = quarters(site, origin="latest")
    assert column(forecast, "lower").min() == 0
    hourly = column(site.forecast(origin="latest"), "load")
    assert column(forecast, "load").reshape(24, 4).mean(axis=1) == pytest.approx(hourly, abs=1e-4)


def test_a_constant_load_and_a_single_day_are_forecast(api):
    site, times = api.create(), steps_before(NOW + QUARTER, 1.1)
    site.send_load(times, np.full(len(times), 3.0))
    assert column(quarters(site), "load") == pytest.approx(3, rel=1e-4)


@pytest.mark.both_databases
def test_forecasts_are_issued_unasked_at_the_substations_step_without_running_the_model(
    api, context, clock, monkeypatch
):
    clock.set(NOW + 10)
    site = metered(api, forecast_interval_minutes=15)
    run_schedule(context)
    monkeypatch.setattr(safeguards, "serve", None)
    for start in (NOW, NOW + QUARTER):
        clock.set(start + QUARTER + 5)
        run_schedule(context)
        clock.advance(30)
        send(site, start)
        run_schedule(context)
    issued = ok(site.get("/forecasts", interval_minutes=15))["forecasts"]
    revisions = [(utc(each["origin"]) - NOW, each["revision"]) for each in issued]
    assert revisions == [(0, 1), (900, 1), (900, 2), (1800, 1), (1800, 2)]
    assert quarters(site) == issued[-1] == ok(site.get(f"/forecasts/{issued[-1]['id']}"))
    assert [each["interval_minutes"] for each in ok(site.get("/forecasts"))["forecasts"]] == [60]
    assert len(quarters(site, hours=48)["points"]) == 192


@pytest.mark.both_databases
def test_a_stored_forecast_never_changes_and_a_replay_gives_the_same(api, clock):
    site = metered(api, forecast_interval_minutes=15)
    send(site, NOW, factor=1.03)
    first = quarters(site)
    longer = quarters(site, hours=336)
    assert (longer["id"], longer["points"][:96], len(longer["points"])) == (first["id"], first["points"], 1344)
    clock.advance(HOUR)
    for start in NOW + QUARTER * np.arange(1, 4):
        send(site, start, factor=1.2)
    assert column(quarters(site, origin=first["origin"]), "load") == pytest.approx(column(first, "load"), rel=1e-4)
    send(site, NOW, factor=1.2)
    assert ok(site.get(f"/forecasts/{first['id']}")) == first


def test_changing_the_step_takes_effect_within_the_interval(api):
    site = metered(api, days=3, forecast_interval_minutes=15)
    assert quarters(site)["id"]
    ok(api.patch(site.path, json={"forecast_interval_minutes": 30}))
    half_hours = site.forecast(interval_minutes=30)
    assert (half_hours["origin"], half_hours["revision"], quarters(site)["id"]) == (stamp(NOW), 1, None)


def test_a_substation_whose_readings_are_too_long_for_its_step_says_so_and_is_issued_hourly(api, context):
    site = api.create(forecast_interval_minutes=15, model="seasonal-naive").send_history(NOW, days=3)
    run_schedule(context)
    assert codes(site.forecast()) == {"history_too_coarse"}
    assert {job["status"] for job in ok(api.get("/v1/jobs"))["jobs"]} == {"succeeded"}


@pytest.mark.both_databases
def test_limits_are_held_against_the_substations_own_step(api):
    def limit_alerts():
        return [each for each in ok(api.get("/v1/alerts"))["alerts"] if each["code"] == "over_limit"]

    site, times = api.create(upper_limit=17), steps_before(NOW, 20)
    site.send_load(times, rippled(times, ripple=10))
    site.train()
    assert limit_alerts() == []
    ok(api.patch(site.path, json={"forecast_interval_minutes": 15}))
    (alert,) = limit_alerts()
    assert (alert["severity"], alert["timestamp"][11:16]) == ("critical", "22:15")


def test_a_reading_of_the_running_hour_counts_towards_todays_peak(api):
    site = metered(api, upper_limit=15)
    site.send_load([NOW], [16.0])
    today = ok(site.get("/peaks", interval_minutes=15))["days"][0]
    assert (today["peak"], today["timestamp"], today["probability_over_limit"]) == (16, stamp(NOW), 1)


def test_readings_at_a_new_level_are_used_once_the_hourly_flags_have_accepted_it(api):
    site, times = metered(api, end=NOW - 12 * HOUR), steps_before(NOW + QUARTER, 49 / 96)
    site.send_load(times, 3 * rippled(times))
    forecast = quarters(site)
    assert "spike" not in codes(forecast)
    assert column(forecast, "load")[0] == pytest.approx(3 * rippled(np.array([NOW + QUARTER]))[0], rel=0.05)


def test_a_forecast_is_scored_as_it_stood_a_quarter_of_the_way_into_its_first_interval(api, clock):
    site = metered(api, forecast_interval_minutes=15)
    made = []
    for seconds, factor in ((10, 1.0), (220, 1.05), (230, 1.1)):
        clock.set(NOW + QUARTER + seconds)
        send(site, NOW, factor)
        made.append(column(quarters(site), "load")[0])
    clock.set(NOW + 2 * QUARTER)
    site.send_load([NOW + QUARTER], [9.0])
    scores = ok(site.get("/accuracy", interval_minutes=15))
    assert (scores["origins"], scores["count"], scores["interval_minutes"]) == (1, 1, 15)
    assert scores["mae"] == pytest.approx(abs(9 - made[1]), abs=1e-4)
    assert [(each["lead_minutes"], each["lead_hours"]) for each in scores["by_lead"][3:5]] == [(60, 1), (75, 2)]


def test_a_backtest_forecasts_as_the_service_does_and_its_intervals_hold(api):
    site, start = metered(api, days=33, train=False), NOW - 5 * DAY
    site.train(until=stamp(start))
    one = {"models": ["gp"], "interval_minutes": 15, "hours": 1, "start": stamp(start)}
    first_hour = ok(site.post("/backtests", one | {"end": stamp(start + HOUR)}, wait=True))["result"]
    origins = start + QUARTER * np.arange(4)
    replayed = [column(quarters(site, origin=stamp(origin)), "load")[0] for origin in origins]
    assert (first_hour["origins"], first_hour["updating"]) == (4, "interval")
    assert first_hour["scores"][0]["by_lead"][0]["mae"] == pytest.approx(abs(replayed - rippled(origins)).mean(), 1e-3)

    leads = ok(site.post("/backtests", one, wait=True))["result"]["scores"][0]["by_lead"]
    assert all(0.92 < lead["coverage"] < 0.995 for lead in leads)
    assert leads[0]["mae"] < 0.85 * leads[3]["mae"]


def test_a_backtest_that_would_not_fit_in_memory_is_refused(api):
    site = metered(api, days=20, minutes=5, train=False)
    asked = {"models": ["seasonal-naive"], "interval_minutes": 5, "hours": 336}
    assert "updating" in refused(site.post("/backtests", asked), 422, "invalid_request")


@pytest.mark.both_databases
def test_load_is_read_back_by_interval_without_the_one_that_is_still_arriving(api):
    site, times = api.create(), NOW - HOUR + 300 * np.arange(14)
    site.send_load(times, np.arange(14.0))
    assert list(site.load(interval_minutes=15).values()) == [1, 4, 7, 10]
    assert site.load(interval_minutes=30, start=stamp(NOW - 1800)) == {stamp(NOW - 1800): 8.5}


def test_csv_gives_the_lead_in_minutes_after_the_columns_that_it_always_had(api):
    site = metered(api, days=3)
    answer = api.get(f"{site.path}/forecast?interval_minutes=30&quantiles=0.1", headers={"Accept": "text/csv"})
    header, first, *rest = csv.reader(io.StringIO(answer.text))
    assert header == ["timestamp", "lead_hours", "load", "lower", "upper", "weather", "q0.1", "lead_minutes"]
    assert (first[0], first[-1], len(rest)) == (stamp(NOW), "30", 47)


@pytest.mark.both_databases
@pytest.mark.parametrize("changes", [{"keep_forecast_days": 1}])
def test_updates_expire_with_the_hourly_forecast_that_they_build_on(api, context, clock):
    site = metered(api, days=3, forecast_interval_minutes=15)
    old = quarters(site)
    clock.advance(HOUR)
    kept = quarters(site)
    clock.set(NOW + DAY + 600)
    retention.prune(context, 1)
    refused(site.get(f"/forecasts/{old['id']}"), 404, "unknown_forecast")
    assert ok(site.get("/forecasts", interval_minutes=15))["forecasts"] == [kept]
