"""An upload of load is compared with the settings, the stored load and itself."""

import re

import numpy as np
import pytest

from tests.support.series import DAY, HOUR, hours_before, hours_from, stamp, town, utc
from tests.support.service import codes, ok

JUNE = utc("2026-06-01")


def doubt(receipt):
    return next((each["message"] for each in receipt["warnings"] if each["code"] == "unlike_history"), None)


def test_each_fault_is_named_in_a_dry_run_and_its_remedy_ends_the_warning(site):
    site.send_history(JUNE, days=21)
    day, quarters = hours_from(JUNE, 24), JUNE + 900 * np.arange(96)
    for times, load, words in [
        (day, 1000 * town(day), ("about 1000 times", "kW for MW")),
        (day[:1], town(day[:1]) / 1000, ("about 1/1000 of", "MW for kW")),
        (day[:3], -town(day[:3]), ("opposite in sign",)),
        (day, -1000 * town(day), ("opposite in sign", "1000 times")),
        (day, 40 * town(day), ("CT",)),
        (quarters, town(quarters) / 4, ("the energy of 15 minutes",)),
        (day, 50_000 + np.cumsum(town(day)), ("counter",)),
    ]:
        message = doubt(site.send_load(times, load, dry_run=True))
        assert all(word in message for word in words), message
        remedy = dict([re.search(r"(\w+)=(-?[\w.]*\w)", message).groups()])
        assert site.send_load(times, load, dry_run=True, **remedy)["warnings"] == []
    assert len(site.load()) == 21 * 24


def test_a_wrong_time_zone_is_found_by_the_daily_shape(site):
    site.send_history(JUNE, days=21)
    times = hours_from(JUNE, 48)
    rows = (f"{stamp(time + 9 * HOUR)[:-1]},{load}" for time, load in zip(times, town(times), strict=True))
    file = "\n".join(["time,load", *rows])
    message = doubt(ok(site.post("/load", file, dry_run=True)))
    assert "9 hours later" in message
    assert "UTC+09:00" in message
    assert ok(site.post("/load", file, timezone="UTC+09:00"))["warnings"] == []


def test_each_wrong_reading_of_a_feed_is_warned_of_and_its_correction_is_not(api, site):
    site.send_history(JUNE, days=21)
    for time in hours_from(JUNE, 3):
        body = {"readings": [{"substation_id": "town", "timestamp": stamp(time), "load": 8000}]}
        assert "1000 times" in doubt(ok(api.post("/v1/load", json=body))["results"][0])
    days = hours_from(JUNE, 72)
    assert doubt(site.send_load(days, 1000 * town(days)))
    assert site.send_load(days, town(days))["warnings"] == []


def test_a_history_sent_again_at_another_scale_gives_the_exact_factor(site):
    times = hours_before(JUNE, 72)
    site.send_load(times, town(times))
    assert site.send_load(times, town(times))["warnings"] == []
    assert "about 2 times the readings that it replaces" in doubt(site.send_load(times, 2 * town(times)))


def test_a_first_upload_is_compared_with_the_limit_and_with_itself(api):
    site, times = api.create(upper_limit=15), hours_before(JUNE, 30 * 24)
    load, odd = town(times), (times >= JUNE - 20 * DAY) & (times < JUNE - 17 * DAY)
    assert site.send_load(times, load, dry_run=True)["warnings"] == []
    assert "scale=0.001" in doubt(site.send_load(times, 1000 * load, dry_run=True))
    assert "scale=1000" in doubt(site.send_load(times, load / 1000, dry_run=True))
    for factor, words in (1000, "1000 times"), (0.001, "1/1000"), (-1, "opposite in sign"):
        message = doubt(site.send_load(times, np.where(odd, factor, 1) * load, dry_run=True))
        assert words in message
        assert f"{stamp(JUNE - 20 * DAY)} to {stamp(JUNE - 17 * DAY)}" in message


@pytest.mark.parametrize("factor", [1000, -1])
def test_correcting_a_first_upload_that_was_warned_of_gives_no_warning(api, factor):
    site, times = api.create(upper_limit=15), hours_before(JUNE, 72)
    assert site.send_load(times, factor * town(times))["warnings"]
    assert site.send_load(times, factor * town(times), scale=1 / factor)["warnings"] == []


def test_a_counter_that_comes_one_reading_at_a_time_is_warned_of_within_a_day(site):
    site.send_load(hours_from(JUNE, 12), 5000 + 10 * np.arange(12))
    assert codes(site.send_load([JUNE + 12 * HOUR], [5120])) == {"running_total"}


def test_a_dry_run_plots_the_upload_beside_the_stored_load(site):
    site.send_load(hours_from(JUNE, 3), [1, 2, 3])
    plot = site.send_load(hours_from(JUNE + 2 * HOUR, 2), [2.5, 2], dry_run=True)["plot"]
    series = [{"name": "load", "sent": [None, None, 2.5, 2], "stored": [1, 2, 3, None]}]
    assert plot == {"start": stamp(JUNE), "interval_minutes": 60, "series": series}
    long = site.send_load(hours_before(JUNE, 100 * 24), [2] * 2400, dry_run=True)["plot"]
    assert (long["interval_minutes"], long["series"][0]["stored"]) == (1440, [None] * 100 + [2])


@pytest.mark.parametrize(
    ("values", "unit", "warned"),
    [
        (np.arange(72) % 24 * 100, "MWh", True),
        (50_000 + 100 * np.arange(16), "MW", True),
        (np.linspace(6, 12, 14), "MW", False),
        (np.tile([0, 0, 5, 5, 5, 0], 20), "MWh", False),
    ],
    ids=["a daily counter", "a counter that claims to be power", "a long morning", "a pump"],
)
def test_only_a_counter_is_warned_of_as_a_running_total(site, values, unit, warned):
    assert ("running_total" in codes(site.send_load(hours_from(JUNE, len(values)), values, unit=unit))) == warned
