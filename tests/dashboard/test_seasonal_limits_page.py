import pytest
from playwright.sync_api import expect

from tests.support.series import utc
from tests.support.service import ok

pytestmark = pytest.mark.slow

LAST_OF_MAY = utc("2026-05-30 23:00")


def test_a_season_that_is_set_in_the_form_shows_on_the_chart_the_peaks_and_the_fleet(api, page, clock):
    clock.set(LAST_OF_MAY + 300)
    site = api.create(timezone="Europe/London", upper_limit=14, model="seasonal-naive", peak_model="seasonal-naive")
    site.send_history(LAST_OF_MAY, 21)
    page.goto(f"{api.base_url}/#/substations/town/settings")
    page.get_by_role("button", name="Add a season").click()
    page.get_by_label("Seasonal upper limit").fill("11.5")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert").last).to_contain_text("has no month")
    for month in ("Jun", "Jul"):
        page.get_by_label(month, exact=True).check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert ok(site.get())["seasonal_limits"] == [{"months": [6, 7], "upper_limit": 11.5}]

    page.get_by_role("link", name="Forecast", exact=True).click()
    legend = page.get_by_label("Load and forecast").locator(".legend")
    expect(legend).to_contain_text("Limit 14 MW before Mon 1 JunLimit 11.5 MW from Mon 1 Jun")
    limits = page.get_by_label("The week's peaks").locator("td[data-label=Limit]")
    expect(limits).to_have_text(["14.00 MW", *["11.50 MW"] * 6])
    page.get_by_role("link", name="Fleet").click()
    expect(page.locator(".fleet")).to_contain_text("limit 14 MW, limit 11.5 MW from Mon 1 Jun")

    page.goto(f"{api.base_url}/#/substations/town/settings")
    expect(page.get_by_label("Jul", exact=True)).to_be_checked()
    page.get_by_role("button", name="Remove").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert ok(site.get())["seasonal_limits"] == []
