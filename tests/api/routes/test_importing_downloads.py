"""A downloaded load or weather file imports again to the same values. The series span a change of the clocks."""

import numpy as np
import pytest

from tests.support.series import HOUR, hours_before, rippled, stamp, steps_before, temperature, utc
from tests.support.service import codes, ok

END = utc("2025-10-27")
FILES = [{"format": format, "timezone": zone} for format in ("csv", "xlsx") for zone in ("UTC", "local")]


def readings(site, route, **query):
    return ok(site.get(route, **query))["readings"]


def alike(site, route, **query):
    """An import keeps ten decimals."""
    return [pytest.approx(each, abs=1e-9) for each in readings(site, route, **query)]


def copies_of(site, route, settings=None, **query):
    for number, file in enumerate(FILES):
        copy = site.api.create(f"copy-{number}", timezone=site.zone, **settings or {})
        receipt = ok(copy.post(route, site.get(route, **query, **file).content))
        assert codes(receipt) <= {"earlier_forecasts"}, receipt
        yield copy


@pytest.fixture
def site(api):
    return api.create(timezone="Europe/Amsterdam")


@pytest.mark.parametrize(("zone", "query"), [("Asia/Kathmandu", {}), ("Europe/Amsterdam", {"raw": True})])
def test_load(api, zone, query):
    site, times = api.create(timezone=zone), steps_before(END, 3)
    load = rippled(times) - 9
    load[40:64], load[100:110] = 1.5, np.nan  # a stuck meter, which is flagged, and a gap
    site.send_load(times, load)
    for copy in copies_of(site, "/load", **query):
        assert copy.load(**query) == site.load(**query)


def test_load_that_ends_within_the_repeated_hour(site):
    site.send_load(times := steps_before(END, 1), rippled(times))
    query = {"raw": True, "start": "2025-10-26T01:00:00Z", "end": "2025-10-26T02:00:00Z"}
    for copy in copies_of(site, "/load", **query):
        assert copy.load(raw=True) == site.load(**query)


def test_load_whose_meter_changed_its_step(site):
    for times in (hours_before(END - 48 * HOUR, 48), steps_before(END, 2)):
        site.send_load(times, rippled(times))
    for copy in copies_of(site, "/load", raw=True):
        assert readings(copy, "/load", raw=True) == readings(site, "/load", raw=True)


@pytest.mark.parametrize("kind", ["samples", "cumulative"])
def test_samples_and_counters(site, kind):
    times = steps_before(END, 2)
    times = times + (times % 7 * 13 if kind == "samples" else 0)
    site.send_load(times, rippled(times) if kind == "samples" else np.cumsum(rippled(times)) / 4, readings=kind)
    for copy in copies_of(site, "/load", {"readings": kind}, raw=True):
        assert copy.load() == pytest.approx(site.load())


def weather_at(times):
    warmth = temperature(times)
    sun = np.maximum(0, 400 * np.sin(2 * np.pi * (times / 86400 - 0.25)))
    others = {"wind_speed": warmth / 5, "humidity": 2 * warmth, "pressure": 990 + warmth, "precipitation": warmth % 1}
    return {"temperature": warmth, "dew_point": warmth - 12, "irradiance": sun} | others


@pytest.mark.parametrize("query", [{}, {"raw": True}])
def test_weather(site, query):
    site.send_weather(times := steps_before(END, 3, minutes=30), **weather_at(times))
    for copy in copies_of(site, "/weather", **query):
        assert readings(copy, "/weather", **query) == alike(site, "/weather", **query)


@pytest.mark.parametrize("query", [{}, {"raw": True}])
def test_weather_with_forecasts(site, clock, query):
    clock.set(END)
    site.send_weather(past := hours_before(END, 72), temperature=temperature(past))
    for issued_at, error in ((END - 23 * HOUR, 2), (END, 1)):
        coming = issued_at + HOUR * np.arange(48)
        site.send_weather(coming, {"issued_at": stamp(issued_at)}, temperature=temperature(coming) + error)
    for copy in copies_of(site, "/weather", **query):
        assert readings(copy, "/weather", **query) == alike(site, "/weather", **query)
