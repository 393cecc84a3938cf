"""Load forecasts on weather forecasts that err."""

import numpy as np
import pytest

from app.services.history import retention
from tests.support.series import DAY, HOUR, air_conditioned, hours_before, stamp, temperature, utc, weather_issues
from tests.support.service import column, ok, widths

NOW = utc("2026-06-10 00:00")
PAST = hours_before(NOW, 40 * 24)


def fed(api, error, id="town"):
    site = api.create(id)
    site.send_load(PAST, air_conditioned(PAST))
    site.send_weather(PAST, temperature=temperature(PAST))
    site.train()
    for times, at, values in weather_issues(NOW - 24 * DAY, NOW, error)[::2]:
        site.send_weather(times, {"issued_at": stamp(at)}, temperature=values)
    return site


def wavering(size):
    return lambda times, age: size * (0.3 + age / 100) * np.sin(times / 30_000 + (times - age * HOUR) / 9_000)


@pytest.fixture(autouse=True)
def at_midnight(clock):
    clock.set(NOW + 60)


def test_a_biased_provider_gives_the_forecast_of_a_true_one_also_once_old_versions_are_thinned(api, context):
    true, biased = fed(api, lambda *_: 0.0, "true"), fed(api, lambda *_: 3.0, "biased")
    retention.prune(context, 2)
    assert len(ok(biased.get("/weather", raw=True))["readings"]) < len(ok(true.get("/weather", raw=True))["readings"])
    expected = column(true.forecast(hours=168), "load")
    assert column(biased.forecast(hours=168), "load") == pytest.approx(expected, rel=0.01)


def test_the_interval_is_as_wide_as_the_sites_own_weather_forecasts_deserve_also_once_they_are_thinned(api, context):
    good, poor = fed(api, wavering(0.2), "good"), fed(api, wavering(4), "poor")
    narrow, wide = (widths(site.forecast(origin="latest", hours=168)) for site in (good, poor))
    assert wide[96:].mean() > 2 * narrow[96:].mean()
    assert wide[0] < 1.3 * narrow[0]
    retention.prune(context, 2)
    assert widths(poor.forecast(origin="latest", hours=168)) == pytest.approx(wide, rel=0.25)


def test_a_replay_gives_what_was_served_live(api, clock):
    site = fed(api, wavering(2))
    live = site.forecast(hours=72)
    clock.advance(2 * DAY)
    since = hours_before(NOW + 2 * DAY, 48)
    site.send_load(since, air_conditioned(since))
    site.send_weather(since, temperature=temperature(since))
    site.send_weather(since, {"issued_at": stamp(NOW + HOUR)}, temperature=temperature(since) + 5)
    assert site.forecast(origin=stamp(NOW), hours=72)["points"] == live["points"]
