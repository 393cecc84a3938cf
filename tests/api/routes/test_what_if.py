"""What the load would be in colder or warmer weather."""

import numpy as np
import pytest

from tests.support.series import HOUR, hours_before, hours_from, rippled, stamp, steps_before, temperature, utc
from tests.support.service import codes, column, ok, refused

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 35 * 24), hours_from(NOW, 7 * 24)
PER_DEGREE = 0.3


@pytest.fixture
def cooled(site):
    """Its load rises by PER_DEGREE with each degree, and is read every quarter of an hour until 10:15."""
    times = steps_before(NOW + 900, days=35)
    site.send_load(times, rippled(times, ripple=0) + PER_DEGREE * temperature(times // HOUR * HOUR))
    site.send_weather(PAST, temperature=temperature(PAST))
    site.train()
    return site


def with_forecast(site):
    site.send_weather(COMING, {"issued_at": stamp(NOW - HOUR)}, temperature=temperature(COMING))
    return site


def effect(site, offset, route="/forecast", **query):
    supposed, real = (ok(site.get(route, temperature_offset=each, **query)) for each in (offset, 0))
    assert (supposed["temperature_offset"], supposed["id"]) == (offset, None)
    assert "temperature_offset" not in real
    return (column(supposed, "load") - column(real, "load")).mean()


def test_the_load_moves_as_it_does_with_real_weather_on_every_route_and_at_every_step(cooled):
    site, expected = with_forecast(cooled), pytest.approx(-5 * PER_DEGREE, rel=0.25)
    assert effect(site, -5, hours=72) == expected
    assert effect(site, -5, interval_minutes=15) == expected
    next_hour = effect(site, -5, "/forecast/next-hour")
    assert next_hour < -2 * PER_DEGREE
    assert effect(site, -5, "/forecast/next-hour", interval_minutes=15) == pytest.approx(next_hour, rel=0.1)
    assert effect(site, -5, "/forecast/day", date="2026-06-11") == expected
    assert -effect(site, 5, origin="latest") == expected
    supposed, real = (ok(site.get("/peaks", temperature_offset=each)) for each in (-5, 0))
    assert (
        np.array([a["peak"] - b["peak"] for a, b in zip(supposed["days"], real["days"], strict=True)])[1:] == expected
    )
    assert supposed["temperature_offset"] == -5
    fleet = ok(site.api.get("/v1/forecasts", params={"temperature_offset": -5}))["forecasts"]
    assert fleet[0]["points"] == site.forecast(temperature_offset=-5)["points"]
    for route in ("/forecast", "/peaks"):
        answer = site.api.get(f"{site.path}{route}?temperature_offset=-5", headers={"Accept": "text/csv"})
        assert [line.split(",")[-1] for line in answer.text.splitlines()[:2]] == ["temperature_offset", "-5.0"]


def test_typical_weather_is_moved_too(cooled):
    assert "missing_weather" in codes(cooled.forecast(temperature_offset=-5))
    assert effect(cooled, -5) == pytest.approx(-5 * PER_DEGREE, rel=0.25)


def test_a_what_if_stores_nothing_and_leaves_the_real_forecast_alone(cooled):
    site = with_forecast(cooled)
    supposed = [site.forecast(temperature_offset=10, interval_minutes=each)["points"] for each in (60, 15)]
    assert ok(site.get("/forecasts"))["forecasts"] == []
    real = [site.forecast(interval_minutes=each)["points"] for each in (60, 15)]
    assert all(a[0]["load"] > b[0]["load"] + 1 for a, b in zip(supposed, real, strict=True))
    assert site.forecast(temperature_offset=10, interval_minutes=15, level=0.95)["points"] == supposed[1]
    assert site.forecast(temperature_offset=0) == site.forecast()


@pytest.mark.parametrize("model", ["gp", "seasonal-naive"])
def test_a_forecast_that_uses_no_temperature_says_so(api, model):
    site = api.create(model=model, peak_model=model).send_history(NOW, days=15)
    if model != "gp":
        site.send_weather(PAST, temperature=temperature(PAST))
    site.train()
    for route in ("/forecast", "/peaks"):
        assert "no_temperature" in codes(ok(site.get(route, temperature_offset=-5)))
        assert "no_temperature" not in codes(ok(site.get(route)))


@pytest.mark.parametrize("offset", ["-31", "273", "nan", "inf", "cold"])
def test_a_silly_offset_is_refused(site, offset):
    for route in ("/forecast", "/peaks"):
        assert "temperature_offset" in refused(site.get(route, temperature_offset=offset), 422, "invalid_request")
