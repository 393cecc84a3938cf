"""A local server that answers as a server of Open-Meteo's is documented to."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from pydantic import SecretStr

from tests.support.series import DAY, HOUR, temperature, utc


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        route = route_of(url.path, query)
        server.requests.append((route, query))
        if server.delay:
            time.sleep(server.delay)
            return
        status, body = server.failure(route, query) or (200, server.weather(route, query))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode() if isinstance(body, str) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


def route_of(path, query):
    if path == "/v1/archive":
        return "archive"
    assert path == "/v1/forecast"
    return "runs" if "previous_day" in query["hourly"] else "history" if "start_date" in query else "forecast"


class Provider(ThreadingHTTPServer):
    """A test may replace `failure`, `has` and `degrees`."""

    def __init__(self, clock):
        super().__init__(("127.0.0.1", 0), Handler)
        self.clock, self.requests, self.delay = clock, [], 0
        self.failure = lambda route, query: None
        self.has = lambda route, times: True
        self.degrees = lambda times, days_old: temperature(times).round(1)

    def asked(self):
        """The routes that were asked for since the last call."""
        routes = [route for route, _ in self.requests]
        self.requests.clear()
        return routes

    def weather(self, route, query):
        today = self.clock() // DAY * DAY
        if route == "forecast":
            times = np.arange(today - int(query["past_days"]) * DAY, today + int(query["forecast_days"]) * DAY, HOUR)
        else:
            times = np.arange(utc(query["start_date"]), utc(query["end_date"]) + DAY, HOUR)
        hourly = {"time": times.tolist()}
        for name in query["hourly"].split(","):
            variable, _, days_old = name.partition("_previous_day")
            known = {"shortwave_radiation": times % DAY // HOUR, "wind_speed_10m": 0 * times + 36}
            known["temperature_2m"] = self.degrees(times, int(days_old or 0))
            hourly[name] = np.where(self.has(route, times), known.get(variable, [None] * len(times)), None).tolist()
        return {"hourly_units": {name: "km/h" for name in hourly if "wind" in name}, "hourly": hourly}


@pytest.fixture
def provider(clock):
    with Provider(clock) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def own_server(provider):
    """The settings that send every request to the local server."""
    return {"open_meteo_url": f"http://127.0.0.1:{provider.server_port}", "open_meteo_key": SecretStr("paid-key")}
