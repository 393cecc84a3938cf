"""The page of a substation that is days old."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.test_substation_page import opened
from tests.support.series import utc

pytestmark = pytest.mark.slow

NOW = utc("2026-06-10 10:00")


def test_the_page_says_that_the_forecast_is_borrowed_and_not_from_whom(api, page):
    api.create("harbour").send_history(NOW, days=30).train()
    site = api.create("new").send_history(NOW, days=3)
    site.train()
    opened(page, site)
    expect(page.locator(".notices")).to_contain_text("Borrowed from similar substations")
    expect(page.locator(".notices")).not_to_contain_text("Fallback")
    expect(page.get_by_label("Model", exact=True)).to_contain_text("small-gp")
    expect(page.get_by_label("Model", exact=True)).to_contain_text("leans on established substations")
    expect(page.locator("main")).not_to_contain_text("harbour")
