import json
import time

import numpy as np
import pytest

from tests.support.series import HOUR, hours_before, hours_from, stamp, utc
from tests.support.service import codes, ok, refused

pytestmark = pytest.mark.both_databases

JUNE = utc("2026-06-01")


def batch(*readings, **options):
    return {"readings": [{"timestamp": timestamp, "load": load} for timestamp, load in readings]} | options


@pytest.fixture
def server_in_tokyo(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "Asia/Tokyo")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("server_in_tokyo")
def test_one_instant_in_two_offsets_is_one_reading(site):
    ok(site.post("/load", batch(("2026-06-01T12:00+02:00", 4))))
    ok(site.post("/load", batch(("2026-06-01T10:00Z", 5))))
    assert site.load(raw=True) == {"2026-06-01T10:00:00Z": 5}


def test_a_bad_row_is_named_and_nothing_is_stored(site):
    cases = [
        ('"2026-06-01T11:00"', "4", "no UTC offset"),
        *(('"2026-06-01T11:00Z"', load, "not a finite number") for load in ("NaN", '"NaN"', "1e999", "true", "[4]")),
        ('"0001-01-01T00:00Z"', "4", "years"),
        ('"9999-12-31T23:00Z"', "4", "years"),
        ('"2026-06-17T10:00Z"', "4", "future"),
        ("1780000000", "4", "ISO 8601"),
    ]
    for timestamp, load, cause in cases:
        rows = f'{{"timestamp": "2026-06-01T10:00Z", "load": 4}}, {{"timestamp": {timestamp}, "load": {load}}}'
        response = site.post("/load", f'{{"readings": [{rows}]}}')
        detail = refused(response, 422, "invalid_readings")
        assert "Row 2" in detail
        assert cause in detail
        json.loads(response.text, parse_constant=pytest.fail)
    assert site.load() == {}


def test_a_batch_sent_again_changes_nothing_but_what_was_corrected(site):
    times = hours_from(JUNE, 3)
    receipt = site.send_load(times, [1, 2, 3])
    assert receipt.items() >= {"stored": 3, "start": stamp(JUNE), "end": stamp(JUNE + 3 * HOUR), "warnings": []}.items()
    assert site.send_load(times, [1, 2, 3])["changed"] == 0
    assert site.send_load(times, [1, 9, 3])["changed"] == 1
    assert list(site.load().values()) == [1, 9, 3]


def test_one_instant_with_two_values_names_both_rows(site):
    body = batch(("2026-06-01T10:00Z", 1), ("2026-06-01T11:00Z", 2), ("2026-06-01T12:00+02:00", 3))
    detail = refused(site.post("/load", body), 422, "invalid_readings").lower()
    assert "row 1" in detail
    assert "row 3" in detail


def test_a_missing_value_is_not_zero_and_erases_nothing(site):
    site.send_load(hours_from(JUNE, 2), [1, 2])
    receipt = ok(site.post("/load", batch((stamp(JUNE), None), (stamp(JUNE + 2 * HOUR), None))))
    assert (receipt["stored"], codes(receipt)) == (0, {"missing_values"})
    site.send_load(hours_from(JUNE, 4), [np.nan, np.nan, np.nan, 4])
    assert list(site.load().values()) == [1, 2, 4]


def test_hours_are_means_whatever_the_step_and_an_unfinished_one_is_held_back(site):
    site.send_load(hours_from(JUNE, 2), [1, 2])
    site.send_load(JUNE + 2 * HOUR + 900 * np.arange(4), [2, 3, 4, 5])
    site.send_load([JUNE + 3 * HOUR], [40])
    assert list(site.load().values()) == [1, 2, 3.5]
    site.send_load(JUNE + 3 * HOUR + 900 * np.arange(1, 3), [20, 10])
    assert list(site.load().values()) == [1, 2, 3.5]
    site.send_load([JUNE + 3 * HOUR + 2700], [10])
    assert list(site.load().values()) == [1, 2, 3.5, 20]


def test_a_new_reading_replaces_those_that_it_overlaps(site):
    site.send_load(JUNE + 900 * np.arange(8), [1] * 8)
    assert codes(ok(site.post("/load", batch((stamp(JUNE), 7), interval_minutes=60)))) == {"replaced_readings"}
    assert list(site.load(raw=True).values()) == [7, 1, 1, 1, 1]


def test_a_declared_step_that_contradicts_the_readings_is_refused(api):
    site = api.create(interval_minutes=30)
    body = batch((stamp(JUNE), 1), (stamp(JUNE + 900), 2))
    assert "interval_minutes" in refused(site.post("/load", body), 422, "invalid_readings")
    assert ok(site.post("/load", body, interval_minutes=15))["end"] == stamp(JUNE + 1800)


def test_a_file_is_known_by_its_bytes_raw_or_in_a_form(api, site):
    ok(api.post(f"{site.path}/load", files={"file": ("x.json", b"timestamp,load\n2026-06-01T00:00Z,1\n")}))
    body = json.dumps(batch(("2026-06-01T01:00Z", 2)))
    ok(api.post(f"{site.path}/load", content=body, headers={"Content-Type": "text/csv"}))
    assert list(site.load().values()) == [1, 2]


def test_100_000_rows_go_in_at_once_and_come_out_in_pages_or_as_csv(api, site):
    times = hours_before(JUNE, 100_000)
    assert site.send_load(times, np.arange(100_000))["stored"] == 100_000
    first = ok(site.get("/load"))
    second = ok(site.get("/load", cursor=first["next_cursor"], limit=2))
    assert [reading["load"] for reading in first["readings"] + second["readings"]] == list(range(10_002))
    lines = api.get(f"{site.path}/load", headers={"Accept": "text/csv"}).text.splitlines()
    assert (len(lines), lines[0]) == (100_001, "timestamp,load,flag")
    assert lines[-1] == "2026-05-31T23:00:00Z,99999.0,filled"  # no real load is a straight line


def test_a_range_holds_its_start_and_not_its_end(site):
    site.send_load(hours_from(JUNE, 5), [0, 1, 2, 3, 4])
    for raw in (False, True):
        assert list(site.load(start=stamp(JUNE + HOUR), end=stamp(JUNE + 3 * HOUR), raw=raw).values()) == [1, 2]


def test_its_own_csv_reads_back(api, site):
    site.send_load(JUNE + 900 * np.arange(8), np.arange(8) - 2.5)
    exported = api.get(f"{site.path}/load?raw=true", headers={"Accept": "text/csv"}).content
    copy = api.create("copy")
    ok(copy.post("/load", exported))
    assert copy.load(raw=True) == site.load(raw=True)


def test_a_stamp_that_is_a_little_late_costs_no_reading(api):
    site = api.create(interval_minutes=60)
    for start, load in [(JUNE + 30, 1), (JUNE + HOUR, 2), (JUNE + 3 * HOUR, 4), (JUNE + 2 * HOUR + 45, 3)]:
        assert site.send_load([start], [load])["warnings"] == []
    assert list(site.load().values()) == pytest.approx([1, 2, 3, 4], abs=0.02)
    assert site.send_load(JUNE + 4 * HOUR + np.array([0, 925, 1800]), [1, 1, 1], interval_minutes=15)["stored"] == 3


def test_quarter_hours_that_follow_hours_one_at_a_time_are_all_kept(site):
    site.send_load(hours_before(JUNE, 8), [1] * 8)
    for quarter, load in enumerate([4, 5, 6, 7]):
        site.send_load([JUNE + 900 * quarter], [load])
    assert site.load()[stamp(JUNE)] == 5.5


def test_readings_too_short_to_fill_their_hours_are_warned_of(api):
    site = api.create(interval_minutes=15)
    assert codes(site.send_load(hours_from(JUNE, 30), [1] * 30)) == {"incomplete_hours"}
    assert codes(site.send_load([JUNE + 30 * HOUR], [1])) == {"incomplete_hours"}
    assert codes(site.send_load(hours_from(JUNE, 31), [1] * 31, interval_minutes=60)) == {"replaced_readings"}
    assert len(site.load()) == 31


@pytest.mark.parametrize(
    ("load", "query", "warned"),
    [
        ([-2] * 48, {}, True),
        ([-2] * 48, {"dry_run": True}, True),
        ([-2, 0] * 24, {}, True),
        ([2] * 48, {"scale": -1}, True),
        ([-2] * 48, {"scale": -1}, False),
        ([-2] * 47, {}, False),
        ([-2] * 71 + [0.1], {}, False),
        ([0] * 48, {}, False),
    ],
)
def test_days_of_load_that_is_never_positive_are_warned_of(site, load, query, warned):
    receipt = site.send_load(hours_from(JUNE, len(load)), load, **query)
    assert codes(receipt) == ({"negative_load"} if warned else set())
