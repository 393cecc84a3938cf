"""A substation's pages at a step under an hour."""

import csv

import pytest
from playwright.sync_api import expect

from tests.support.series import DAY, rippled, steps_before, utc
from tests.support.service import ok

pytestmark = pytest.mark.slow

ZONE = "Asia/Kathmandu"
NOW = utc("2026-06-10 10:35")
"""This is 16:20 in ZONE, whose hours start at :15 in UTC."""
TIMES = steps_before(NOW - 300, days=10)


def quarterly(api, **settings):
    return api.create(timezone=ZONE, model="seasonal-naive", peak_model="seasonal-naive", **settings)


def opened(page, site):
    page.goto(f"{site.api.base_url}/#/substations/{site.id}")
    expect(page.get_by_role("heading", name="Model")).to_be_visible()
    expect(page.locator(".loading")).to_have_count(0)
    return page.get_by_label("Load and forecast")


def pressed(page, group):
    return page.get_by_role("group", name=group).get_by_role("button", pressed=True)


def read(panel, *keys):
    chart = panel.get_by_role("img").first
    for key in keys:
        chart.press(key)
    return panel.locator(".readout").first


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def test_every_panel_follows_the_substations_step(api, page, clock):
    site, load, earlier = quarterly(api, forecast_interval_minutes=15, upper_limit=13), rippled(TIMES, ZONE), -96
    clock.set(NOW - DAY)
    site.send_load(TIMES[:earlier], load[:earlier])
    site.train()
    site.forecast(interval_minutes=15)
    clock.set(NOW)
    site.send_load(TIMES[earlier:], load[earlier:])
    panel = opened(page, site)

    points = site.forecast(interval_minutes=15, hours=48)["points"]
    quarter = "16:15\N{EN DASH}16:30"
    expect(page.locator(".tiles")).to_contain_text(f"Forecast, {quarter}{points[0]['load']:.2f} MW")
    expect(read(panel, "ArrowRight")).to_contain_text(f"{quarter}Forecast{points[0]['load']:.2f} MW")
    expect(read(panel, "ArrowLeft")).to_contain_text(f"16:00\N{EN DASH}16:15Measured{load[-1]:.2f} MW")
    expect(read(panel, "PageDown")).to_contain_text(f"16:00\N{EN DASH}16:15Forecast{points[95]['load']:.2f} MW")
    assert [float(row["load"]) for row in downloaded(page, "Forecast CSV")] == [each["load"] for each in points]
    assert len(downloaded(page, "Load CSV")) == len(TIMES)

    peaks = [f"{day['peak']:.2f} MW" for day in ok(site.get("/peaks", interval_minutes=15))["days"]]
    expect(page.get_by_label("The week's peaks").locator("tbody b")).to_have_text(peaks)
    expect(page.get_by_label("Yesterday's forecast")).to_contain_text("of 96 valueseach of 15 minutes")
    accuracy, mae = page.get_by_label("Accuracy, last 30 days"), ok(site.get("/accuracy", interval_minutes=15))["mae"]
    expect(accuracy).to_contain_text(f"Mean error{mae:.3f} MW")
    expect(read(accuracy, *["ArrowRight"] * 5)).to_contain_text("1 hour 15 minutes ahead")


def test_an_hourly_substation_can_be_seen_at_its_meters_step_for_14_days_on_a_phone(api, page, clock):
    clock.set(NOW)
    site = quarterly(api)
    site.send_load(TIMES, rippled(TIMES, ZONE))
    page.set_viewport_size({"width": 360, "height": 700})
    panel = opened(page, site)
    expect(read(panel, "ArrowRight")).to_contain_text("16:00\N{EN DASH}17:00")
    panel.get_by_role("button", name="14 days").click()
    panel.get_by_role("button", name="15 min").click()
    expect(panel.locator(".readout").first).to_be_hidden()
    page.wait_for_function("() => document.querySelector('line-chart').spec.x.values.length > 14 * 96")
    # Several quarters share each pixel, and the keys still reach every one.
    expect(read(panel, "End", "ArrowLeft", "ArrowLeft")).to_contain_text("15:30\N{EN DASH}15:45")
    assert len(downloaded(page, "Forecast CSV")) == 14 * 96
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_step_that_the_readings_cannot_give_is_a_warning_on_an_hourly_page(api, page, clock):
    site = api.create().send_history(utc("2026-06-10 10:00"), days=3)
    page.goto(f"{api.base_url}/#/substations/town/settings")
    page.get_by_label("Forecast step").select_option("15 min")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert ok(site.get())["forecast_interval_minutes"] == 15

    panel = opened(page, site)
    expect(page.locator(".notices")).to_contain_text("Readings are too far apart. forecast_interval_minutes is 15")
    expect(read(panel, "ArrowRight")).to_contain_text("10:00\N{EN DASH}11:00")
    expect(page.get_by_role("group", name="Step")).to_have_count(0)
    expect(page.get_by_label("The week's peaks").locator("tbody tr")).to_have_count(7)


def test_a_meter_that_has_only_just_become_finer_stays_hourly(site, page):
    page.expected_statuses.append(409)
    times = steps_before(utc("2026-06-10 10:00"), days=1 / 12)
    site.send_history(times[0], days=3).send_load(times, rippled(times), interval_minutes=15)
    panel = opened(page, site)
    for card, group, hourly in (panel, "Step", "Hourly"), (page.get_by_label("The week's peaks"), "Length", "60 min"):
        card.get_by_role("button", name="15 min").click()
        expect(card).to_contain_text("Too few of them are 15 minutes long or less")
        expect(pressed(page, group)).to_have_text(hourly)


def test_models_are_compared_at_the_substations_step(api, page, clock):
    clock.set(NOW)
    quarterly(api, forecast_interval_minutes=15).send_load(TIMES, rippled(TIMES, ZONE))
    page.goto(f"{api.base_url}/#/substations/town/backtest")
    page.get_by_role("button", name="Run backtest").click()
    result = page.get_by_label("Result")
    expect(result).to_contain_text("forecasts of 15-minute load")
    expect(result).to_contain_text("Error in the next 15 min")
    expect(read(result, "End", "ArrowLeft")).to_contain_text("23 hours 45 minutes ahead")
    page.get_by_role("combobox", name="Step").select_option("Hourly")
    expect(page.get_by_label("Make a new forecast").locator("option")).to_have_text(["Every hour", "Every midnight"])
