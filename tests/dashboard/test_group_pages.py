"""Groups and transfers between substations, on the dashboard and in the commands."""

import pytest
from playwright.sync_api import expect

from tests.support.processes import run
from tests.support.series import hours_before, town, utc
from tests.support.service import ok

pytestmark = pytest.mark.slow

PAST = hours_before(utc("2026-06-10 10:00"), 8 * 24)


@pytest.fixture
def members(api):
    for id, size in ("large", 3), ("small", 1):
        api.create(id, name=f"<b>{id}</b>", model="seasonal-naive").send_load(PAST, size * town(PAST))


def test_group_is_made_in_settings_and_shows_each_members_share(api, members, page):
    api.create("north")
    page.goto(f"{api.base_url}/#/substations/north/settings")
    page.get_by_label("Members").fill("small, nobody")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("there is no substation 'nobody'")
    page.expected_statuses.append(422)
    page.get_by_label("Members").fill("small, large")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".heading")).to_contain_text("a group of 2 members")

    page.get_by_role("link", name="Forecast", exact=True).click()
    rows = page.get_by_label("Members").locator("tbody tr")
    expect(rows).to_contain_text(["<b>large</b>", "<b>small</b>"])
    expect(rows).to_contain_text(["75.0%", "25.0%"])
    page.get_by_role("link", name="See the members in the fleet").click()
    expect(page.locator(".fleet tbody tr")).to_have_count(2)
    page.get_by_role("link", name="See the whole fleet").click()
    expect(page.get_by_role("link", name="Group of 2 members")).to_be_visible()


def test_group_without_a_forecast_still_shows_its_tree_and_the_member_at_fault(api, members, page):
    api.create("empty")
    api.create("north", members=["large", "empty"])
    page.goto(f"{api.base_url}/#/substations/north")
    expect(page.locator("main")).to_contain_text("There are no readings from all its members yet.")
    expect(page.get_by_label("Members").locator("tbody tr")).to_contain_text(["large", "emptyToo little history"])


def test_transfer_from_another_substation_is_declared_and_shown_at_both_ends(api, members, page):
    page.goto(f"{api.base_url}/#/substations/small/events")
    page.get_by_label("Kind").select_option("transfer")
    page.get_by_label("From", exact=True).fill("2026-06-11T09:00")
    page.get_by_label("Load added").fill("1.5")
    page.get_by_label("Taken from").fill("large")
    page.get_by_role("button", name="Declare").click()
    page.get_by_role("link", name="large").click()
    expect(page.locator("tbody tr")).to_contain_text(["\N{MINUS SIGN}1.5 MWTo small"])


def test_commands_make_a_group_show_its_tree_and_move_load(api, members, database_url, tmp_path):
    def command(*arguments):
        return run(tmp_path, *arguments, database_url=database_url)

    assert "2 members, and its unit is kW" in command("groups", "set", "north", "small", "large", "--unit", "kW").stdout
    shown = command("groups", "show", "north").stdout.split()
    assert (shown[-6::3], shown[-4::3]) == (["large", "small"], ["75.0%", "25.0%"])
    command("events", "add", "small", "transfer", "--start", "2026-06-11T09:00Z", "--change", "1", "--from", "large")
    assert [each["change"] for each in ok(api.get("/v1/substations/large/events"))["events"]] == [-1]
