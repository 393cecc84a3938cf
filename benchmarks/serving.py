"""A stored forecast under wrk, against /healthz: at rest, and while uploads and trainings run.

It runs on SQLite, and on PostgreSQL too where FEEDERCAST_TEST_POSTGRES is set. Requests carry a stored key.
"""

import os
import re
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

from benchmarks.fleet import send_original
from benchmarks.running import show
from tests.support.needs import new_postgres_database
from tests.support.processes import run, server, worker
from tests.support.series import csv_of, this_hour
from tests.support.service import ok

CONNECTIONS = 1, 10, 64
"""A lone client, a control room, and enough to keep one process fully busy."""

SECONDS = 5
"""Of each measurement: thousands of requests, and longer than a training."""

UPLOADED_READINGS = 10_000
"""In each upload of the busy state: about a hundred days of quarter-hours."""


def rate(api, path, connections):
    """Requests a second. Any error ends the benchmark."""
    key = f"Authorization: {api.headers['Authorization']}"
    command = [
        "wrk",
        "-t1",
        f"-c{connections}",
        f"-d{SECONDS}s",
        "--timeout",
        "10s",
        "-H",
        key,
        f"{api.base_url}{path}",
    ]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert not re.search("Non-2xx|Socket errors", report), report
    return float(re.search(r"Requests/sec:\s+(\S+)", report)[1])


@contextmanager
def busy(uploaded, trained):
    """One client uploads one file after another, and a second asks for one training after another."""
    done, times = threading.Event(), this_hour() - 900 * np.arange(UPLOADED_READINGS, 0, -1)
    files = [csv_of(times, load=np.full(len(times), load)) for load in (1, 2)]

    def repeat(step):
        turns = 0
        while not done.is_set():
            step(turns := turns + 1)
        return turns

    with ThreadPoolExecutor(2) as pool:
        steps = lambda turn: ok(uploaded.post("/load", files[turn % 2])), lambda _: trained.train()
        loops = [pool.submit(repeat, step) for step in steps]
        try:
            yield
        finally:
            done.set()
    print("Meanwhile: {} uploads and {} trainings".format(*(loop.result() for loop in loops)))


def measure(folder, url):
    settings, rows = {"database_url": url, "scheduler": "off"}, {}
    key = run(folder, "keys", "add", "--role", "admin", **settings).stdout.strip()
    with server(folder, **settings) as api, nullcontext() if url.startswith("sqlite") else worker(folder, **settings):
        api.headers["Authorization"] = f"Bearer {key}"
        site, other = send_original(api, "read"), send_original(api, "trained")
        site.forecast()
        for state, load in (("at rest", nullcontext()), ("busy", busy(api.create("uploaded"), other))):
            with load:
                for connections in CONNECTIONS:
                    health, forecast = (rate(api, path, connections) for path in ("/healthz", f"{site.path}/forecast"))
                    rows[url[:6], state, connections] = {
                        "healthz": health,
                        "forecast": forecast,
                        "ratio": forecast / health,
                    }
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        show(measure(Path(folder), f"sqlite:///{folder}/feedercast.db"), 2)
        if os.environ.get("FEEDERCAST_TEST_POSTGRES"):
            with new_postgres_database() as url:
                show(measure(Path(folder), url), 2)
