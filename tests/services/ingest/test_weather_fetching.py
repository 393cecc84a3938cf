"""Against a local server that answers as Open-Meteo is documented to."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from pydantic import SecretStr

from app.weather import open_meteo
from tests.support.series import DAY, HOUR, stamp, temperature, utc
from tests.support.service import codes, column, ok, refused, run_schedule

NOW = utc("2026-06-10 10:00")
HERE = {"latitude": 50.36, "longitude": -4.08, "weather_source": "open-meteo"}


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        server.requests.append((url.path, query))
        status, body = server.failure or (200, self.weather(query, server.clock() // DAY * DAY))
        if server.delay:
            time.sleep(server.delay)
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode() if isinstance(body, str) else json.dumps(body).encode())

    def weather(self, query, today):
        if is_archive := "start_date" in query:
            times = np.arange(utc(query["start_date"]), utc(query["end_date"]) + DAY, HOUR)
        else:
            times = np.arange(today - int(query["past_days"]) * DAY, today + int(query["forecast_days"]) * DAY, HOUR)
        degrees = np.where(is_archive & (times > today - 5 * DAY), None, temperature(times).round(1))
        hourly = {
            "temperature_2m": degrees,
            "shortwave_radiation": times % DAY // HOUR,
            "wind_speed_10m": 0 * times + 36,
        }
        return {
            "hourly_units": {"time": "unixtime", "temperature_2m": "°C", "wind_speed_10m": "km/h"},
            "hourly": {"time": times.tolist(), "pressure_msl": [None] * len(times)}
            | {k: v.tolist() for k, v in hourly.items()},
        }

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(clock):
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.requests, server.failure, server.delay, server.clock = [], None, 0, clock
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def settings(settings, provider):
    base = f"http://127.0.0.1:{provider.server_port}"
    urls = {"open_meteo_url": f"{base}/v1/forecast", "open_meteo_archive_url": base}
    return settings.model_copy(update=urls | {"open_meteo_key": SecretStr("paid-key")})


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
    assert [path for path, _ in provider.requests] == ["/v1/forecast", "/v1/archive"]
    sent = {
        "latitude": "50.4",
        "longitude": "-4.1",
        "timeformat": "unixtime",
        "wind_speed_unit": "ms",
        "apikey": "paid-key",
    }
    assert provider.requests[0][1].items() >= sent.items()
    for site in sites:
        past = ok(site.get("/weather", start=stamp(NOW - 20 * DAY), end=stamp(NOW)))["readings"]
        assert [each["temperature"] for each in past] == list(
            temperature(np.arange(NOW - 20 * DAY, NOW, HOUR)).round(1)
        )
        assert past[0].items() >= {"irradiance": 11, "wind_speed": 10, "pressure": None, "kind": "observed"}.items()
        forecast = site.forecast(hours=168)
        assert (codes(forecast), set(column(forecast, "weather"))) == (set(), {"forecast"})
    clock.advance(3 * HOUR)
    run_schedule(context)
    assert len(provider.requests) == 3
    assert len(ok(site.get("/weather", raw=True, start=stamp(NOW + DAY), end=stamp(NOW + DAY + 1)))["readings"]) == 2


@pytest.mark.parametrize(
    ("failure", "minutes"),
    [
        ((503, {"error": True, "reason": "The service is overloaded"}), [1, 2, 4]),
        ((200, "<html>"), [1, 2, 4]),
        ((400, {"error": True, "reason": "The key paid-key is invalid"}), [60, 60]),
        ((429, {"error": True, "reason": "Minutely API request limit exceeded."}), [1, 1]),
        ((429, {"error": True, "reason": "Hourly API request limit exceeded."}), [40, 60]),
        ((429, {"error": True, "reason": "Daily API request limit exceeded."}), [640]),
    ],
    ids=str,
)
def test_while_it_fails_forecasts_go_on_degraded_and_it_backs_off(api, context, provider, clock, failure, minutes):
    site = api.create(**HERE, model="seasonal-naive", reading_delay_minutes=2000).send_history(NOW, days=2)
    run_schedule(context)
    clock.advance(3 * HOUR)
    provider.failure = failure
    for pause in minutes:
        provider.requests.clear()
        for seconds in (60 * pause - 1, 1):
            run_schedule(context)
            clock.advance(seconds)
        assert len(provider.requests) == 1
    assert (site.forecast()["status"], codes(site.forecast())) == ("degraded", {"weather_source_failed"})
    assert "paid-key" not in api.get("/v1/jobs").text + site.get().text
    provider.failure = None
    run_schedule(context)
    assert site.forecast()["status"] == "ok"


def test_a_server_that_hangs_is_given_up_on(api, context, provider, monkeypatch):
    monkeypatch.setattr(open_meteo, "TIMEOUT_SECONDS", 0.05)
    site, provider.delay = api.create(**HERE), 0.3
    run_schedule(context)
    assert "Timeout" in ok(site.get())["weather_error"]
