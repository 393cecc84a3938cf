from playwright.sync_api import expect

from tests.support.service import ok


def test_an_event_is_declared_on_the_substations_clock_and_deleted(api, page):
    site = api.create(timezone="Australia/Sydney")
    page.goto(f"{api.base_url}/#/substations/{site.id}/events")
    page.get_by_label("Kind").select_option("trusted")
    page.get_by_label("From", exact=True).fill("2026-04-04T22:00")  # the clocks go back that night
    page.get_by_label("Until").fill("2026-04-05T06:00")
    page.get_by_label("Note").fill("<b>Concert</b>")
    page.get_by_role("button", name="Declare").click()

    expect(page.get_by_role("cell", name="<b>Concert</b>")).to_be_visible()
    (event,) = ok(site.get("/events"))["events"]
    assert (event["kind"], event["start"], event["end"]) == ("trusted", "2026-04-04T11:00:00Z", "2026-04-04T20:00:00Z")
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No events have been declared.")).to_be_visible()
    assert ok(site.get("/events"))["events"] == []
