import re

import pytest
from playwright.sync_api import expect

from tests.support.service import ok, serving


def test_every_body_and_every_error_has_an_example(api):
    document = ok(api.get("/openapi.json"))

    def has_example(media):
        schema = media["schema"]
        named = document["components"]["schemas"].get(schema.get("$ref", "").rpartition("/")[2], {})
        return any(key in place for place in (media, schema, named) for key in ("example", "examples"))

    bodies = {
        (method, path, status, media_type): media
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        for status, body in (operation["responses"] | {"request": operation.get("requestBody", {})}).items()
        for media_type, media in body.get("content", {}).items()
        if media_type != "multipart/form-data"
    }
    assert len(bodies) > 100
    assert [where for where, media in bodies.items() if not has_example(media)] == []


@pytest.fixture
def under_a_sub_path(api, shared_server):
    """The service's address behind a proxy that serves only /grid/, and removes that prefix."""

    async def proxy(scope, receive, send):
        path = scope["path"].removeprefix("/grid") if scope["path"].startswith("/grid/") else "/nothing"
        await shared_server[0](scope | {"path": path}, receive, send)

    with serving(proxy, lifespan="off") as url:
        yield f"{url}/grid"


@pytest.mark.slow
def test_try_it_out_leads_from_nothing_to_a_forecast_even_under_a_sub_path(under_a_sub_path, page):
    page.goto(f"{under_a_sub_path}/")
    page.get_by_role("link", name="API", exact=True).click()
    for operation, status in [
        ("Substations-put_substation", "201"),
        ("History-post_load", "200"),
        ("History-post_weather", "200"),
        ("Forecasts-get_forecast", "200"),
    ]:
        block = page.locator(f"#operations-{operation}")
        block.locator(".opblock-summary-control").click()
        block.get_by_role("button", name="Try it out").click()
        block.get_by_role("button", name="Execute").click()
        answer = block.locator(".live-responses-table .response")
        expect(answer.locator(".response-col_status")).to_have_text(status)
    expect(answer).to_contain_text(re.compile(r'"lead_minutes": 1440,\s+"load": \d'))
