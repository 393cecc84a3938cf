"""Running a scratch service and the peers, measuring their processes, and printing the results."""

import json
import os
import subprocess
import tempfile
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from app.api.application import attach, create_api
from app.services.context import Context
from app.settings import Settings
from app.store.schema import migrate
from tests.support.processes import server
from tests.support.series import this_hour
from tests.support.service import Api, FileClock, run_queued_jobs, serving

ROUNDS = 3
"""A time is the median of so many runs: the fewest that one disturbed run cannot spoil."""


@contextmanager
def scratch_service(**settings):
    """Yields a client, with the `folder` that holds the service's database."""
    with tempfile.TemporaryDirectory() as folder, server(Path(folder), **{"scheduler": "off"} | settings) as api:
        api.timeout = None  # a backtest of many models is waited for
        api.folder = Path(folder)
        yield api


@contextmanager
def clocked_service(**settings):
    """Runs the service in this process, with no scheduler. Yields a client, with `context`, `clock` and `folder`."""
    with tempfile.TemporaryDirectory() as folder:
        (clock := FileClock(Path(folder) / "clock")).set(this_hour())
        defaults = {name: field.default for name, field in Settings.model_fields.items()}  # not the environment's
        own = {"database_url": f"sqlite:///{folder}/feedercast.db", "models_dir": folder, "scheduler": "off"}
        context, app = Context.open(Settings(**defaults | own | settings), clock), create_api()
        with closing(context.database):
            migrate(context.database)
            attach(app, context, partial(run_queued_jobs, context))
            with serving(app) as address, Api(address) as api:
                api.context, api.clock, api.folder, api.timeout = context, clock, Path(folder), None
                yield api


def ask_peers(python, task, frame, *arguments):
    """Runs peers.py on one thread, in the Python that has them."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder) / "series.csv", index=False)
        command = [python, "-P", Path(__file__).with_name("peers.py"), task, file, *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "1"}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def family_of(pid):
    """A process and all that descend from it. Linux only."""
    children = " ".join(task.read_text() for task in Path(f"/proc/{pid}/task").glob("*/children")).split()
    return [pid, *(each for child in children for each in family_of(child))]


def peak_megabytes(process):
    """Of the largest process of a running service."""
    peaks = (Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0] for pid in family_of(process.pid))
    return max(map(int, peaks)) / 1024


def show(rows, digits=3):
    print(pd.DataFrame(rows).T.round(digits).to_string(), flush=True)
