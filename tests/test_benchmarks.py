"""The accuracy benchmark, run on a reader's own files as docs/benchmarks.md writes it."""

import re
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.processes import ROOT, environment
from tests.support.series import csv_of, hours_before, town, utc

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "benchmarks.md").read_text()
END = utc("2026-06-10 00:00")


def as_written(source, folder):
    """Runs the page's first accuracy command for that source."""
    _, *arguments = re.search(rf"(?m)^python -m benchmarks\.accuracy {source} .*", PAGE)[0].split()
    env = environment() | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True)


def rows_of(done):
    assert done.returncode == 0, done.stderr
    header, *lines = done.stdout.splitlines()
    rows = (line.rsplit(maxsplit=len(header.split())) for line in lines)
    return {name: dict(zip(header.split(), map(float, cells), strict=True)) for name, *cells in rows}


def local_export(days):
    """Half-hours in kW, in local time, with decimal commas, and with a night missing near the end."""
    times = [hour + half for hour in hours_before(END, 24 * days).tolist() for half in (0, 1800)]
    del times[-200:-180]
    stamps = (f"{datetime.fromtimestamp(time, ZoneInfo('Europe/London')):%d/%m/%Y %H:%M}" for time in times)
    rows = (f"{stamp};{1000 * load:.1f}" for stamp, load in zip(stamps, town(times, "Europe/London"), strict=True))
    return "\n".join(["Time;Load (kW)", *rows]).replace(".", ",")


def test_one_export_is_scored_against_seasonal_naive(tmp_path):
    (tmp_path / "load.csv").write_text(local_export(days=30))
    scores = rows_of(as_written("load.csv", tmp_path))["load"]
    assert 0.3 < scores["mae_all/naive"] < 1
    assert scores["held_all"] > 0.85


def test_a_folder_is_scored_against_the_peers_that_its_sites_file_lists(tmp_path):
    (tmp_path / "series").mkdir()
    times, scatter = hours_before(END, 24 * 30), 0.015
    for name in ("north", "south"):
        (tmp_path / "series" / f"{name}.csv").write_bytes(csv_of(times, load=town(times, scatter=scatter)))
    (tmp_path / "sites.csv").write_text(
        "name,timezone,openstef_mae_1,openstef_mae_24,openstef_winkler_24,lightgbm_mae_1,lightgbm_mae_all\n"
        "north,UTC,1,1,1,1,1\nsouth,UTC,4,4,4,4,4\n"
    )
    ratios = {name: row["mae_all/lightgbm"] for name, row in rows_of(as_written("series", tmp_path)).items()}
    noise = 0.8 * scatter * town(times).mean()  # the mean absolute value of a normal is 0.8 of its deviation
    assert noise * 0.8 < ratios["north"] < noise * 2
    assert [ratios["south"], ratios["geometric mean"]] == pytest.approx(
        [ratios["north"] / 4, ratios["north"] / 2], abs=0.002
    )


def test_too_short_a_history_is_refused_with_the_days_that_it_needs(tmp_path):
    (tmp_path / "load.csv").write_text(local_export(days=20))
    done = as_written("load.csv", tmp_path)
    assert done.returncode == 1
    assert done.stderr.endswith(
        "load has 20 days of load, and this benchmark needs at least 30. Use a longer export.\n"
    )
