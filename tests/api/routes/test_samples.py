"""Samples and counters, through the API."""

import numpy as np
import pytest

from tests.support.series import HOUR, hours_before, hours_from, stamp, town, utc
from tests.support.service import codes, ok, refused

JUNE, DAY = utc("2026-06-01"), 24 * HOUR
ON_CHANGE = JUNE + np.array([0, 12010, 13810, 13930, 14260, 25805, 28800]), [2, 4, 8, 9, 3, 5, 5.5]
HOURLY = [2, 2, 2, (1210 * 2 + 1800 * 4 + 120 * 8 + 330 * 9 + 140 * 3) / 3600, 3, 3, 3, (605 * 3 + 2995 * 5) / 3600]


def json_of(times, values, **fields):
    return {"readings": [{"timestamp": stamp(t), "load": v} | fields for t, v in zip(times, values, strict=True)]}


def hours(site, count):
    """The load of the first hours of June, with None for a gap."""
    stored = site.load()
    return [stored.get(stamp(time)) for time in hours_from(JUNE, count)]


def delete(site, start, end):
    return ok(site.api.delete(f"{site.path}/load", params={"start": stamp(start), "end": stamp(end)}))["deleted"]


@pytest.mark.both_databases
def test_values_at_odd_times_hold_until_the_next_and_come_back_as_sent(site):
    assert site.send_load(*ON_CHANGE, dry_run=True)["read_as"]["readings"] == "samples"
    assert site.load() == {}
    assert site.send_load(*ON_CHANGE).items() >= {"stored": 7, "changed": 7, "warnings": []}.items()
    assert site.send_load(*ON_CHANGE)["changed"] == 0
    assert hours(site, 8) == pytest.approx(HOURLY)
    assert site.load(interval_minutes=15)[stamp(JUNE + 5 * HOUR + 900)] == 3
    assert site.load(raw=True) == dict(zip(map(stamp, ON_CHANGE[0]), ON_CHANGE[1], strict=True))
    assert {each["kind"] for each in ok(site.get("/load", raw=True))["readings"]} == {"samples"}


@pytest.mark.parametrize(("setting", "order"), [("samples", [6, 2, 0, 4, 2, 1, 5, 3]), (None, range(7))])
def test_samples_may_come_one_at_a_time(api, setting, order):
    site = api.create(readings=setting)
    for at in order:
        ok(api.post("/v1/load", json=json_of([ON_CHANGE[0][at]], [ON_CHANGE[1][at]], substation_id="town")))
    assert hours(site, 8) == pytest.approx(HOURLY)


def test_ten_second_samples_are_averaged_and_a_gap_in_them_stays(site):
    times = np.r_[JUNE : JUNE + HOUR : 10, JUNE + 3 * HOUR : JUNE + 4 * HOUR : 10]
    assert ok(site.post("/load", json_of(times, [1, 2, 6] * 240)))["stored"] == 720
    assert hours(site, 4) == pytest.approx([3, None, None, 3])


def test_an_extra_reading_in_a_grid_counts_for_its_own_seconds_and_fills_no_gap(site):
    times = np.r_[JUNE, JUNE + 300, JUNE + 580, JUNE + 600 : JUNE + HOUR : 300, JUNE + 3 * HOUR : JUNE + 4 * HOUR : 300]
    site.send_load(times, np.where(times == JUNE + 580, 130, 100))
    assert hours(site, 4) == pytest.approx([100 + 30 * 20 / 3600, None, None, 100])


def test_a_sample_holds_for_a_day_at_most_and_a_blank_ends_it(site):
    site.send_load(JUNE + HOUR * np.array([0, 30, 32, 34, 35]), [1, 2, np.nan, 3, 4], readings="samples")
    assert hours(site, 35) == [1] * 24 + [None] * 6 + [2, 2, None, None, 3]
    site.send_load([JUNE + 30 * HOUR], [np.nan], readings="samples")
    assert hours(site, 32)[30:] == [2, 2]


def test_a_grid_with_many_gaps_is_told_of_samples(site):
    times, values = JUNE + 300 * np.cumsum([0, 1, 1, 7, 1, 20, 3, 1, 15, 1, 9, 1]), [1, 2] * 6
    assert "readings=samples" in site.send_load(times, values)["warnings"][0]["message"]
    assert site.send_load(times, values, readings="samples")["warnings"] == []
    assert None not in hours(site, 5)


@pytest.mark.both_databases
def test_deleted_samples_leave_a_gap(site):
    site.send_load(*ON_CHANGE)
    assert delete(site, JUNE + 3 * HOUR, JUNE + 4 * HOUR) == 4
    assert hours(site, 8) == [2, 2, 2, None, None, None, None, 5]
    site.send_load(*ON_CHANGE)
    assert hours(site, 8) == pytest.approx(HOURLY)
    assert delete(site, JUNE, JUNE + DAY) == 7
    assert (site.load(), site.load(raw=True), ok(site.get())["load_end"]) == ({}, {}, None)


def test_means_and_samples_replace_each_other(site):
    site.send_load(*ON_CHANGE)
    assert codes(site.send_load([JUNE + 3 * HOUR], [7], interval_minutes=60)) == {"replaced_readings"}
    assert hours(site, 5) == [2, 2, 2, 7, None]
    site.send_load(*ON_CHANGE)
    assert hours(site, 8) == pytest.approx(HOURLY)


@pytest.mark.both_databases
def test_a_counter_is_warned_of_and_sending_it_again_as_one_mends_it(api):
    site, load = api.create(unit="kW"), [2, 1, 0, 1, 2, 3, 4, 4, 3, 3, 4, 5, 4, 3, 3]
    times, counts = hours_from(JUNE, 16), 50_000 + np.cumsum([0, *load])
    assert codes(site.send_load(times, counts, unit="kWh")) == {"running_total"}
    preview = site.send_load(times, counts, unit="kWh", readings="cumulative", dry_run=True)["preview"]
    assert [row["load"] for row in preview] == load[:10]
    receipt = site.send_load(times, counts, unit="kWh", readings="cumulative")
    assert (receipt["stored"], receipt["warnings"]) == (16, [])
    assert hours(site, 16) == [*load, None]
    assert list(site.load(raw=True).values()) == list(counts)
    assert delete(site, JUNE + 5 * HOUR, JUNE + 6 * HOUR) == 1
    assert hours(site, 7) == [2, 1, 0, 1, None, None, 4]
    site.send_load(times[5:6], counts[5:6], unit="kWh", readings="cumulative")
    assert hours(site, 15) == load


def test_a_counter_may_come_one_reading_at_a_time_in_any_order_and_roll_over(api):
    site, counts = api.create(readings="cumulative"), [99_700, 99_800, 99_950, 50, 250]
    for at in (3, 0, 4, 1, 1, 2):
        ok(site.post("/load", json_of([JUNE + 900 * at], [counts[at]]), unit="kWh", scale=40))
    assert list(site.load(interval_minutes=15).values()) == [16, 24, 16, 32]


def test_an_unexplained_reset_is_warned_of_and_leaves_a_gap(site):
    receipt = site.send_load(hours_from(JUNE, 6), [5000, 5002, 5005, 1, 3, 6], readings="cumulative")
    assert (codes(receipt), hours(site, 5)) == ({"counter_reset"}, [2, 3, None, 2, 3])


def test_the_setting_does_not_apply_to_weather(api):
    receipt = api.create(readings="cumulative").send_weather(
        hours_from(JUNE, 3), {"stamps": "end"}, temperature=[1, 2, 3]
    )
    assert receipt["start"] == stamp(JUNE - HOUR)


def test_each_refusal_names_the_kind_that_reads_the_file(site):
    rows = "".join(f"2026-06-01 10:00:{second:02},{100 + second}\n" for second in range(0, 60, 10))
    for header, query, kind in [
        ("time,Register (MWh)", {}, "cumulative"),
        ("time,energy (MWh)", {}, "cumulative"),
        ("time,energy (MWh)", {"readings": "samples"}, "cumulative"),
        ("time,load", {"interval_minutes": 15}, "samples"),
        ("interval ending,load", {}, "samples"),
    ]:
        assert f"readings={kind}" in refused(site.post("/load", f"{header}\n{rows}", **query), 422, "invalid_readings")
        receipt = ok(site.post("/load", f"{header}\n{rows}", **query | {"readings": kind, "dry_run": True}))
        assert (receipt["found"], receipt["start"]) == (6, "2026-06-01T10:00:00Z")


def test_the_latest_sample_is_held_against_the_limit_at_once(api, clock):
    site, now = api.create(readings="samples", upper_limit=10), clock()
    site.send_load([now - 2000, now - 1000, now - 20], [5, 6, 12])
    [alert] = ok(api.get("/v1/alerts"))["alerts"]
    assert (alert["code"], alert["timestamp"]) == ("limit_exceeded", stamp(now - 20))
    site.send_load([now - 5], [6])
    assert ok(api.get("/v1/alerts"))["alerts"] == []


@pytest.mark.parametrize("kind", ["samples", "cumulative"])
def test_quarter_hours_are_forecast_as_they_are_from_means(api, clock, kind):
    times = np.arange(hours_before(clock(), 5 * 24)[0] // HOUR * HOUR, clock(), 900)
    load = np.round(town(times), 3)
    means, other = api.create("means"), api.create("other", readings=kind)
    means.send_load(times[:-1], load[:-1])
    other.send_load(times, load if kind == "samples" else 1000 + np.cumsum([0, *load[:-1]]) / 4)
    expected, made = (each.forecast(interval_minutes=15, hours=2) for each in (means, other))
    assert (made["origin"], codes(made)) == (expected["origin"], codes(expected))
    assert [point["load"] for point in made["points"]] == pytest.approx(
        [p["load"] for p in expected["points"]], rel=0.02
    )


def test_a_counter_that_shows_0_at_midnight_is_told_how_to_keep_its_last_hour(api):
    site = api.create(readings="cumulative", timezone="UTC")
    (warning,) = site.send_load(hours_from(JUNE + 21 * HOUR, 5), [2100, 2200, 2300, 0, 100])["warnings"]
    assert warning["code"] == "counter_reset"
    assert "send the count at 23:59" in warning["message"]
    assert hours(site, 25)[22:] == [100, None, 100]
    assert site.send_load([JUNE + DAY - 60, JUNE + DAY], [2359, 0])["warnings"] == []
    assert hours(site, 25)[22:] == pytest.approx([100, 60, 100])


def test_a_silent_historian_is_told_of_the_setting_that_allows_for_it(api, clock):
    site, times = api.create(readings="samples"), hours_before(clock() // HOUR * HOUR - 4 * HOUR, 48)
    site.send_load(times, town(times))
    (late,) = (warning for warning in site.forecast()["warnings"] if warning["code"] == "stale_load")
    assert "raise reading_delay_minutes" in late["message"]
    ok(api.patch(site.path, json={"reading_delay_minutes": 360}))
    assert "stale_load" not in codes(site.forecast())
