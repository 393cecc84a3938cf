"""Checking a file against what is stored, and taking readings back, in a browser."""

import numpy as np
from playwright.sync_api import expect

from tests.support.series import DAY, csv_of, hours_from, temperature, town, utc
from tests.support.service import ok

JUNE = utc("2026-06-01")
PLOTTED = "chart => chart.spec.lines.map((line) => [line.label, Math.max(...line.values)])"


def choose(page, site, content):
    page.goto(f"{site.api.base_url}/#/substations/town/data")
    page.locator("input[type=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": content})


def test_the_preview_shows_its_warnings_beside_the_file_over_the_stored_series(site, page):
    old, new = hours_from(JUNE - 8 * DAY, 8 * 24), hours_from(JUNE, 48)
    site.send_load(old, town(old))
    site.send_weather(old, temperature=temperature(old))
    choose(page, site, csv_of(new, load=1000 * town(new), temperature=temperature(new)))

    load, weather = (page.get_by_label(f"How the {kind} is read") for kind in ("load", "weather"))
    expect(load.locator(".notice")).to_contain_text("about 1000 times the stored load")
    for card, stored, sent in (load, town(old), 1000 * town(new)), (weather, temperature(old), temperature(new)):
        expect(card.locator("canvas")).to_be_visible()
        labels, highest = zip(*card.locator("line-chart").evaluate(PLOTTED), strict=True)
        assert labels == ("Stored", "This file")
        np.testing.assert_allclose(highest, [stored.max(), sent.max()], rtol=0.05)

    load.get_by_label("Multiply by").fill("0.001")
    page.keyboard.press("Tab")
    expect(load.get_by_role("cell").first).to_have_text(f"{town(new)[0]:.10g}")
    expect(load.locator(".notice")).to_have_count(0)


def test_a_counter_is_asked_about_and_shown_as_load(site, page):
    page.expected_statuses = [422]
    choose(page, site, csv_of(hours_from(JUNE, 3), register=[500, 504, 511]))
    page.get_by_role("button", name="A counter that adds up energy").click()
    expect(page.get_by_role("cell")).to_have_text(["4", "7"])


def test_load_and_weather_are_taken_back_by_local_time(api, page):
    site, times = api.create(timezone="Europe/Paris"), hours_from(JUNE, 4)
    site.send_load(times, [1, 2, 3, 4])
    site.send_weather(times, temperature=[11, 12, 13, 14])
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{api.base_url}/#/substations/town/data")
    page.get_by_text("Delete a range of load or weather").click()
    page.get_by_label("From").fill("2026-06-01T03:00")
    page.get_by_label("Until").fill("2026-06-01T05:00")
    for what, route in ("Load", "load"), ("Temperature only", "weather"):
        page.get_by_label("What to delete").select_option(what)
        page.get_by_role("button", name="Delete readings").click()
        expect(page.get_by_text(f"Deleted 2 {route} readings")).to_be_visible()
    assert list(site.load().values()) == [1, 4]
    assert [each["temperature"] for each in ok(site.get("/weather", raw=True))["readings"]] == [11, 14]
