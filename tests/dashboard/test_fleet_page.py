"""The fleet's page, and what all pages share: keys, refreshing and errors."""

import pytest
from playwright.sync_api import expect

from tests.support.series import HOUR
from tests.support.service import ok

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="alert(1)"><script>alert(1)</script>'


def names(page):
    return page.get_by_role("rowheader").get_by_role("link")


def test_one_request_shows_the_worst_first_and_the_rest_is_a_search_or_a_page_away(api, page, clock):
    for number in range(28):
        api.create(f"idle-{number:02}")
    for id, limit in ("roomy", 40), ("tight", 10):
        api.create(id, upper_limit=limit).send_history(clock() // HOUR * HOUR, days=3)
    asked = []
    page.on("request", lambda request: "/v1/" in request.url and asked.append(request.url))
    page.goto(str(api.base_url))
    expect(names(page)).to_have_text(["tight", "roomy", *(f"idle-{number:02}" for number in range(23))])
    assert len(asked) == 1
    worst = page.get_by_role("row").nth(1)
    expect(worst).to_contain_text("Likely to exceed its limit (over 99%)")
    expect(worst.get_by_role("img", name="Forecast curve")).to_be_visible()
    headroom = ok(api.get("/v1/fleet"))["substations"][0]["headroom"]
    expect(worst.locator(".beyond")).to_have_text(f"\N{MINUS SIGN}{-headroom:.2f} MW")

    page.get_by_role("button", name="Next").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_label("Pages")).to_contain_text("26 to 30 of 30 substations")
    page.get_by_role("button", name="Critical").click()
    expect(names(page)).to_have_text(["tight"])
    expect(page.get_by_role("button", name="Critical")).to_be_focused()
    page.get_by_role("button", name="All").click()
    page.get_by_label("Search").fill("nothing")
    expect(page.get_by_text("No substation matches")).to_be_visible()
    page.get_by_label("Search").fill("ROO")
    expect(names(page)).to_have_text(["roomy"])
    names(page).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("roomy")
    page.go_back()
    expect(names(page)).to_have_text(["roomy"])


def test_users_text_stays_text_and_the_policy_forbids_markup(api, page):
    api.create(name=MARKUP)
    policy = page.goto(str(api.base_url)).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    expect(names(page)).to_have_text([MARKUP])
    names(page).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    page.get_by_role("link", name="Settings").click()
    expect(page.get_by_label("Name")).to_have_value(MARKUP)
    expect(page.locator("main img, main script")).to_have_count(0)


def test_it_refreshes_itself_and_says_when_it_cannot(api, page):
    page.expected_statuses = [502]
    api.create("first")
    page.clock.install()
    page.goto(str(api.base_url))
    names(page).focus()
    api.create("a-second")
    page.clock.run_for(31_000)
    expect(names(page)).to_have_text(["a-second", "first"])
    expect(names(page).last).to_be_focused()

    page.route("**/v1/**", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"))
    page.clock.run_for(31_000)
    expect(page.get_by_role("alert")).to_contain_text("Not updated since")
    expect(names(page)).to_have_count(2)
    page.unroute("**/v1/**")
    page.clock.run_for(6_000)
    expect(page.get_by_role("alert")).to_have_count(0)


@pytest.mark.parametrize("changes", [{"api_key": "secret"}])
def test_it_asks_for_a_key_and_keeps_it_until_told_to_forget(api, page):
    page.expected_statuses = [401]
    api.headers["Authorization"] = "Bearer secret"
    api.create()
    page.goto(f"{api.base_url}/#/substations/town")
    key = page.locator("input[type=password]")
    for attempt, shown in ("guess", "That key is wrong"), ("secret", "There are no readings yet"):
        expect(key).to_be_focused()
        page.keyboard.type(attempt + "\n")
        expect(page.get_by_text(shown)).to_be_visible()
    page.reload()
    expect(page.get_by_text("There are no readings yet")).to_be_visible()
    page.get_by_role("button", name="Forget key").click()
    expect(key).to_be_visible()
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_a_wrong_address_says_so(api, page):
    page.expected_statuses = [404]
    for address, shown in ("substations/gone", "no such substation"), ("substations/../x", "no such page"):
        page.goto(f"{api.base_url}/#/{address}")
        expect(page.get_by_text(shown)).to_be_visible()
    assert api.get("/dashboard/%2e%2e/site.py").status_code == 404


def test_a_reading_beyond_the_limit_shows_on_both_pages_even_without_a_forecast(api, page, clock):
    hour = clock() // HOUR * HOUR
    api.create("new", upper_limit=20).send_load([hour, hour + 300], [19, 22])
    api.create("town", upper_limit=20).send_history(hour - HOUR, days=10).send_load([hour - HOUR], [35])
    for id, value in ("new", "22"), ("town", "35"):
        page.goto(str(api.base_url))
        row = page.get_by_role("row").filter(has=page.get_by_role("link", name=id))
        expect(row).to_contain_text("Limit exceeded")
        expect(row.locator(".beyond")).to_contain_text(value)
        row.get_by_role("link").click()
        expect(page.locator(".notice.critical")).to_contain_text(f"Limit exceeded. The latest reading, {value} MW")
        expect(page.get_by_text("Spike in the readings")).to_have_count(0)
