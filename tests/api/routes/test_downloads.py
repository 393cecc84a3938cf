"""Every list and series as CSV and xlsx."""

from datetime import datetime

import pytest

from app.api.csv_answers import XLSX
from tests.support.downloads import csv_rows, xlsx_rows
from tests.support.series import DAY, HOUR, csv_of, hours_before, stamp, temperature, town, utc
from tests.support.service import ok, refused

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
NO_LIST = {"/v1/substations/{id}"}
"""Its arrays are settings."""


@pytest.fixture
def lists(api):
    """The operations of the OpenAPI document that answer with an array, by their path."""
    document, found = ok(api.get("/openapi.json")), {}
    for path, methods in document["paths"].items():
        content = methods.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        schema = content.get("application/json", {}).get("schema", {})
        schema = document["components"]["schemas"].get(schema.get("$ref", "").rpartition("/")[2], schema)
        if any(each.get("type") == "array" for each in (schema, *schema.get("properties", {}).values())):
            found[path] = methods["get"]
    assert len(found) > 15
    return {path: operation for path, operation in found.items() if path not in NO_LIST}


def test_every_list_declares_both_formats(lists):
    for path, operation in lists.items():
        assert {"format", "timezone"} <= {each["name"] for each in operation.get("parameters", [])}, path
        assert {"text/csv", XLSX} <= operation["responses"]["200"]["content"].keys(), path


def as_in_a_workbook(text):
    for parse in (float, lambda time: datetime.fromisoformat(time).replace(tzinfo=None)):
        try:
            return parse(text)
        except ValueError:
            continue
    return {"": None, "true": True, "false": False}.get(text, text)


def test_every_list_holds_the_same_in_both_formats_and_has_the_columns_that_it_declares(api, lists, clock):
    site = api.create(**SIMPLE, timezone="Europe/London", upper_limit=5).send_history(NOW, 9)
    site.send_weather(past := hours_before(NOW, 48), temperature=temperature(past))
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-24"}))
    ok(site.post("/drivers/price", csv_of(past, value=town(past))))
    site.train()
    api.create("group", members=[site.id], timezone=site.zone)
    ids = {"id": site.id, "name": "price", "forecast_id": site.forecast()["id"]}
    clock.advance(HOUR)
    site.send_load([NOW], town([NOW]))
    ok(api.get("/v1/fleet"))
    for template, operation in lists.items():
        path = template.format(**ids | {"id": "group"} if template.endswith("/members") else ids)
        as_csv, as_xlsx = (api.get(path, params={"format": each, "timezone": "local"}) for each in ("csv", "xlsx"))
        assert (as_csv.headers["content-type"], as_xlsx.headers["content-type"]) == ("text/csv; charset=utf-8", XLSX)
        declared = operation["responses"]["200"]["content"]["text/csv"]["example"]
        assert as_csv.text.splitlines()[0] == declared.splitlines()[0], path
        assert csv_rows(as_csv.content), path
        for text, typed in zip(csv_rows(as_csv.content), xlsx_rows(as_xlsx.content), strict=True):
            assert {name: as_in_a_workbook(cell) for name, cell in text.items()}.items() <= typed.items(), path
            assert not any(cell.endswith(":00Z") for cell in text.values()), path


def test_a_link_and_the_accept_header_give_the_same_file_and_the_cache_tells_them_from_json(api):
    site = api.create("st.john_1", **SIMPLE).send_history(NOW, 2)
    for _ in range(2):
        assert site.get("/forecast").headers["content-type"] == "application/json"
        linked, workbook = (site.get("/forecast", format=format) for format in ("csv", "xlsx"))
        assert linked.content == api.get(f"{site.path}/forecast", headers={"Accept": "text/csv"}).content
        assert linked.text.startswith("timestamp,lead_hours,load,lower,upper,weather\n2026-06-10T10:00:00Z,1,")
        assert workbook.headers["content-disposition"] == 'attachment; filename="st.john_1-forecast.xlsx"'
    assert len(xlsx_rows(api.get(f"{site.path}/forecast", headers={"Accept": XLSX}).content)) == 24
    assert ok(api.get(f"{site.path}/forecast?format=json", headers={"Accept": "text/csv"}))["points"]


def test_a_download_is_whole_whatever_the_paging_says(idle_api, monkeypatch):
    monkeypatch.setattr("app.jobs.lifecycle.JOBS_A_READ", 2)
    site = idle_api.create(**SIMPLE).send_history(NOW, 2)
    for day in range(1, 6):
        ok(site.post("/events", {"kind": "holiday", "date": f"2026-07-0{day}"}))
        ok(site.post("/trainings", {"until": stamp(NOW - day * HOUR)}))
    for path, count in ((f"{site.path}/load", 48), (f"{site.path}/events", 5), ("/v1/jobs", 5)):
        cursor = ok(idle_api.get(path, params={"limit": 2}))["next_cursor"]
        answer = idle_api.get(path, params={"limit": 2, "cursor": cursor, "format": "csv"})
        assert len(csv_rows(answer.content)) == count


def test_each_row_of_a_fleets_list_is_on_its_own_substations_clock(api):
    for id, zone in (("chicago", "America/Chicago"), ("tokyo", "Asia/Tokyo")):
        api.create(id, **SIMPLE, timezone=zone).send_history(NOW, 2)
    for path, column in (("/v1/forecasts?hours=1&", "timestamp"), ("/v1/fleet?", "load_end")):
        rows = csv_rows(api.get(f"{path}format=csv&timezone=local").content)
        assert {row[column] for row in rows} == {"2026-06-10T05:00:00-05:00", "2026-06-10T19:00:00+09:00"}


def test_users_text_stays_text(api):
    site = api.create(name="=1+1")
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-24", "note": "=1+1"}))
    for path, column in (("/v1/fleet", "name"), ("/v1/accuracy", "name"), (f"{site.path}/events", "note")):
        assert csv_rows(api.get(f"{path}?format=csv").content)[0][column] == "'=1+1"
        assert xlsx_rows(api.get(f"{path}?format=xlsx").content)[0][column] == "=1+1"


def test_a_backtests_file_holds_its_scores(api):
    site = api.create(**SIMPLE).send_history(NOW, 9)
    job = ok(site.post("/backtests", {"models": ["seasonal-naive"], "start": stamp(NOW - DAY), "hours": 2}, wait=True))
    (scores,), rows = job["result"]["scores"], xlsx_rows(api.get(f"/v1/jobs/{job['id']}?format=xlsx").content)
    expected = [(each.get("lead_hours"), each["mae"]) for each in (scores, *scores["by_lead"])]
    assert [(row["lead_hours"], row["mae"]) for row in rows] == expected


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("format=pdf", "'csv' or 'xlsx'"),
        ("format=csv&timezone=Asia/Tokyo", "'local'"),
        ("timezone=local", "format=csv"),
    ],
)
def test_what_cannot_be_given_is_refused_with_the_choices(api, query, words):
    assert words in refused(api.get(f"/v1/alerts?{query}"), 422, "invalid_request")
