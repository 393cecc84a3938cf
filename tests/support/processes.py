"""The `feedercast` command, in real processes."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from tests.support.needs import free_port
from tests.support.service import Api, eventually

COMMAND = str(Path(sys.executable).with_name("feedercast"))
ROOT = Path(__file__).parents[2]


def environment(**settings):
    dropped = "FEEDERCAST_", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"  # the last has each process compile the app anew
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return kept | {"COLUMNS": "160"} | {f"FEEDERCAST_{name.upper()}": str(value) for name, value in settings.items()}


def run(folder, *arguments, **settings):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment(**settings), capture_output=True, text=True, timeout=120)


@contextmanager
def started(folder, command, env):
    """Yields the process, with the file that holds its output as `log`."""
    log = folder / f"output-{free_port()}.log"
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)
    process.log = log
    try:
        yield process
    finally:
        process.terminate()
        process.wait(30)


def wait_until_ready(api, process):
    def ready():
        assert process.poll() is None, process.log.read_text()
        with suppress(httpx.TransportError):
            return api.get("/readyz").is_success

    eventually(ready)


@contextmanager
def server(folder, *arguments, command=COMMAND, **settings):
    """Yields a client, with the server's `process`."""
    port = free_port()
    with (
        started(folder, [command, *(arguments or ["serve"]), "--port", str(port)], environment(**settings)) as process,
        Api(f"http://127.0.0.1:{port}", settings.get("api_key")) as api,
    ):
        api.process = process
        wait_until_ready(api, process)
        yield api


def worker(folder, **settings):
    return started(folder, [COMMAND, "worker"], environment(**settings))


def log_of(process):
    """Its whole lines so far."""
    return [json.loads(line) for line in process.log.read_text().split("\n")[:-1]]
