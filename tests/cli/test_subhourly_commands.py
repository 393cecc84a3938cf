"""The commands at a step under an hour."""

import json

import pytest

from tests.support.processes import run
from tests.support.series import csv_of, rippled, steps_before, utc
from tests.support.service import Site, column, ok

pytestmark = pytest.mark.slow

NEW = ("--timezone", "UTC", "--unit", "MW")
QUARTERS = ("--interval-minutes", "15")
TIMES = steps_before(utc("2024-06-01 22:15"), days=10)
NAIVE = ("--model", "seasonal-naive", "--start", "2024-05-31")


@pytest.fixture
def command(database_url, tmp_path):
    (tmp_path / "town.csv").write_bytes(csv_of(TIMES, load=rippled(TIMES)))
    return lambda *arguments: run(tmp_path, *arguments, database_url=database_url)


def test_import_gives_a_step_to_a_new_substation_only(api, command):
    step, site = "--forecast-interval-minutes", Site(api, "town")
    assert f"Error: {step}: use one of 5, 10" in command("import", "town.csv", *NEW, step, "7").stderr
    assert "would store" in command("import", "town.csv", *NEW, step, "15", "--dry-run").stdout
    assert site.get().status_code == 404
    assert [command("import", "town.csv", *NEW, step, "15").returncode for _ in range(2)] == [0, 0]
    assert f"15. Leave {step} out" in command("import", "town.csv", step, "30").stderr
    assert ok(site.get())["forecast_interval_minutes"] == 15


def test_a_forecast_starts_after_the_last_quarter_and_reaches_14_days(site, command):
    site.send_load(TIMES, rippled(TIMES))
    table = command("forecast", "town", *QUARTERS, "--hours", "1").stdout
    assert "15 minutes from (UTC)" in table
    assert [line.split()[2] for line in table.splitlines() if "2024-" in line] == ["22:15", "22:30", "22:45", "23:00"]
    forecast = json.loads(command("forecast", "town", *QUARTERS, "--hours", "336", "--json").stdout)
    assert (forecast["interval_minutes"], len(forecast["points"])) == (15, 4 * 336)
    heating, after = column(forecast, "load")[:2]
    assert heating - after > 1
    refusal = command("forecast", "town", "--interval-minutes", "5", "--origin", "latest").stderr
    assert "needs recent readings of 5 minutes" in refusal
    assert "interval_minutes is --interval-minutes" in refusal


def test_a_backtest_of_a_substation_is_at_the_step_and_its_leads_are_in_hours(site, command, tmp_path, page):
    site.send_load(TIMES, rippled(TIMES))
    printed = command("backtest", "town", *NAIVE, *QUARTERS, "--hours", "6", "--report", "report.html").stdout
    assert f"{46 * 4} forecasts of 15-minute load, each for 6 hours" in printed
    page.set_content((tmp_path / "report.html").read_text())
    assert "updated at every interval" in page.locator("p").inner_text()
    assert "first 15 minutes alone" in page.locator("dl").inner_text()
    errors = page.locator("figure", has_text="Mean absolute error by hours ahead")
    assert errors.locator("[text-anchor=middle]").all_text_contents() == list("123456")
    assert len(errors.locator("polyline").get_attribute("points").split()) == 24
    assert page.locator("figure").last.locator("[text-anchor=middle]").all_text_contents() == ["31 May", "01 Jun"]


def test_a_files_step_is_not_the_step_of_its_backtest(command, tmp_path):
    file = "backtest", "town.csv", *NEW, *NAIVE, "--file-interval-minutes", "15", "--hours", "1"
    assert "46 forecasts of hourly load" in command(*file).stdout
    printed = command(*file, "--interval-minutes", "30", "--updating", "interval", "--report", "report.html").stdout
    assert "92 forecasts of 30-minute load" in printed
    assert "by minutes ahead" in (tmp_path / "report.html").read_text()
