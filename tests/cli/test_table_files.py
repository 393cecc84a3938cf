"""The commands write the same files and scores as the API."""

import json

import pytest
from typer.testing import CliRunner

from app.cli import commands
from tests.support.downloads import csv_rows, xlsx_rows
from tests.support.series import HOUR, csv_of, hours_before, temperature, town, utc
from tests.support.service import ok

NOW = utc("2024-06-10 10:00")


@pytest.fixture
def site(api, clock):
    clock.set(NOW)
    site = api.create(timezone="Europe/London", model="seasonal-naive", peak_model="seasonal-naive")
    site.send_history(NOW, 9).send_weather(past := hours_before(NOW, 48), temperature=temperature(past))
    ok(site.post("/events", {"kind": "holiday", "date": "2024-06-24", "note": "=1+1"}))
    ok(site.post("/drivers/price", csv_of(past, value=town(past))))
    site.forecast()
    clock.advance(HOUR)
    site.send_load([NOW], town([NOW]))
    site.train()
    return site


@pytest.fixture
def command(database_url, tmp_path, monkeypatch):
    """Runs in this process, since starting one for each command would take most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FEEDERCAST_DATABASE_URL", database_url)
    monkeypatch.setattr("app.cli.database.configure_logging", lambda *_, **__: None)
    return lambda line: CliRunner().invoke(commands, line)


def test_lists_and_series(api, site, command, tmp_path):
    for line, path in {
        "forecast town --origin latest": f"{site.path}/forecast?origin=latest&",
        "export weather town": f"{site.path}/weather?",
        "export driver town price": f"{site.path}/drivers/price?",
        "events list town": f"{site.path}/events?",
        "jobs list": "/v1/jobs?",
    }.items():
        assert (
            command(f"{line} --format csv --timezone local").stdout == api.get(f"{path}format=csv&timezone=local").text
        )
    command("export load town --raw -o load.xlsx")
    assert xlsx_rows((tmp_path / "load.xlsx").read_bytes()) == xlsx_rows(
        site.get("/load", raw=True, format="xlsx").content
    )
    command("backtest town --model seasonal-naive --start 2024-06-09 --hours 2 -o scores.csv")
    assert [row["lead_hours"] for row in csv_rows((tmp_path / "scores.csv").read_bytes())] == ["", "1", "2"]


@pytest.mark.usefixtures("site")
def test_accuracy(api, command):
    answer = ok(api.get("/v1/accuracy"))
    assert json.loads(command("accuracy --json").stdout) == answer
    (line,) = (each for each in command("accuracy town").stdout.splitlines() if "town" in each)
    assert line.split()[1] == f"{answer['overall']['nmae']:.2f}"


def test_a_file_that_cannot_be_written_is_refused_before_the_work(command):
    assert "there is no folder nowhere" in str(command("accuracy -o nowhere/a.csv").exception)
    assert "--json cannot be combined" in str(command("accuracy --json --format csv").exception)
