"""From an empty service to a forecast, in a browser."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support.series import DAY, HOUR, air_conditioned, hours_before, temperature
from tests.support.service import Site, ok

DROP = """(target, text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "export.csv"));
    target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def export(times):
    rows = zip(times, air_conditioned(times), temperature(times), strict=True)
    lines = (f"{datetime.fromtimestamp(t, UTC):%d.%m.%Y %H:%M};{x:.2f};1;{air:.1f}" for t, x, air in rows)
    return "\n".join(["Zeit;Nord;<b>Süd</b>;Temperatur", *lines])


def test_an_empty_service_leads_through_an_ambiguous_file_to_a_forecast_and_a_backtest(api, page, clock):
    page.expected_statuses = [422]
    page.goto(str(api.base_url))
    expect(page.get_by_role("heading", name="Getting started")).to_be_visible()
    page.get_by_label("Id").first.fill("town")
    page.get_by_label("Time zone").fill("UTC")
    page.get_by_label("Upper limit").fill("16.5")
    page.keyboard.press("Enter")

    page.locator(".drop").evaluate(DROP, export(hours_before(clock() // HOUR * HOUR, 19 * 24)))
    expect(page.locator(".question button")).to_have_text(["Nord", "<b>Süd</b>"])
    expect(page.get_by_role("button", name="Store and forecast")).to_be_disabled()
    page.get_by_role("button", name="Nord").click()
    expect(page.get_by_label("How the load is read")).to_contain_text("456 readings, each 60 minutes")
    expect(page.get_by_label("How the weather is read")).to_contain_text("“Temperatur”, in °C")
    site = Site(api, "town")
    assert site.load() == {}

    page.get_by_role("button", name="Store and forecast").click()
    expect(page.get_by_role("img", name="Measured and forecast load").locator("canvas")).to_be_visible()
    assert len(site.load()) == len(ok(site.get("/weather"))["readings"]) == 456
    assert (site.forecast()["model"]["name"], ok(site.get())["upper_limit"]) == ("gp", 16.5)

    page.get_by_role("link", name="See how accurate it is").click()
    page.get_by_label("Every hour").select_option("daily")
    page.get_by_role("button", name="Run backtest").click()
    ranking = page.get_by_label("Result").get_by_role("rowheader")
    expect(ranking).to_have_text(["gp Best", "seasonal-naive"])
    page.reload()
    expect(ranking).to_have_text(["gp Best", "seasonal-naive"])


def test_a_taken_id_keeps_its_settings_and_a_wrong_zone_is_explained(api, page):
    page.expected_statuses = [422]
    site = api.create(upper_limit=3)
    page.goto(f"{api.base_url}/#/start")
    page.get_by_label("Id").first.fill("town")
    page.keyboard.press("Enter")
    expect(page.locator("main").get_by_role("alert")).to_contain_text("'town' exists already")
    assert ok(site.get())["upper_limit"] == 3

    page.get_by_label("Id").first.fill("other")
    page.get_by_label("Time zone").fill("Mars/Olympus")
    page.keyboard.press("Enter")
    expect(page.locator("main").get_by_role("alert")).to_contain_text("Mars/Olympus")


def test_an_option_changes_how_the_file_is_read_and_stored(site, page):
    page.goto(f"{site.api.base_url}/#/substations/town/data")
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"time,load\n2026-06-01 10:00,4200\n"}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_role("cell")).to_have_text("4,200")
    page.get_by_text("Change how the file is read").click()
    page.get_by_label("Unit in the file").fill("kW")
    page.keyboard.press("Tab")
    expect(page.get_by_role("cell")).to_have_text("4.2")
    page.get_by_role("button", name="Store and forecast").click()
    expect(page.get_by_text("A forecast needs at least one day of load readings")).to_be_visible()
    assert site.load() == {"2026-06-01T10:00:00Z": 4.2}


@pytest.mark.parametrize("days_old", [0, 400])
def test_the_last_day_can_be_replayed_however_old_the_load(site, page, clock, days_old):
    site.send_history(clock() // HOUR * HOUR - days_old * DAY, days=5)
    page.goto(f"{site.api.base_url}/#/substations/town")
    page.get_by_role("button", name="Replay the last day").click()
    expect(page.get_by_label("Yesterday's forecast")).to_contain_text("of 24 hours")
    expect(page.get_by_text("This is not today's forecast")).to_have_count(1 if days_old else 0)
