"""Drivers in the dashboard and on the command line."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.processes import run
from tests.support.series import csv_of, hours_before, hours_from, town, utc, works
from tests.support.service import ok

pytestmark = pytest.mark.slow

NOW = utc("2026-06-10 10:00")
PAST = hours_before(NOW, 20 * 24)
BOTH = np.r_[PAST, hours_from(NOW, 72)]
NAME = "<i>Works #2?"


@pytest.fixture
def file(tmp_path):
    (file := tmp_path / "plan.csv").write_bytes(csv_of(BOTH, crews=works(BOTH), budget=np.ones(len(BOTH))))
    return file


def test_a_driver_is_uploaded_explained_and_deleted(site, page, file):
    site.send_load(PAST, town(PAST) + 3 * works(PAST))
    page.expected_statuses = [422]
    page.goto(f"{site.api.base_url}/#/substations/town/drivers")
    page.get_by_label("Use an existing name").fill(NAME)
    page.get_by_label("A CSV or xlsx file").set_input_files(file)
    page.get_by_role("button", name="crews").click()
    expect(page.get_by_label("How the driver is read")).to_contain_text(f"{len(BOTH)} readings")
    page.get_by_role("button", name="Store and train").click()
    expect(page.get_by_role("row").filter(has_text=NAME)).to_contain_text("In use")

    page.get_by_role("link", name="Forecast", exact=True).click()
    expect(page.get_by_label("What drives the forecast").locator(".legend")).to_contain_text(NAME)

    page.get_by_role("link", name="Drivers").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name=f"Delete: {NAME}").click()
    expect(page.get_by_text("This substation has no drivers.")).to_be_visible()


def test_the_commands_import_list_and_delete_a_driver(site, database_url, tmp_path, file):
    def command(*arguments):
        return run(tmp_path, "drivers", *arguments, database_url=database_url)

    assert "column is --column" in command("import", "town", "works", file).stderr
    assert f"Stored {len(BOTH)} values" in command("import", "town", "works", file, "--column", "crews").stdout
    assert [each["value"] for each in ok(site.get("/drivers/works"))["readings"]] == works(BOTH).tolist()
    assert "not_learnt" in command("list", "town").stdout
    assert f"Deleted {len(BOTH)} values" in command("delete", "town", "works").stdout
    assert ok(site.get("/drivers"))["drivers"] == []
