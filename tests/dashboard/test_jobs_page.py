from playwright.sync_api import expect

from tests.support.series import utc
from tests.support.service import ok


def test_a_job_is_cancelled_beside_its_progress_or_in_the_list(idle_api, page):
    site = idle_api.create().send_history(utc("2026-06-10 10:00"), days=20)
    ok(site.post("/trainings", {}))
    page.goto(f"{idle_api.base_url}/#/substations/town/backtest")
    page.get_by_role("button", name="Run backtest").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("The job was cancelled.")).to_be_visible()

    page.get_by_role("link", name="Jobs").click()
    expect(page.locator("td[data-label=Status]")).to_have_text(["Waiting", "Cancelled"])
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("td[data-label=Status]")).to_have_text(["Cancelled", "Cancelled"])
    assert [job["error"]["code"] for job in ok(idle_api.get("/v1/jobs"))["jobs"]] == ["cancelled"] * 2
