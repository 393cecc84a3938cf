"""One substation's page, which must say what the API does, on that substation's clock."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.series import DAY, HOUR, air_conditioned, hours_before, temperature, utc
from tests.support.service import ok

pytestmark = pytest.mark.slow

ZONE = "Asia/Kolkata"
ORIGIN = utc("2026-06-10 09:30")


def opened(page, site):
    page.goto(f"{site.api.base_url}/#/substations/{site.id}")
    expect(page.get_by_role("heading", name="Model")).to_be_visible()
    expect(page.locator(".loading")).to_have_count(0)


def test_it_shows_the_forecast_and_all_that_bears_on_it(api, page, clock):
    site, times = api.create(timezone=ZONE, upper_limit=15), hours_before(ORIGIN + 3 * DAY, 23 * 24)
    load = air_conditioned(times, ZONE)
    load[(times >= ORIGIN - 12 * HOUR) & (times < ORIGIN - 6 * HOUR)] = 9
    clock.advance(-DAY)
    site.send_weather(times, {"kind": "forecast"}, temperature=temperature(times))
    site.send_load(times[times < ORIGIN - DAY], load[times < ORIGIN - DAY])
    site.train()
    site.forecast()
    clock.advance(DAY)
    site.send_load(times[times < ORIGIN], load[times < ORIGIN])
    opened(page, site)

    expect(page.locator(".notices")).to_contain_text("Stuck meter. The meter was stuck for")
    expect(page.locator(".notices")).not_to_contain_text(":00Z")
    forecast = page.get_by_label("Load and forecast")
    shown = ["Measured", "Forecast", "Ignored: flatline", "95% interval", "Limit 15 MW", "Flagged hours"]
    expect(forecast.locator(".legend li")).to_have_text([*shown, "Weather forecast"])
    first = site.forecast()["points"][0]
    forecast.get_by_role("img", name="Measured and forecast load").press("ArrowRight")
    readout = forecast.locator(".readout").first
    expect(readout).to_contain_text("15:00\N{EN DASH}16:00")
    expect(readout).to_contain_text(f"Forecast{first['load']:.2f} MW")
    expect(readout).to_contain_text(f"{first['lower']:.2f} to {first['upper']:.2f} MW")

    peaks = page.get_by_label("The week's peaks")
    expect(peaks.locator("tbody b")).to_have_text([f"{day['peak']:.2f} MW" for day in ok(site.get("/peaks"))["days"]])
    expect(peaks.get_by_role("rowheader").first).to_have_text("Wed 10 Jun")
    mae = ok(site.get("/accuracy"))["mae"]
    for title in "Yesterday's forecast", "Accuracy, last 30 days":
        expect(page.get_by_label(title)).to_contain_text(f"Mean error{mae:.3f} MW")
    expect(page.get_by_label("What drives the forecast").locator("dt")).to_contain_text(["Temperature"])
    expect(page.get_by_label("Daily profiles").locator(".legend li")).to_have_count(7)
    expect(page.get_by_label("Model", exact=True)).to_contain_text("9 Jun")

    forecast.get_by_role("button", name="7 days").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Forecast CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert (download.value.suggested_filename, len(rows)) == ("town-forecast.csv", 168)
    assert float(rows[0]["load"]) == first["load"]


def test_new_readings_appear_unasked(site, page, clock):
    hour = clock() // HOUR * HOUR
    site.send_history(hour - HOUR, days=3)
    page.clock.install()
    opened(page, site)
    site.send_load([hour - HOUR], [9.87])
    page.clock.run_for(31_000)
    expect(page.locator(".tiles")).to_contain_text("Latest load9.87 MW")


def test_a_limit_is_shown_with_its_tolerance(api, page, clock):
    opened(page, api.create(upper_limit=12, limit_tolerance=0.25).send_history(clock() // HOUR * HOUR, days=3))
    expect(page.locator(".tiles")).to_contain_text("limit 15 MW, with tolerance")
    expect(page.locator(".beyond")).to_have_count(0)
    expect(page.get_by_label("Load and forecast").locator(".legend").first).to_contain_text("Limit 15 MW")
    page.get_by_role("link", name="Fleet").click()
    expect(page.locator("td.status")).to_have_text("DegradedLittle history, and 1 more")


def test_every_page_fits_a_phone_and_follows_dark_mode(api, page, clock):
    site = api.create("x" * 64, name="Umspannwerk" * 9, upper_limit=11, lower_limit=-1)
    site.send_history(clock() // HOUR * HOUR, days=3)
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    for address, last in [
        ("", "Headroom"),
        ("start", "Create substation"),
        *((f"substations/{site.id}/{tab}", text) for tab, text in (("data", "History"), ("backtest", "Run backtest"))),
        (f"substations/{site.id}/settings", "Delete substation"),
        (f"substations/{site.id}", "makes the forecasts for now"),
    ]:
        page.goto(f"{api.base_url}/#/{address}")
        expect(page.locator("main")).to_contain_text(last)
        expect(page.locator(".loading")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, address
    colours = page.evaluate("['backgroundColor', 'color'].map(each => getComputedStyle(document.body)[each])")
    behind, text = (np.array(colour[4:-1].split(","), int) for colour in colours)
    assert behind.max() < 50 < 200 < text.min()


def test_settings_change_only_what_was_edited_and_a_substation_can_be_deleted(api, page):
    site = api.create(model="delta-gp", model_options={"target": "load"}, upper_limit=5, interval_minutes=30)
    before = ok(site.get())
    page.goto(f"{api.base_url}/#/substations/town/settings")
    page.get_by_label("Upper limit").fill("")
    page.get_by_label("Lower limit").fill("-2.5")
    page.get_by_label("Minutes until readings are late").fill("360")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert ok(site.get()) == before | {"upper_limit": None, "lower_limit": -2.5, "reading_delay_minutes": 360}

    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete substation").click()
    expect(page.get_by_role("heading", name="Getting started")).to_be_visible()
    assert site.get().status_code == 404


def test_train_now_says_that_an_accepted_model_was_trained(site, page, clock):
    opened(page, site.send_history(clock() // HOUR * HOUR, days=3))
    page.get_by_role("button", name="Train now").click()
    expect(page.get_by_label("Model").get_by_role("status")).to_have_text("The model was trained.")
