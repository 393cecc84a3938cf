"""The README and docs/, followed word for word."""

import os
import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from app.cli import commands
from app.domain.errors import Problem
from app.forecasting.models.registry import KINDS, SERVING
from app.settings import Settings
from tests.support.needs import new_postgres_database
from tests.support.processes import ROOT, environment, server
from tests.support.series import air_conditioned, csv_of, hours_before, steps_before, temperature, this_hour, town, utc
from tests.support.service import column

PAGES = {file.name: file for file in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
LEFT_TO_OTHER_TESTS = re.compile(r"(?m)^(make|docker|python -m benchmarks|python3\.12 -m venv)\b.*")
STRICTLY = 'set -eu; curl() { command curl -sS --noproxy "*" --fail-with-body "$@"; }\n'


def examples(page, language="sh"):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[page].read_text())


def script_of(page):
    return LEFT_TO_OTHER_TESTS.sub("", "".join(examples(page))).strip()


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(filter(script_of, PAGES)))
def test_a_pages_commands_succeed_in_order(page, tmp_path):
    times, script = steps_before(this_hour(), days=30), script_of(page)
    history = csv_of(times, load=air_conditioned(times), temperature=temperature(times))
    for name in ("load.csv", "export.csv", "new.csv"):
        (tmp_path / name).write_bytes(history)
    target = new_postgres_database() if "postgresql://" in script else nullcontext("")
    with server(tmp_path, scheduler="off") as api, target as url:
        if "--substation town --timezone" not in script and "-X PUT" not in script:
            api.create().post("/load", history)
        script = script.replace("localhost:8000", f"127.0.0.1:{api.base_url.port}")
        script = re.sub(r"postgresql://\S+", url, script)
        env = environment() | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        done = subprocess.run(["bash", "-xc", STRICTLY + script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-2000:]
    assert '"status":"failed"' not in done.stdout


def test_the_example_of_a_model_serves(api, monkeypatch):
    (code,), names = examples("architecture.md", "python"), {"__name__": __name__}
    exec(code, names)
    monkeypatch.setitem(SERVING["load"], "level", names["Level"])
    site = api.create(model="level").send_history(now := utc("2026-06-10 10:00"), days=15)
    site.train()
    assert column(site.forecast(), "load") == pytest.approx(np.mean(town(hours_before(now, 15 * 24))), rel=1e-3)


@pytest.mark.parametrize("page", PAGES)
def test_what_a_page_points_to_exists(page):
    text = PAGES[page].read_text()
    for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        file = PAGES[page].parent / (path or page)
        assert file.exists()
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", file.read_text().lower())
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
    modules = re.findall(r"`((?:\w+/)+\w+\.py)`", text)
    modules += [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    assert [each for each in modules if not (ROOT / each).exists() and not (ROOT / "app" / each).exists()] == []


def test_every_setting_command_model_option_and_error_is_in_the_manual():
    names = [f"FEEDERCAST_{name.upper()}" for name in Settings.model_fields]
    names += [f"feedercast {command.name}" for command in commands.registered_commands]
    names += [f"`{each}`" for kind in KINDS for each in (kind.name, *kind.options_schema.model_fields)]
    names += [f"`{kind.code}`" for kind in Problem.__subclasses__() if kind.status != 500]
    manual = "".join(file.read_text() for file in PAGES.values())
    assert [name for name in names if name not in manual] == []
