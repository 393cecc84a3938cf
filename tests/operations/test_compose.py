"""docker-compose.yml's arrangement as local processes: its commands, settings and health checks."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import sqlalchemy as sa
import yaml

from tests.support.needs import free_port
from tests.support.processes import COMMAND, ROOT, environment, log_of, started, wait_until_ready
from tests.support.series import this_hour
from tests.support.service import Api, eventually, metrics_of, ok, refused

TEXT = (ROOT / "docker-compose.yml").read_text()


def test_no_secret_has_a_default():
    secrets = [
        value
        for service in yaml.safe_load(TEXT)["services"].values()
        for name, value in service["environment"].items()
        if re.search("PASSWORD|KEY", name)
    ]
    assert len(secrets) == 5
    assert all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in secrets)


def test_no_container_fills_the_disk_with_its_log_or_leaves_an_unnamed_volume():
    compose = yaml.safe_load(TEXT)
    for name, service in compose["services"].items():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}
        ((volume, path),) = (each.split(":") for each in service["volumes"])
        assert volume in compose["volumes"]
        assert name == "db" or f"VOLUME {path}\n" in (ROOT / "Dockerfile").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["postgresql"])
def test_the_api_and_two_workers_start_at_once_on_an_empty_database_and_serve(tmp_path, database_url):
    url, port = sa.make_url(database_url), free_port()
    given = {"POSTGRES_PASSWORD": url.password or "hunter2", "FEEDERCAST_API_KEY": "open-sesame"}
    text = re.sub(r"\$\{(\w+):\?.+\}", lambda match: given[match[1]], TEXT)
    database = yaml.safe_load(text)["services"]["db"]["environment"]["POSTGRES_USER"]
    text = text.replace(f"postgresql://{database}@db/{database}", str(url._replace(password=None)))
    services = yaml.safe_load(text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(port)))["services"]
    names = ["api", *["worker"] * services["worker"]["deploy"]["replicas"]]
    folders = [tmp_path / str(number) for number in range(len(names))]
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "PGPORT": str(url.port or 5432)}

    def is_healthy(name, folder):
        check = services[name]["healthcheck"]["test"][1:]
        return subprocess.run(check, cwd=folder, env=environment() | path, capture_output=True).returncode == 0

    with ExitStack() as stack, Api(f"http://127.0.0.1:{port}", given["FEEDERCAST_API_KEY"]) as api:
        processes = []
        for name, folder in zip(names, folders, strict=True):
            folder.mkdir()
            assert not is_healthy(name, folder)
            command, env = [COMMAND, *services[name]["command"]], environment() | services[name]["environment"]
            processes.append(stack.enter_context(started(folder, command, env)))
        assert is_healthy("db", tmp_path)
        wait_until_ready(api, processes[0])
        eventually(lambda: all(map(is_healthy, names, folders)) and metrics_of(api)["feedercast_workers"] == 2)
        refused(api.get("/v1/substations", headers={"Authorization": ""}), 401, "unauthorized")

        site = api.create().send_history(this_hour(), days=15)
        assert eventually(lambda: ok(site.get("/forecasts"))["forecasts"])[-1]["model"]["name"] == "gp"
        assert ok(site.get("/peaks"))["model"]["name"] == "gp"
        assert ok(api.get("/v1/alerts"))["alerts"] == []

        for process in processes[1:]:
            process.terminate()
        assert [process.wait(15) for process in processes[1:]] == [0, 0]
        assert [alert["code"] for alert in ok(api.get("/v1/alerts"))["alerts"]] == ["no_worker"]
        assert metrics_of(api)["feedercast_workers"] == 0
        id = site.get(key="in-the-query").headers["X-Request-ID"]

    lines = [line for process in processes for line in log_of(process)]
    assert {line["level"] for line in lines} == {"INFO"}
    assert [(line["path"], line["status"]) for line in lines if line.get("request_id") == id] == [(site.path, 422)]
    assert not re.search("|".join([*given.values(), "in-the-query"]), str(lines))
