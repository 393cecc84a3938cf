"""Drivers: sending them, reading them back, and what they do to a forecast."""

import csv
from urllib.parse import quote

import numpy as np
import pytest

from app.api.routes.fleet import CURRENT_COLUMNS
from app.api.routes.forecast_schemas import PartsOut, View
from app.api.routes.forecasts import ISSUED_COLUMNS
from app.domain.driver import MOST_DRIVERS, check_name
from app.services.history import retention
from app.services.network import keys
from tests.support.series import (
    DAY,
    HOUR,
    csv_of,
    hours_before,
    hours_from,
    noise,
    rippled,
    stamp,
    steps_before,
    town,
    utc,
    works,
)
from tests.support.service import Api, codes, column, ok, refused

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 30 * 24), hours_from(NOW, 72)
BOTH = np.r_[PAST, COMING]
ADDED = 3


def send(site, times, values, name="works", **query):
    return ok(site.post(f"/drivers/{quote(name)}", csv_of(times, value=values), **query))


def read_back(site, name="works", **query):
    return [(each["timestamp"], each["value"]) for each in ok(site.get(f"/drivers/{name}", **query))["readings"]]


def part(forecast, name="works"):
    return np.array([point["parts"][name] for point in forecast["points"]])


def adds_up(forecast):
    return [sum(point["parts"].values()) for point in forecast["points"]] == pytest.approx(column(forecast, "load"))


def statuses(site):
    return {each["name"]: each["status"] for each in ok(site.get("/drivers"))["drivers"]}


def with_works(site, name="works", known=BOTH):
    send(site, known, works(known), name)
    site.send_load(PAST, town(PAST) + ADDED * works(PAST))
    site.train()
    return site


@pytest.mark.both_databases
def test_a_schedule_is_learnt_and_shown_by_name_in_parts_that_add_up(site):
    forecast = with_works(site, "=Öl & <b>works").forecast(hours=72, explain=True)
    assert column(forecast, "load") == pytest.approx(town(COMING, scatter=0) + ADDED * works(COMING), rel=0.04)
    assert part(forecast, "=Öl & <b>works") == pytest.approx(ADDED * works(COMING), abs=0.2)
    assert adds_up(forecast)
    assert (forecast["status"], statuses(site)) == ("ok", {"=Öl & <b>works": "used"})
    assert ok(site.get(f"/forecasts/{forecast['id']}", hours=72, explain=True)) == forecast
    for route, heading in (("/forecast", "'=Öl & <b>works"), ("/forecasts", "drivers")):
        rows = list(csv.DictReader(site.get(route, hours=72, explain=True, format="csv").text.splitlines()))
        assert [float(row[heading]) for row in rows[-72:]] == part(forecast, "=Öl & <b>works").tolist()


def test_a_schedule_moves_the_forecast_at_the_meters_step_and_the_peaks(site):
    times = steps_before(NOW, days=30)
    site.send_load(times, rippled(times, ripple=0) + ADDED * works(times))
    send(site, BOTH, np.r_[works(PAST), np.zeros(72)])
    site.train()
    idle, idle_peak = site.forecast(interval_minutes=15), ok(site.get("/peaks", days=2))["days"][1]["peak"]
    send(site, COMING, np.ones(72))
    busy, busy_peak = (
        site.forecast(interval_minutes=15, explain=True),
        ok(site.get("/peaks", days=2))["days"][1]["peak"],
    )
    assert (column(busy, "load") - column(idle, "load")) == pytest.approx(ADDED, rel=0.05)
    assert busy_peak - idle_peak == pytest.approx(ADDED, rel=0.15)
    assert adds_up(busy)
    assert "missing_driver" in codes(ok(site.get("/peaks", days=5)))


@pytest.mark.parametrize("factor", [0, 4])
def test_planned_works_are_not_taken_for_a_fault_but_an_unplanned_outage_still_is(site, factor):
    send(site, BOTH, works(BOTH))
    load = town(PAST) * np.where(works(PAST), factor, 1)
    unplanned = np.flatnonzero((works(PAST) == 0) & (PAST // HOUR % 6 == 2))[-1]
    load[unplanned : unplanned + 2] = 0 if factor else load[unplanned]
    site.send_load(PAST, load)
    site.train()
    flagged = [each["timestamp"] for each in ok(site.get("/load"))["readings"] if each["flag"]]
    assert flagged == ([stamp(time) for time in PAST[unplanned : unplanned + 2]] if factor else [])
    expected = town(COMING, scatter=0) * np.where(works(COMING), factor, 1)
    assert np.abs(column(site.forecast(hours=72), "load") - expected).mean() < 0.05 * expected.mean()


def test_a_new_substation_that_borrows_gets_its_own_drivers_in_full_and_none_of_its_lenders(api):
    lender, new, recent = api.create("lender"), api.create("new"), PAST[-16 * 24 :]
    send(lender, PAST, noise(PAST, seed=5), "secret")
    lender.send_history(NOW, days=30).train()
    send(new, BOTH, works(BOTH))
    new.send_load(recent, town(recent) + ADDED * works(recent))
    new.train()
    forecast = new.forecast(hours=72, explain=True)
    assert codes(forecast) == {"borrowed"}
    assert column(forecast, "load") == pytest.approx(town(COMING, scatter=0) + ADDED * works(COMING), rel=0.05)
    assert "secret" not in str(forecast)


def test_useless_drivers_leave_the_forecast_as_it_is_without_them(api):
    plain, driven = api.create("plain"), api.create("driven")
    useless = {"noise": noise(BOTH, seed=5), "constant": np.full(len(BOTH), 0.1), "walk": noise(BOTH, seed=6).cumsum()}
    for name, values in useless.items():
        send(driven, BOTH, values, name)
    for site in (plain, driven):
        site.send_history(NOW, days=30).train()
    assert driven.forecast()["points"] == plain.forecast()["points"]
    assert statuses(driven) == dict.fromkeys(useless, "useless")
    assert not part(driven.forecast(explain=True), "walk").any()


def test_only_the_hours_that_lack_a_driver_are_warned_of_and_their_interval_holds_either_outcome(site):
    with_works(site, known=BOTH[:-60])
    assert site.forecast(hours=12)["status"] == "ok"
    forecast = site.forecast(hours=48)
    (warning,) = forecast["warnings"]
    assert warning["code"] == "missing_driver"
    assert f"'works' is missing for 36 hours of the forecast, from {stamp(COMING[12])}" in warning["message"]
    width = column(forecast, "upper") - column(forecast, "lower")
    assert width[:12].mean() < ADDED / 2 < ADDED < width[24:].mean()
    assert ok(site.api.get("/v1/fleet"))["substations"][0]["status"] == "degraded"
    send(site, COMING, works(COMING))
    assert site.forecast(hours=48)["status"] == "ok"


def test_a_replay_sees_only_what_had_been_issued_by_its_origin(site, clock):
    with_works(site, known=PAST)
    clock.advance(5 * DAY)
    send(site, COMING[:12], np.ones(12), issued_at=stamp(NOW - HOUR))
    before = site.forecast(origin=stamp(NOW), explain=True)
    send(site, COMING, np.zeros(72), issued_at=stamp(NOW + 60))
    send(site, COMING, np.zeros(72), issued_at=stamp(NOW + 4 * DAY))
    after = site.forecast(origin=stamp(NOW), explain=True)
    assert after["points"] == before["points"]
    assert part(after)[:12] == pytest.approx(ADDED, abs=0.2)
    assert "missing_driver" in codes(after)
    send(site, COMING, np.zeros(72))  # history stands in only where nothing had been issued
    assert part(site.forecast(origin=stamp(NOW), explain=True)) == pytest.approx([ADDED] * 12 + [0] * 12, abs=0.2)


def test_a_backtest_gains_from_a_schedule_only_if_it_was_issued_in_time(api):
    errors = {}
    for id, issued_at in (("early", PAST[-100]), ("late", NOW)):
        site = api.create(id)
        site.send_load(PAST, town(PAST) + ADDED * works(PAST))
        send(site, PAST[:-82], works(PAST[:-82]))
        send(site, PAST[-82:], works(PAST[-82:]), issued_at=stamp(issued_at))
        job = ok(site.post("/backtests", {"models": ["gp"], "start": stamp(PAST[-82])}, wait=True))
        errors[id] = job["result"]["scores"][0]["mae"]
    assert errors["early"] < errors["late"] / 2


@pytest.mark.both_databases
def test_a_deleted_driver_leaves_the_model_at_its_next_training_and_a_deleted_substation_takes_its_own_along(api):
    site = with_works(api.create())
    assert ok(api.delete(f"{site.path}/drivers/works", params={"start": stamp(NOW)})) == {"deleted": 72}
    assert "missing_driver" in codes(site.forecast())
    assert ok(api.delete(f"{site.path}/drivers/works")) == {"deleted": len(PAST)}
    assert "no driver 'works'" in refused(site.get("/drivers/works"), 404, "unknown_driver")
    assert site.train()["status"] == "accepted"
    forecast = site.forecast(explain=True)
    assert (list(forecast["points"][0]["parts"]), codes(forecast) & {"missing_driver"}) == (
        [*PartsOut.model_fields],
        set(),
    )
    send(site, PAST, works(PAST))
    assert api.delete(site.path).is_success
    assert statuses(api.create()) == {}


@pytest.mark.both_databases
def test_the_newest_version_is_read_back_and_sending_it_again_changes_nothing(site, clock):
    times = hours_from(NOW - HOUR, 3)
    body = {"readings": [{"timestamp": stamp(time), "value": 41.5} for time in times]}
    assert ok(site.post("/drivers/works", body, dry_run=True))["stored"] == len(statuses(site)) == 0
    assert ok(site.post("/drivers/works", body))["changed"] == 3
    clock.advance(60)
    assert ok(site.post("/drivers/works", body))["changed"] == 0
    assert send(site, times[2] + np.array([0, 900]), [1, 2])["changed"] == 2
    expected = [(NOW - HOUR, 41.5), (NOW, 41.5), (times[2], 1), (times[2] + 900, 2), (times[2] + 1800, 41.5)]
    assert read_back(site) == [(stamp(time), value) for time, value in expected]
    first = ok(site.get("/drivers/works", raw=True, limit=3))
    assert read_back(site, raw=True, cursor=first["next_cursor"]) == [(stamp(times[2]), 1), (stamp(times[2] + 900), 2)]
    assert statuses(site) == {"works": "not_learnt"}


@pytest.mark.parametrize(
    ("file", "hourly"),
    [
        ("Time;Works\n01.06.2026 00:00;1,5\n01.06.2026 01:00;2\n01.06.2026 03:00;3", [1.5, 2, None, 3]),
        ("time,status\n2026-06-01 00:00,1\n2026-06-01 03:00,0\n2026-06-01 05:00,2", [1, 1, 1, 0, 0, 2]),
        ("date,tonnes\n2026-06-01,5\n2026-06-02,\n2026-06-03,7", [5] * 24 + [None] * 24 + [7] * 24),
        ("time,load,works\n2026-06-01 00:00,9,1\n2026-06-01 01:00,8,0", [1, 0]),
        ("Time;Price\n01.06.2026 00:00;41,50 €\n01.06.2026 01:00;-€3,20", [41.5, -3.2]),
    ],
    ids=["a gap stays a gap", "changes hold", "days", "the column of its name", "currency signs"],
)
def test_a_file_is_read_as_its_author_means_it(site, file, hourly):
    ok(site.post("/drivers/works", file, date_order="dmy" if ";" in file else "ymd"))
    times = hours_from(utc("2026-06-01 00:00"), len(hourly))
    assert read_back(site) == [(stamp(time), x) for time, x in zip(times, hourly, strict=True) if x is not None]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("time,a,b\n2026-06-01 00:00,1,2", "Set column"),
        ("time,works\n2026-06-01 00:00,yes\n2026-06-01 01:00,no", "1 for on"),
        ("time,works\n2026-06-01 00:00,1e38", "impossibly large"),
        ("time,works\n2026-06-01 00:00,1\n2026-06-01 00:00,2", "both for"),
        ("time,works\n2006-06-01 00:00,1\n2026-06-01 00:00,2", "over a year"),
        ("start,end,works\n2026-06-01 08:00,2026-06-01 16:00,1\n2026-06-04 06:00,2026-06-04 09:00,1", "each change"),
        ('{"readings": [{"timestamp": "2026-06-01T00:00Z", "value": null}]}', "Every value"),
        ('{"readings": [{"timestamp": "2026-06-01T00:00Z", "value": 1}], "issued_at": "2027-01-01T00:00Z"}', "future"),
    ],
)
def test_a_faulty_upload_stores_nothing(site, file, cause):
    options = {"time_column": "start"} if file.startswith("start") else {}
    assert cause in refused(site.post("/drivers/works", file, **options), 422, "invalid_readings")
    assert statuses(site) == {}


def test_a_schedule_without_its_idle_hours_is_warned_of(site):
    assert "constant_values" in codes(send(site, PAST[works(PAST) > 0], works(PAST)[works(PAST) > 0]))


def test_no_name_can_collide_with_a_part_or_a_column(site):
    columns = View(quantiles=(0.1, 1e-05), explain=True).columns(900, temperature_offset=-5)
    for name in (*columns, *ISSUED_COLUMNS, *CURRENT_COLUMNS, "Temperature", " x", "a\tb", "a\\b", "x" * 65):
        assert "name: " in refused(
            site.post(f"/drivers/{quote(name)}", csv_of(PAST, value=PAST)), 422, "invalid_request"
        )
    assert [check_name(name) for name in ("Q1", "e\u0301te\u0301")] == ["Q1", "été"]


def test_a_substation_takes_only_so_many_drivers(site):
    for number in range(MOST_DRIVERS):
        send(site, PAST[:1], [1], f"d{number}")
    assert "Delete one" in refused(site.post("/drivers/more", csv_of(PAST[:1], value=[1])), 422, "invalid_request")
    assert send(site, PAST[:1], [2], "d0")["changed"] == 1


def test_old_issues_are_thinned_as_those_of_weather_are(site, context):
    hour = NOW - 20 * DAY
    for hours_ahead in (96, 72, 30, 12, 2):
        send(site, [hour], [hours_ahead], issued_at=stamp(hour - hours_ahead * HOUR))
    send(site, [hour], [0])
    retention.prune(context, 1)
    assert [value for _, value in read_back(site, raw=True)] == [0, 96, 30, 2]


def test_a_group_refuses_a_driver_and_shows_those_of_its_members(api):
    member = with_works(api.create("a"), known=BOTH[:-60])
    api.create("b").send_history(NOW, days=15).train()
    group = api.create("both", unit="kW", members=["b", "a"])
    detail = refused(group.post("/drivers/works", csv_of(PAST, value=works(PAST))), 409, "is_a_group")
    assert "Send the driver to its members: 'b' and 'a'" in detail
    forecast = group.forecast(explain=True)
    assert part(forecast) == pytest.approx(1000 * part(member.forecast(explain=True)), rel=1e-4)
    assert adds_up(forecast)
    assert "The driver 'works' of 'a' is missing for 12 hours" in forecast["warnings"][-1]["message"]


def test_a_limited_key_reaches_only_its_own_substations_drivers(api, context):
    mine, other = api.create("mine"), api.create("other")
    send(other, PAST, works(PAST), "secret")
    _, secret = keys.add(context, "mine only", "write", ["mine"])
    with Api(str(api.base_url), secret) as limited:
        assert ok(limited.get(f"{mine.path}/drivers"))["drivers"] == []
        assert limited.get(f"{mine.path}/drivers/secret").status_code == 404
        for method, route in (("GET", ""), ("GET", "/secret"), ("POST", "/secret"), ("DELETE", "/secret")):
            refused(limited.request(method, f"{other.path}/drivers{route}"), 403, "forbidden")
