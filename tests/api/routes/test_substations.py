import pytest

from tests.support.series import utc
from tests.support.service import ok, refused

pytestmark = pytest.mark.both_databases

LEAST = {"timezone": "Europe/London", "unit": "MW"}


def test_put_creates_and_then_replaces(api):
    created = api.put("/v1/substations/a.1", json=LEAST | {"name": "Østre <b>", "upper_limit": 6})
    assert created.status_code == 201
    assert created.json()["name"] == "Østre <b>"
    replaced = api.put("/v1/substations/a.1", json=LEAST)
    assert replaced.status_code == 200
    assert ok(api.get("/v1/substations/a.1")).items() >= {"id": "a.1", "upper_limit": None, "model": "gp"}.items()


def test_patch_changes_only_what_it_names_and_null_resets(api):
    site = api.create(name="Town", upper_limit=6, reading_delay_minutes=5)
    changed = ok(api.patch(site.path, json={"upper_limit": 7, "reading_delay_minutes": None}))
    assert (changed["name"], changed["upper_limit"], changed["reading_delay_minutes"]) == ("Town", 7, 60)
    assert "timezone" in refused(api.patch(site.path, json={"timezone": None}), 422, "invalid_request")
    assert "colour" in refused(api.patch(site.path, json={"colour": None}), 422, "invalid_request")


def test_delete_takes_the_readings_too(api, site):
    site.send_history(utc("2026-06-10"), days=2)
    assert api.delete(site.path).status_code == 204
    assert "PUT" in refused(site.get(), 404, "unknown_substation")
    assert api.create().load() == {}


def test_pages_hold_each_substation_once(api):
    ids = {"a", "B", "b-1", "b.2", "b_3", "9", "Z"}
    for id in ids:
        api.create(id)
    seen, query = [], {"limit": 3}
    while query.get("cursor", "") is not None:
        page = ok(api.get("/v1/substations", params=query))
        seen += [substation["id"] for substation in page["substations"]]
        query["cursor"] = page["next_cursor"]
    assert sorted(seen) == sorted(ids)


def test_the_unit_is_fixed_once_there_are_readings(api, site):
    ok(api.patch(site.path, json={"unit": "kW"}))
    site.send_load([utc("2026-06-01")], [4])
    assert "kW" in refused(api.patch(site.path, json={"unit": "MW"}), 409, "unit_in_use")
    refused(api.put(site.path, json=LEAST), 409, "unit_in_use")


def test_what_was_said_in_an_old_unit_is_not_read_in_the_new_one(api, site):
    now = utc("2026-06-10 10:00")
    site.send_history(now, days=2).forecast()
    transfer = ok(site.post("/events", {"kind": "transfer", "date": "2026-07-01", "change": 1.2}))
    ok(api.delete(f"{site.path}/load", params={"start": "2026-01-01T00:00:00Z", "end": "2027-01-01T00:00:00Z"}))
    assert "transfers in MW" in refused(api.patch(site.path, json={"unit": "kW"}), 409, "unit_in_use")
    api.delete(f"{site.path}/events/{transfer['id']}")
    ok(api.patch(site.path, json={"unit": "kW"}))
    assert ok(site.get("/accuracy"))["origins"] == 0
    assert ok(api.get("/v1/fleet"))["substations"][0]["peak"] is None


def test_an_option_whose_name_is_not_unicode_is_refused(api, site):
    refused(api.patch(site.path, content=rb'{"model_options": {"\ud800": 1}}'), 422, "invalid_request")


def test_bad_settings_are_refused_by_name(api):
    cases = [
        ({"timezone": "Mars/Olympus"}, "IANA"),
        ({"timezone": "../../etc/passwd"}, "IANA"),
        ({"unit": "GW"}, "'kW'"),
        ({"country": "XX"}, "ISO 3166"),
        ({"country": "GB", "subdivision": "Kent"}, "ENG"),
        ({"latitude": 50}, "longitude"),
        ({"upper_limit": 1, "lower_limit": 2}, "lower_limit"),
        ({"upper_limit": True}, "upper_limit"),
        ({"model": "prophet"}, "seasonal-naive"),
        ({"model_options": {"depth": 3}}, "depth"),
        ({"interval_minutes": 90}, "interval_minutes"),
        ({"name": "a\x00b"}, "name"),
        ({"colour": "red"}, "colour"),
    ]
    for fields, named in cases:
        assert named in refused(api.put("/v1/substations/a", json=LEAST | fields), 422, "invalid_request")
    assert ok(api.get("/v1/substations"))["substations"] == []


def test_an_answer_can_be_edited_and_sent_back(api, site):
    edited = ok(site.get()) | {"upper_limit": 9}
    assert ok(api.put(site.path, json=edited)) == ok(api.patch(site.path, json=edited)) == edited
