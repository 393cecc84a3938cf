"""The service as its users see it: over HTTP."""

import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import uvicorn

from app.jobs import lifecycle, schedule
from tests.support.needs import free_port
from tests.support.series import csv_of, hours_before, town


@dataclass(frozen=True)
class FileClock:
    """A clock that a test moves, for every process that holds it."""

    file: Path

    def __call__(self):
        return int(self.file.read_text())

    def set(self, instant):
        self.file.with_suffix(".new").write_text(str(int(instant)))
        self.file.with_suffix(".new").replace(self.file)

    def advance(self, seconds):
        self.set(self() + seconds)


def run_queued_jobs(context):
    while job := lifecycle.claim(context):
        lifecycle.run(context, job)


def run_schedule(context):
    """Does all that is due, in this process."""
    while schedule.tick(context):
        run_queued_jobs(context)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


@contextmanager
def serving(app, lifespan="on", **options):
    """Yields the address of a real server, in a thread."""
    port = free_port()
    server = uvicorn.Server(
        uvicorn.Config(app, port=port, log_config=None, lifespan=lifespan, interface="asgi3", **options)
    )
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started or not thread.is_alive())
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        server.should_exit = True
        thread.join()


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refused(response, status, code):
    """Returns the problem's detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert (response.json()["code"], response.json()["status"]) == (code, status), response.text
    return response.json()["detail"]


def column(forecast, name):
    return np.array([point[name] for point in forecast["points"]])


def widths(forecast):
    return column(forecast, "upper") - column(forecast, "lower")


def metrics_of(api):
    lines = (line.rpartition(" ") for line in api.get("/metrics").text.splitlines() if not line.startswith("#"))
    return {name: float(value) for name, _, value in lines}


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=120, trust_env=False, verify=False)

    def create(self, id="town", **settings):
        ok(self.put(f"/v1/substations/{id}", json={"timezone": "UTC", "unit": "MW"} | settings))
        return Site(self, id, settings.get("timezone", "UTC"))


@dataclass(frozen=True)
class Site:
    """One substation's routes."""

    api: Api
    id: str
    zone: str = "UTC"

    @property
    def path(self):
        return f"/v1/substations/{self.id}"

    def get(self, route="", **query):
        return self.api.get(self.path + route, params=query)

    def post(self, route, body, **query):
        sent = {"content": body} if isinstance(body, bytes | str) else {"json": body}
        return self.api.post(self.path + route, params=query, **sent)

    def send_load(self, times, load, **query):
        return ok(self.post("/load", csv_of(times, load=load), **query))

    def send_history(self, end, days):
        times = hours_before(end, 24 * days)
        self.send_load(times, town(times, self.zone))
        return self

    def send_weather(self, times, query=None, **variables):
        return ok(self.post("/weather", csv_of(times, **variables), **(query or {})))

    def load(self, **query):
        return {reading["timestamp"]: reading["load"] for reading in ok(self.get("/load", **query))["readings"]}

    def train(self, **body):
        job = ok(self.post("/trainings", body, wait=True))
        assert job["status"] == "succeeded", job
        return job["result"]

    def forecast(self, **query):
        return ok(self.get("/forecast", **query))
