"""The substation's page names each fault of the load in words."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.test_substation_page import opened
from tests.support.load_faults import lined, scaled
from tests.support.series import hours_before, town, utc

pytestmark = pytest.mark.slow


def test_the_chart_and_the_model_panel_show_rescaled_and_filled_hours(api, page):
    site, times = api.create(model="seasonal-naive"), hours_before(utc("2026-06-10 10:00"), 21 * 24)
    site.send_load(times, scaled(lined(town(times), slice(-40, -25)), slice(-12, None), -1))
    site.train()
    opened(page, site)
    expect(page.locator(".notices")).to_contain_text("The readings changed scale")
    expect(page.get_by_label("Load and forecast").locator(".legend").first).to_contain_text("Ignored: filled in")
    expect(page.get_by_label("Load and forecast").locator(".legend").first).to_contain_text("Wrong scale or sign")
    expect(page.get_by_label("Model", exact=True)).to_contain_text("sign is reversed")
    expect(page.get_by_label("Model", exact=True)).to_contain_text("Readings were filled in")


def test_a_feed_in_another_unit_does_not_take_the_forecasts_decimals(api, page):
    site, times = api.create(model="seasonal-naive"), hours_before(utc("2026-06-10 10:00"), 21 * 24)
    site.send_load(times, scaled(town(times), slice(-30, None), 1000))
    opened(page, site)
    expect(page.get_by_text(re.compile(r"^\d+\.\d+\sMW to \d+\.\d+\sMW$"))).to_be_visible()
