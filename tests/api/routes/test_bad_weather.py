"""What a user is told of faulty or stopped weather, and what becomes of the forecast."""

import re

import numpy as np
import pytest

from app.domain.weather import VARIABLES
from tests.support.series import DAY, HOUR, hours_before, hours_from, stamp, temperature, town, utc
from tests.support.service import codes, column, ok, widths
from tests.support.weather_faults import WEATHER_FAULTS, accumulated, running_mean, sunshine

NOW = utc("2026-06-10 00:00")
PAST, COMING = hours_before(NOW, 20 * 24), hours_from(NOW, 48)
ALL = np.r_[PAST, COMING]


def cold(times):
    return temperature(times) - 22


def heated(times):
    return town(times) + 0.3 * (15 - cold(times)) - 0.003 * sunshine(times)


def fed(api, id="town", **settings):
    site = api.create(id, **settings)
    site.send_load(PAST, heated(PAST))
    site.send_weather(PAST, temperature=cold(PAST), irradiance=sunshine(PAST))
    return site


def said(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


def alerts(api):
    return {alert["code"]: alert["message"] for alert in ok(api.get("/v1/alerts"))["alerts"]}


def error(forecast, times=COMING[:24]):
    return np.abs(column(forecast, "load") - heated(times)).mean()


@pytest.fixture(autouse=True)
def at_midnight(clock):
    clock.set(NOW + 60)


@pytest.mark.parametrize(
    ("variable", "values", "query", "unit"),
    [
        ("temperature", cold(COMING) * 1.8 + 32, {}, "°F"),
        ("temperature", cold(COMING), {"unit": "°F"}, "°C"),
        ("irradiance", sunshine(COMING) / 1000, {}, "kW/m²"),
    ],
)
def test_an_upload_in_another_unit_is_told_the_unit_that_makes_it_fit(api, variable, values, query, unit):
    site = fed(api)
    dry, stored = (site.send_weather(COMING, query | {"dry_run": dry}, **{variable: values}) for dry in (True, False))
    assert dry["warnings"] == stored["warnings"]
    assert re.findall(r"unit=(\S+)\.", said(stored, "unlike_history")) == [unit]
    assert codes(site.send_weather(COMING, {"unit": unit}, **{variable: values})) == set()


def test_a_forecast_in_celsius_after_a_history_in_fahrenheit_names_the_history(site):
    site.send_weather(PAST, temperature=cold(PAST) * 1.8 + 32)
    receipt = site.send_weather(COMING, temperature=cold(COMING))
    assert "other values may be in °F" in said(receipt, "unlike_history")
    assert codes(site.send_weather(PAST, {"unit": "°F"}, temperature=cold(PAST) * 1.8 + 32)) == set()
    assert codes(site.send_weather(COMING, temperature=cold(COMING))) == set()


def test_a_forecast_with_no_recent_weather_is_compared_with_the_same_season_last_year(site):
    site.send_weather(PAST - 355 * DAY, temperature=cold(PAST))
    assert codes(site.send_weather(COMING, {"dry_run": True}, temperature=cold(COMING) + 12)) == set()
    assert "°F" in said(site.send_weather(COMING, temperature=cold(COMING) * 1.8 + 32), "unlike_history")


def test_a_long_upload_that_outweighs_the_stored_weather_is_told_so(site):
    site.send_weather(PAST[:100], temperature=cold(PAST[:100]))
    assert "°F" in said(site.send_weather(PAST[100:], temperature=cold(PAST[100:]) * 1.8 + 32), "unlike_history")


def test_an_upload_of_sunshine_is_told_what_it_looks_like(api):
    site = fed(api)
    looks = {
        "running or daily mean": running_mean(None, COMING, sunshine(COMING), NOW),
        "running total": accumulated(None, COMING, sunshine(COMING), NOW) / 2,
        "5 hours late": sunshine(COMING - 5 * HOUR),
        "3 hours early": sunshine(COMING + 3 * HOUR),
    }
    for words, values in looks.items():
        assert words in said(site.send_weather(COMING, {"dry_run": True}, irradiance=values), "unlike_history")


def test_a_first_history_of_sunshine_is_compared_with_the_coordinates(api):
    here, there = (api.create(id, latitude=48, longitude=east) for id, east in (("here", 0), ("there", 120)))
    assert codes(here.send_weather(PAST, irradiance=sunshine(PAST))) == set()
    assert "longitude" in said(there.send_weather(PAST, irradiance=sunshine(PAST)), "unlike_history")


@pytest.mark.parametrize("model", ["gp", pytest.param("mlr", marks=pytest.mark.slow)])
def test_a_forecast_in_fahrenheit_gives_way_to_the_one_before_with_a_warning_and_an_alert(api, clock, model):
    site = fed(api, model=model)
    site.train()
    site.send_weather(COMING, {"issued_at": stamp(NOW - HOUR)}, temperature=cold(COMING), irradiance=sunshine(COMING))
    sound = site.forecast()
    site.send_weather(COMING, {"issued_at": stamp(NOW)}, temperature=cold(COMING) * 1.8 + 32)
    live, peaks = site.forecast(), ok(site.get("/peaks", days=1))
    assert codes(live) == codes(peaks) == codes(sound) | {"bad_weather"}
    assert live["points"] == sound["points"]
    assert "unit=°F" in alerts(api)["bad_weather"]

    site.send_weather(COMING, {"unit": "°F"}, temperature=cold(COMING) * 1.8 + 32)
    assert "bad_weather" not in codes(site.forecast()) | set(alerts(api))
    clock.advance(2 * HOUR)
    replayed = site.forecast(origin=stamp(NOW))
    assert (replayed["points"], replayed["warnings"]) == (live["points"], live["warnings"])


def test_weather_that_the_model_does_not_use_cannot_degrade_its_forecast(api):
    site = fed(api, model="seasonal-naive")
    site.train()
    site.send_weather(COMING, temperature=cold(COMING) * 1.8 + 32)
    assert site.forecast()["status"] == "ok"


@pytest.mark.slow
def test_a_random_fault_of_the_weather_never_gives_a_wrong_forecast_that_is_ok(api):
    site, sound = fed(api), {"temperature": cold(ALL), "irradiance": sunshine(ALL)}
    site.train()

    def forecast_with(weather):
        site.send_weather(PAST[-72:], **{name: values[-120:-48] for name, values in weather.items()})
        site.send_weather(COMING, {"issued_at": stamp(NOW)}, **{name: values[-48:] for name, values in weather.items()})
        return site.forecast()

    clean = forecast_with(sound)
    assert clean["status"] == "ok"
    faults = [(name, each) for name in sound for each in WEATHER_FAULTS[name]]
    for seed, (name, fault) in enumerate(faults):
        spoilt = np.minimum(fault(np.random.default_rng(seed), ALL, sound[name], NOW), VARIABLES[name].highest)
        forecast = forecast_with(sound | {name: spoilt})
        assert "bad_weather" in codes(forecast) or error(forecast) < 1.5 * error(clean), fault.__name__


@pytest.mark.slow
@pytest.mark.parametrize("going_on", [(), ("irradiance",)])
def test_weather_that_stops_raises_an_alert_and_is_done_without_until_it_returns(api, clock, going_on):
    site, never = fed(api), api.create("never")
    never.send_load(PAST, heated(PAST))
    site.train()

    def pass_days(days, *sites):
        clock.advance(days * DAY)
        times = hours_from(NOW, (clock() - NOW) // HOUR)
        for each in sites:
            each.send_load(times, heated(times))
            if going_on:
                each.send_weather(np.r_[PAST, times], irradiance=sunshine(np.r_[PAST, times]))
                each.send_weather(
                    hours_from(times[-1] + HOUR, 48), irradiance=sunshine(hours_from(times[-1] + HOUR, 48))
                )

    pass_days(3, site)
    assert "missing_weather" in codes(site.forecast())
    assert ("irradiance" in alerts(api)["stale_weather"]) != bool(going_on)

    pass_days(8, site, never)
    site.train()
    never.train()
    without, reference = site.forecast(), never.forecast()
    assert (without["status"], without["warnings"]) == ("ok", [])
    assert column(without, "load") == pytest.approx(column(reference, "load"), rel=0.01)
    assert widths(without) == pytest.approx(widths(reference), rel=0.05)
    assert "stale_weather" in alerts(api)

    back = hours_from(NOW + 11 * DAY, 72)
    site.send_weather(back, temperature=cold(back), irradiance=sunshine(back))
    assert "stale_weather" not in alerts(api)
    pass_days(1, site)
    site.train()
    assert site.forecast()["status"] == "ok"
    assert error(site.forecast(), back[24:48]) < 0.6 * error(without, back[:24])
