"""The page of the fleet's accuracy, and the buttons that download what a page shows."""

import pytest
from playwright.sync_api import expect

from tests.support.downloads import csv_rows, xlsx_rows
from tests.support.series import HOUR, hours_before, stamp, temperature, town, utc
from tests.support.service import ok

pytestmark = pytest.mark.slow

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive", "timezone": "Europe/London", "upper_limit": 11}


@pytest.fixture
def changes():
    return {"api_key": "secret"}


@pytest.fixture(autouse=True)
def scored_fleet(api, page, clock):
    api.headers["Authorization"] = "Bearer secret"
    page.add_init_script("sessionStorage.setItem('feedercast.key', 'secret')")
    page.clock.set_fixed_time(NOW + 3 * HOUR)
    times = hours_before(NOW + 3 * HOUR, 9 * 24)
    for id, scatter in (("calm", 0.01), ("rough", 0.05)):
        site = api.create(id, **SIMPLE, name=f"<b>{id}</b>")
        clock.set(NOW)
        site.send_load(times[:-3], town(times[:-3], scatter=scatter))
        site.forecast()
        clock.advance(3 * HOUR)
        site.send_load(times, town(times, scatter=scatter))
    site.send_weather(times, temperature=temperature(times))
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-24"}))
    ok(site.post("/backtests", {"models": ["seasonal-naive"], "start": stamp(NOW)}, wait=True))


def test_the_accuracy_page_lists_the_worst_first(api, page):
    page.goto(f"{api.base_url}/#/")
    page.get_by_role("link", name="Accuracy").click()
    expect(page.locator("tbody a")).to_have_text(["<b>rough</b>", "<b>calm</b>"])
    answer = ok(api.get("/v1/accuracy"))
    expect(page.locator("td[data-label=Error]")).to_have_text(
        [f"{each['nmae']:.1f}%" for each in answer["substations"]]
    )
    expect(page.locator(".tiles b").first).to_have_text(f"{answer['overall']['nmae']:.1f}%")
    page.clock.set_fixed_time(NOW + 30 * HOUR)
    page.get_by_role("button", name="Last day").click()
    expect(page.get_by_text("No forecast of this period can be scored")).to_be_visible()


def test_every_list_and_chart_downloads_with_the_key(api, page):
    for address, files in {
        "": {"Fleet": "fleet", "Alerts": "alerts", "Forecasts": "forecasts"},
        "accuracy": {"Accuracy": "accuracy"},
        "substations/rough": {name: f"rough-{name.lower()}" for name in ("Forecast", "Load", "Weather", "Peaks")}
        | {"Profiles": "rough-profiles", "Accuracy": "rough-accuracy"}
        | {"Parts": "rough-forecast", "Issued forecasts": "rough-forecasts"},
        "substations/rough/events": {"Events": "rough-events"},
        "substations/rough/jobs": {"Jobs": "jobs"},
        "substations/rough/backtest": {"Scores": "rough-backtest"},
    }.items():
        page.goto(f"{api.base_url}/#/{address}")
        expect(page.get_by_role("button", name=f"{next(iter(files))} CSV", exact=True)).to_be_visible()
        expect(page.locator(".loading")).to_have_count(0)
        for name, file in files.items():
            for label, ending, rows_of in (("CSV", "csv", csv_rows), ("Excel", "xlsx", xlsx_rows)):
                with page.expect_download() as download:
                    page.get_by_role("button", name=f"{name} {label}", exact=True).click()
                assert download.value.suggested_filename == f"{file}.{ending}"
                assert rows_of(download.value.path().read_bytes()), file
