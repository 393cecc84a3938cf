"""Against a local server that answers as Open-Meteo is documented to."""

import numpy as np
import pytest
from playwright.sync_api import expect

from app.services.history import retention
from app.services.history.model_inputs import read_timeline
from app.store import substations
from app.weather import open_meteo
from tests.support.series import DAY, HOUR, air_conditioned, hours_before, stamp, temperature, utc
from tests.support.service import codes, column, ok, refused, run_schedule

NOW = utc("2026-06-10 10:00")
PLACE = {"latitude": 50.36, "longitude": -4.08, "model": "seasonal-naive", "peak_model": "seasonal-naive"}
HERE = PLACE | {"weather_source": "open-meteo", "reading_delay_minutes": 5000}
STANDARD_PLAN = 403, {"error": True, "reason": "This API requires a Professional plan"}


@pytest.fixture
def settings(settings, own_server):
    return settings.model_copy(update=own_server)


def shown(site, start, end, **query):
    return ok(site.get("/weather", start=stamp(start), end=stamp(end), **query))["readings"]


def with_load_since(api, days, id="town", end=NOW):
    """Two days of load, and one reading that makes its history that long."""
    site = api.create(id, **HERE).send_history(end, days=2)
    site.send_load([end - days * DAY], [1], interval_minutes=60)
    return site


def test_nothing_is_fetched_unless_asked_for(api, site, context, provider):
    api.create("placed", latitude=50.36, longitude=-4.08).send_history(NOW, days=2)
    run_schedule(context)
    assert provider.requests == []
    assert "latitude" in refused(api.patch(site.path, json={"weather_source": "open-meteo"}), 422, "invalid_request")


@pytest.mark.both_databases
def test_neighbours_share_a_backfill_and_each_issue_is_kept(api, context, provider, clock):
    sites = [
        api.create(id, **HERE | {"latitude": at}).send_history(NOW, days=20) for id, at in (("a", 50.36), ("b", 50.38))
    ]
    run_schedule(context)
    sent = {"latitude": "50.4", "longitude": "-4.1", "timeformat": "unixtime", "apikey": "paid-key"}
    assert all(query.items() >= sent.items() and "elevation" not in query for _, query in provider.requests)
    assert provider.asked() == ["forecast", "history", "runs"]
    instants = temperature(np.arange(NOW - 20 * DAY, NOW + 1, HOUR)).round(1)
    for site in sites:
        past = shown(site, NOW - 20 * DAY, NOW)
        assert [each["temperature"] for each in past] == pytest.approx((instants[:-1] + instants[1:]) / 2)
        assert past[0].items() >= {"irradiance": 11, "wind_speed": 10, "pressure": None, "source": "open-meteo"}.items()
    clock.advance(3 * HOUR)
    run_schedule(context)
    assert provider.asked() == ["forecast"]
    assert len(ok(site.get("/weather", raw=True, start=stamp(NOW + DAY), end=stamp(NOW + DAY + 1)))["readings"]) == 2


@pytest.mark.parametrize(
    ("failure", "minutes"),
    [
        ((503, {"error": True, "reason": "The service is overloaded"}), [1, 2, 4]),
        ((200, "<html>"), [1, 2, 4]),
        ((200, {"hourly": {"time": [NOW + DAY, NOW + DAY + HOUR], "temperature_2m": [None, None]}}), [1, 2, 4]),
        ((400, {"error": True, "reason": "The key paid-key is invalid"}), [60, 60]),
        ((429, {"error": True, "reason": "Minutely API request limit exceeded."}), [1, 1]),
        ((429, {"error": True, "reason": "Hourly API request limit exceeded."}), [40, 60]),
        ((429, {"error": True, "reason": "Daily API request limit exceeded."}), [640]),
    ],
    ids=str,
)
def test_while_it_fails_forecasts_go_on_degraded_and_it_backs_off(api, context, provider, clock, failure, minutes):
    site = api.create(**HERE).send_history(NOW, days=2)
    run_schedule(context)
    clock.advance(3 * HOUR)
    provider.failure = lambda *_: failure
    for pause in minutes:
        provider.requests.clear()
        for seconds in (60 * pause - 1, 1):
            run_schedule(context)
            clock.advance(seconds)
        assert len(provider.requests) == 1
    assert (site.forecast()["status"], codes(site.forecast())) == ("degraded", {"weather_source_failed"})
    assert "paid-key" not in api.get("/v1/jobs").text + site.get().text
    provider.failure = lambda *_: None
    run_schedule(context)
    assert site.forecast()["status"] == "ok"


def test_a_server_that_hangs_is_given_up_on(api, context, provider, monkeypatch):
    monkeypatch.setattr(open_meteo, "TIMEOUT_SECONDS", 0.05)
    site, provider.delay = api.create(**HERE), 0.3
    run_schedule(context)
    assert "Timeout" in ok(site.get())["weather_error"]


@pytest.mark.both_databases
def test_a_measurement_is_never_replaced_whether_it_comes_before_or_after_the_providers_value(api, context, provider):
    site, times = api.create(**PLACE).send_history(NOW, days=2), hours_before(NOW, 3)
    site.send_weather(times[:1], temperature=[-7])
    ok(api.patch(site.path, json={"weather_source": "open-meteo"}))
    run_schedule(context)
    site.send_weather(times[1:2], temperature=[-8])
    context.clock.advance(3 * HOUR)
    run_schedule(context)
    for source in ("open-meteo", None):
        ok(api.patch(site.path, json={"weather_source": source}))
        hourly = shown(site, times[0], NOW)
        assert [each["temperature"] for each in hourly[:2]] == [-7, -8]
        assert [each["source"] for each in hourly] == ["mixed", "mixed", "open-meteo"]
    own = ok(site.get("/weather", source="upload"))
    assert [(each["temperature"], each["wind_speed"]) for each in own["readings"]] == [(-7, None), (-8, None)]
    assert own["attribution"] is None
    first = ok(site.get("/weather", raw=True, start=stamp(times[0]), limit=1))
    second = ok(site.get("/weather", raw=True, cursor=first["next_cursor"], limit=1))
    assert [(page["readings"][0]["source"], page["readings"][0]["timestamp"]) for page in (first, second)] == [
        (source, stamp(times[0])) for source in ("upload", "open-meteo")
    ]
    assert "https://open-meteo.com/" in second["attribution"]


def test_the_archive_is_asked_only_for_the_time_before_forecasts_were_kept(api, context, provider):
    with_load_since(api, 20, end=utc("2022-01-10"))
    run_schedule(context)
    assert [(route, query["start_date"], query["end_date"]) for route, query in provider.requests[1:]] == [
        ("history", "2022-01-01", "2022-01-18"),
        ("archive", "2021-12-21", "2022-01-01"),
    ]


@pytest.mark.slow
def test_previous_runs_are_forecasts_of_their_age_which_outlast_thinning_and_make_backtests_honest(
    api, context, provider
):
    provider.degrees = lambda times, days_old: temperature(times) * 0 + days_old
    site, hour = api.create(**HERE).send_history(NOW, days=20), NOW - 12 * DAY
    run_schedule(context)
    retention.prune(context, 1)
    kept = [(each["issued_at"], each["temperature"]) for each in shown(site, hour, hour + 1, raw=True)]
    assert kept == [(None, 0), *((stamp(hour - days * DAY), days) for days in range(7, 0, -1))]
    provider.degrees = lambda times, days_old: temperature(times)
    other = api.create("other", **HERE | {"latitude": 10}).send_history(NOW, days=20)
    run_schedule(context)
    backtest = {"models": ["gp"], "start": stamp(NOW - 3 * DAY), "end": stamp(NOW - 2 * DAY), "hours": 48}
    assert ok(other.post("/backtests", backtest, wait=True))["result"]["weather"] == "forecast"


def test_hours_that_came_as_null_are_a_failure_and_are_asked_for_until_they_come(api, context, provider, clock):
    provider.has = lambda route, times: times >= NOW - 10 * DAY
    site = with_load_since(api, 30)
    run_schedule(context)
    assert "20 days" in ok(site.get())["weather_error"]
    assert len(shown(site, NOW - 30 * DAY, NOW, source="open-meteo")) in (240, 241)
    provider.has = lambda route, times: True
    provider.requests.clear()
    clock.advance(60)
    run_schedule(context)
    assert (provider.requests[0][1]["end_date"], provider.asked()) == ("2026-05-31", ["history", "runs"])
    assert (site.forecast()["status"], len(shown(site, NOW - 30 * DAY, NOW))) == ("ok", 720)


def test_each_part_is_stored_as_it_comes(api, context, provider):
    provider.failure = lambda route, query: query.get("start_date", "2026") < "2025-06" and (502, "")
    site = with_load_since(api, 500)
    run_schedule(context)
    assert provider.asked() == ["forecast", "history", "history"]
    assert [len(shown(site, NOW - days * DAY, NOW - days * DAY + 1)) for days in (300, 400)] == [1, 0]
    assert "502" in ok(site.get())["weather_error"]


@pytest.mark.slow
def test_a_plan_without_history_warns_only_the_substations_that_lack_it(api, context, provider, clock):
    provider.failure = lambda route, query: route != "forecast" and STANDARD_PLAN
    young, measured, lacking = (with_load_since(api, days, id) for days, id in ((60, "a"), (200, "b"), (200, "c")))
    times = hours_before(NOW, 200 * 24)[::3]
    measured.send_weather(times, temperature=temperature(times))
    run_schedule(context)
    assert [codes(site.forecast()) for site in (young, measured, lacking)] == [set(), set(), {"weather_source_failed"}]
    assert all(part in ok(lacking.get())["weather_error"] for part in ("403", "107 days", "upload"))
    lacking.send_weather(times, temperature=temperature(times))
    clock.advance(3 * HOUR)
    run_schedule(context)
    assert (lacking.forecast()["status"], ok(lacking.get())["weather_fetched_at"]) == ("ok", stamp(clock()))


def test_an_elevation_is_sent_and_replaces_what_was_fetched_without_it(api, context, provider, clock):
    site = api.create(**HERE).send_history(NOW, days=10)
    run_schedule(context)
    ok(api.patch(site.path, json={"elevation": 412.5}))
    provider.requests.clear()
    provider.degrees = lambda times, days_old: 0 * times - 3
    clock.advance(60)
    run_schedule(context)
    assert {query["elevation"] for _, query in provider.requests} == {"412.5"}
    assert {each["temperature"] for each in shown(site, NOW - 10 * DAY, NOW + DAY, raw=True)} == {-3}


@pytest.mark.slow
def test_a_warm_provider_serves_a_model_of_a_thermometer_that_stopped_long_ago_and_a_replay_agrees(
    api, context, provider, clock
):
    provider.degrees = lambda times, days_old: temperature(times - HOUR // 2) + 4
    site, times = api.create(**HERE | {"model": "gp"}), hours_before(NOW, 60 * 24)
    site.send_load(times, air_conditioned(times))
    site.send_weather(times[: 20 * 24], temperature=temperature(times[: 20 * 24]))
    run_schedule(context)
    with context.database.read() as connection:
        seen = read_timeline(connection, substations.get(connection, site.id), NOW, 672, 48, replay=False)
    assert np.mean(seen.weather["temperature"].value - temperature(hours_before(NOW + 2 * DAY, 720))) == pytest.approx(
        0, abs=0.2
    )
    clock.advance(2 * HOUR)
    live = site.forecast(hours=168)
    assert (codes(live), set(column(live, "weather"))) == (set(), {"forecast"})
    clock.advance(5 * HOUR)
    run_schedule(context)
    replay = site.forecast(origin=live["origin"], hours=168)
    assert column(replay, "upper") == pytest.approx(column(live, "upper"), rel=1e-5)


@pytest.mark.slow
def test_the_dashboard_links_to_the_provider_while_it_shows_its_data(api, context, page):
    site = api.create(**HERE).send_history(NOW, days=2)
    run_schedule(context)
    ok(api.patch(site.path, json={"weather_source": None}))
    page.goto(f"{api.base_url}/#/substations/{site.id}")
    link = page.get_by_role("link", name="Weather data by Open-Meteo.com")
    expect(link).to_have_attribute("href", "https://open-meteo.com/")
