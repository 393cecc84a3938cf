import pytest

from tests.support.series import DAY, stamp, utc
from tests.support.service import ok, run_schedule

NOW = utc("2026-06-10 10:00")
HERE = {"latitude": 50.4, "longitude": -4.1, "weather_source": "open-meteo", "model": "seasonal-naive"}


@pytest.fixture
def settings(settings, own_server):
    return settings.model_copy(update=own_server)


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.slow
def test_weather_fetched_by_a_clock_that_was_ahead_is_replaced(api, context, provider, clock, fails):
    site = api.create(peak_model="seasonal-naive", **HERE).send_history(NOW, days=2)

    def coming():
        return ok(site.get("/weather", raw=True, start=stamp(NOW), end=stamp(NOW + 20 * DAY), limit=5000))["readings"]

    run_schedule(context)
    before, usual = coming(), provider.failure
    provider.failure = (lambda *_: (503, {"error": True, "reason": "Overloaded"})) if fails else usual
    clock.advance(3 * DAY)
    run_schedule(context)
    provider.failure = usual
    clock.advance(-3 * DAY + 60)
    run_schedule(context)
    assert (ok(site.get())["weather_fetched_at"], ok(site.get())["weather_error"]) == (stamp(clock()), None)
    issues = {each["issued_at"] for each in coming()}
    assert None not in issues, "no coming hour counts as observed"
    assert sorted(issues)[-2:] == [before[0]["issued_at"], stamp(clock())]
