"""The installed package, away from its source. Dependencies come from the tests' own environment."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.needs import free_port
from tests.support.processes import ROOT, environment, started, wait_until_ready
from tests.support.service import Api

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def as_docker_copies_it(folder):
    for line in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return str(folder)


def as_a_git_url(folder):
    as_docker_copies_it(folder)
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.com commit --no-gpg-sign -m test"):
        subprocess.run(["git", *command.split()], cwd=folder, check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


def instruction(pattern, port):
    return json.loads(re.search(pattern + r" (\[.+\])$", DOCKERFILE, re.MULTILINE)[1].replace("8000", str(port)))


@pytest.mark.slow
@pytest.mark.parametrize("source", [as_docker_copies_it, as_a_git_url])
def test_installed_it_serves_from_any_folder_by_the_dockerfiles_commands(tmp_path, source):
    for name in ("source", "data"):
        (tmp_path / name).mkdir()
    target, port = tmp_path / "installed", free_port()
    install = ["-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, *install, target, source(tmp_path / "source")], check=True, capture_output=True)
    assert list(target.glob("app/store/migrations/versions/*.py"))

    (program,) = instruction("^ENTRYPOINT", port)
    arguments = [argument.replace("0.0.0.0", "127.0.0.1") for argument in instruction("^CMD", port)]
    health_check = [sys.executable, *instruction("^    CMD", port)[1:]]
    env = environment(api_key="secret") | {"PYTHONPATH": str(target)}
    with (
        started(tmp_path / "data", [target / "bin" / program, *arguments], env) as process,
        Api(f"http://127.0.0.1:{port}", "secret") as api,
    ):
        wait_until_ready(api, process)
        assert api.create().get().is_success
        assert all(api.get(path).is_success for path in ("/", "/docs", "/dashboard/vendor/uplot/LICENSE"))
        assert subprocess.run(health_check).returncode == 0
    assert subprocess.run(health_check, capture_output=True).returncode == 1
    assert (tmp_path / "data" / "feedercast.db").exists()
