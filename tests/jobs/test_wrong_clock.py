"""The clock is wrong for one round of the scheduler, and is then set right."""

import numpy as np
import pytest

from app.jobs import lifecycle
from tests.support.series import DAY, HOUR, hours_before, stamp, town, utc
from tests.support.service import metrics_of, ok, run_schedule

NOW = utc("2026-06-10 10:00")
YEAR = 366 * DAY
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}


@pytest.fixture
def changes():
    return {"keep_forecast_days": 30}


@pytest.fixture
def site(api, context, clock):
    """It has had a forecast in each of the last five hours, and is likely to exceed its limit."""
    site = api.create(upper_limit=11, **SIMPLE).send_history(NOW - 4 * HOUR, days=3)
    for hour in range(NOW - 4 * HOUR, NOW + 1, HOUR):
        clock.set(hour + 60)
        site.send_load([hour - HOUR], town([hour - HOUR]))
        run_schedule(context)
    return site


def go_wrong(context, by, meanwhile=lambda: None):
    context.clock.advance(by)
    meanwhile()
    run_schedule(context)
    context.clock.advance(-by)


def issued(site):
    return ok(site.get("/forecasts", start=stamp(NOW - 2 * YEAR), end=stamp(NOW + 2 * YEAR)))["forecasts"]


def alerts_of(api):
    return [each["code"] for each in ok(api.get("/v1/alerts"))["alerts"] if each["substation_id"]]


@pytest.mark.parametrize(
    ("backend", "by"),
    [
        ("sqlite", 3 * DAY),
        pytest.param("postgresql", 3 * DAY, marks=pytest.mark.slow),
        *(pytest.param("sqlite", by, marks=pytest.mark.slow) for by in (YEAR, -3 * HOUR, -2 * DAY, -YEAR)),
    ],
)
def test_all_is_normal_after_one_round_and_nothing_is_lost(api, site, context, clock, by):
    before, model = issued(site), site.forecast()["model"]
    go_wrong(context, by)
    run_schedule(context)
    metrics = metrics_of(api)
    assert metrics['feedercast_forecast_age_seconds{substation_id="town"}'] == 60
    assert metrics['feedercast_model_age_seconds{substation_id="town"}'] >= 0
    assert all(each in issued(site) for each in before)
    assert issued(site)[-1]["origin"] == stamp(NOW)
    assert alerts_of(api) == ["over_limit"]
    assert site.forecast()["model"]["trained_until"] >= model["trained_until"]
    clock.advance(DAY)
    run_schedule(context)
    assert ok(site.get())["trained_at"] == stamp(clock())


@pytest.mark.slow
def test_alerts_do_not_wait_for_the_scheduler(api, site, context):
    go_wrong(context, 3 * DAY)
    assert alerts_of(api) == ["over_limit"]
    assert ok(api.get("/v1/fleet"))["substations"][0]["origin"] == stamp(NOW)


@pytest.mark.slow
def test_while_the_clock_is_behind_it_says_so_and_does_not_forecast_the_past_again(api, site, context, clock):
    before = issued(site)
    clock.advance(-3 * HOUR)
    run_schedule(context)
    assert alerts_of(api) == ["over_limit", "wrong_clock"]
    assert issued(site) == before


@pytest.mark.slow
def test_a_weather_forecast_sent_at_the_wrong_time_does_not_outrank_later_ones(site, context, clock):
    hours = hours_before(NOW + 4 * DAY, 3)

    def send(degrees):
        site.send_weather(hours, {"kind": "forecast"}, temperature=np.full(3, degrees))

    def shown():
        return [
            each["temperature"]
            for each in ok(site.get("/weather", start=stamp(hours[0]), end=stamp(NOW + YEAR)))["readings"]
        ]

    go_wrong(context, 3 * DAY, lambda: send(10))
    run_schedule(context)
    assert shown() == [10] * 3
    clock.advance(60)
    send(12)
    assert shown() == [12] * 3


@pytest.mark.slow
def test_a_reading_accepted_at_the_wrong_time_is_pointed_out_and_hides_no_overload(api, site, context, clock):
    go_wrong(context, 3 * DAY, lambda: site.send_load([NOW + 3 * DAY - HOUR], [9]))
    site.send_load([NOW], [14])
    assert alerts_of(api) == ["limit_exceeded", "over_limit", "wrong_clock"]
    assert ok(api.get("/v1/fleet"))["substations"][0]["load"] == 14
    assert (len(site.load(start=stamp(NOW + DAY), end=stamp(NOW + YEAR), raw=True)), issued(site)[-1]["origin"]) == (
        1,
        stamp(NOW),
    )


@pytest.mark.slow
def test_a_clock_that_stays_ahead_is_believed_the_second_night(site, context, clock):
    for seconds, kept in (YEAR, 5), (DAY, 0):
        clock.advance(seconds)
        run_schedule(context)
        assert len(issued(site)) == kept


@pytest.mark.both_databases
def test_a_lease_taken_at_the_wrong_time_does_not_keep_a_dead_runners_job(idle_api, context, clock):
    id = ok(idle_api.create().send_history(NOW, days=2).post("/trainings", {}))["id"]
    clock.advance(3 * DAY)
    assert (lifecycle.claim(context).id, lifecycle.claim(context)) == (id, None)
    clock.advance(-3 * DAY)
    assert lifecycle.claim(context).id == id
