import pytest
from playwright.sync_api import expect

from tests.support.downloads import xlsx_rows
from tests.support.service import ok


@pytest.mark.slow
def test_a_sheet_is_corrected_reviewed_applied_and_exported(api, site, page):
    def choose(rows):
        content = f"id,timezone,unit,name,owner\n{rows}".encode()
        page.locator("input[type=file]").set_input_files(
            {"name": "fleet.csv", "mimeType": "text/csv", "buffer": content}
        )
        page.get_by_role("button", name="Leave these columns out").click()

    page.expected_statuses = [422]
    page.goto(f"{api.base_url}/")
    page.get_by_role("link", name="Spreadsheet").click()
    choose("town,UTC,MW,,us\nmill,Mars,MW,,us")
    expect(page.get_by_role("row").filter(has_text="mill")).to_contain_text("'Mars' is not a time zone")
    expect(page.get_by_role("button", name="Apply")).to_have_count(0)

    choose("town,UTC,MW,<b>Town</b>,us\nmill,UTC,MW,,us")
    expect(page.get_by_role("row").filter(has_text="Changed")).to_contain_text("blank → <b>Town</b>")
    assert ok(site.get())["name"] is None
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_text("Created 1 substation and changed 1")).to_be_visible()

    with page.expect_download() as download:
        page.get_by_role("button", name="Substations Excel").click()
    rows = xlsx_rows(download.value.path().read_bytes())
    assert [(row["id"], row["name"]) for row in rows] == [("mill", None), ("town", "<b>Town</b>")]
