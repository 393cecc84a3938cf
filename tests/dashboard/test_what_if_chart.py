"""The what-if, on the chart and in the command."""

import pytest
from playwright.sync_api import expect

from tests.support.processes import run
from tests.support.series import air_conditioned, hours_before, temperature, utc
from tests.support.service import column

pytestmark = pytest.mark.slow

PAST = hours_before(utc("2026-06-10 10:00"), 20 * 24)


@pytest.fixture
def cooled(site):
    site.send_load(PAST, air_conditioned(PAST))
    site.send_weather(PAST, temperature=temperature(PAST))
    site.train()
    return site


def test_the_chart_draws_a_what_if_beside_the_forecast(cooled, page):
    page.goto(f"{cooled.api.base_url}/#/substations/town")
    panel = page.get_by_label("Load and forecast")
    expect(panel.locator(".legend").first).to_contain_text("Forecast")
    panel.get_by_label("What if").select_option(label="5 °C warmer")
    expect(panel.locator(".legend").first).to_contain_text("ForecastIf 5 °C warmer")
    highest = column(cooled.forecast(hours=48, temperature_offset=5), "load").max()
    expect(panel).to_contain_text(f"the highest load is {highest:.2f} MW")
    panel.get_by_label("What if").select_option(label="As expected")
    expect(panel.locator(".legend").first).not_to_contain_text("warmer")


def test_the_command_says_that_it_is_a_what_if(cooled, database_url, tmp_path):
    said = run(
        tmp_path, "forecast", "town", "--origin", "latest", "--temperature-offset", "-5", database_url=database_url
    )
    assert said.stdout.startswith("What if it is 5 °C colder")
    assert f"{cooled.forecast(origin='latest', temperature_offset=-5)['points'][0]['load']:.2f}" in said.stdout
