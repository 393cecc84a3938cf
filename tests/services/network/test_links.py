"""Which substations may be tied together, by `members` and by `same_weather_as`."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.domain.substation_settings import SubstationSettings
from app.services.network import keys, links
from tests.support.series import csv_of, hours_before
from tests.support.service import ok, refused

USUAL = {"timezone": "UTC", "unit": "MW"}


def put(api, id, **settings):
    return api.put(f"/v1/substations/{id}", json=USUAL | settings)


def patch(api, id, **changes):
    return api.patch(f"/v1/substations/{id}", json=changes)


def ids(response):
    return [each["id"] for each in ok(response)["substations"]]


@pytest.fixture
def network(api):
    """The supply point holds the group north, of a and b, and also c. d stands alone."""
    for id in "abcd":
        api.create(id)
    api.create("north", members=["a", "b"])
    api.create("supply", members=["north", "c"])


@pytest.mark.parametrize(
    ("id", "change", "message"),
    [
        ("north", {"members": ["a", "north"]}, "the group 'north' would hold itself"),
        ("north", {"members": ["a", "supply"]}, "the group 'north' would hold itself, through 'supply'"),
        ("north", {"members": ["a", "x"]}, "there is no substation 'x'"),
        ("north", {"members": ["a", "a"]}, "the group 'north' would count 'a' twice"),
        ("supply", {"members": ["north", "a"]}, "would count 'a' twice, through 'north' and through 'supply'"),
        ("north", {"members": ["a", "c"]}, "the group 'supply' would count 'c' twice"),
        ("a", {"unit": "MVA"}, "the unit of 'a', MVA, cannot be converted to that of the group 'north', MW"),
        ("north", {"unit": "A"}, "the unit of 'a', MW, cannot be converted"),
        ("b", {"timezone": "Asia/Kolkata"}, "the hours of 'b', in Asia/Kolkata, do not line up"),
        ("d", {"same_weather_as": "d"}, "'d' names itself"),
        ("d", {"same_weather_as": "x"}, "there is no substation 'x'"),
    ],
)
def test_settings_that_would_break_the_network_are_refused_by_name(api, network, id, change, message):
    before = ok(api.get("/v1/substations"))
    assert message in refused(patch(api, id, **change), 422, "invalid_request")
    assert ok(api.get("/v1/substations")) == before


@pytest.mark.both_databases
def test_group_that_is_refused_is_not_created(api, network):
    assert "'x'" in refused(put(api, "south", members=["d", "x"]), 422, "invalid_request")
    assert "hold itself" in refused(put(api, "south", members=["south"]), 422, "invalid_request")
    assert api.get("/v1/substations/south").status_code == 404


def test_substation_may_be_in_separate_groups_and_in_another_unit_and_zone(api, network):
    ok(patch(api, "a", unit="kW", timezone="Europe/Berlin"))
    assert ok(put(api, "town", members=["a", "d"]))["members"] == ["a", "d"]


def test_groups_cannot_nest_without_end(api):
    api.create("level0")
    for level in range(1, links.MOST_LEVELS + 1):
        api.create(f"level{level}", members=[f"level{level - 1}"])
    assert "levels deep" in refused(put(api, "top", members=[f"level{links.MOST_LEVELS}"]), 422, "invalid_request")


def test_weather_is_taken_from_the_substation_that_holds_it(api, network):
    ok(patch(api, "b", same_weather_as="a"))
    assert "it uses that of 'a'" in refused(patch(api, "c", same_weather_as="b"), 422, "invalid_request")
    assert "is used by 'b'" in refused(patch(api, "a", same_weather_as="c"), 422, "invalid_request")


@pytest.mark.both_databases
def test_substation_that_another_names_cannot_be_deleted_until_it_is_let_go(api, network):
    ok(patch(api, "c", same_weather_as="d"))
    assert "member of 'north'" in refused(api.delete("/v1/substations/a"), 409, "substation_in_use")
    assert "used by 'c'" in refused(api.delete("/v1/substations/d"), 409, "substation_in_use")
    assert [api.delete(f"/v1/substations/{id}").status_code for id in ("supply", "c", "d")] == [204] * 3
    ok(patch(api, "north", members=["b"]))
    assert api.delete("/v1/substations/a").status_code == 204


def test_group_takes_no_load_and_a_substation_with_load_cannot_become_one(api, network, clock):
    file = csv_of(hours_before(clock() // 3600 * 3600, 3), load=[1, 2, 3])
    detail = refused(api.post("/v1/substations/north/load", content=file), 409, "is_a_group")
    assert detail == "'north' is a group, so it has no load of its own. Send the readings to its members: 'a' and 'b'."
    span = {"start": "2026-01-01T00:00Z", "end": "2027-01-01T00:00Z"}
    refused(api.delete("/v1/substations/north/load", params=span), 409, "is_a_group")
    ok(api.post("/v1/substations/d/load", content=file))
    assert "'d' holds load of its own" in refused(patch(api, "d", members=["a"]), 422, "invalid_request")


@pytest.mark.parametrize("route", ["substations", "fleet"])
def test_list_is_narrowed_to_the_members_of_a_group_at_every_level(api, network, route):
    assert ids(api.get(f"/v1/{route}?group=north")) == ["a", "b"]
    assert ids(api.get(f"/v1/{route}?group=supply")) == ["a", "b", "c", "north"]
    assert "'a' is not a group" in refused(api.get(f"/v1/{route}?group=a"), 422, "invalid_request")
    refused(api.get(f"/v1/{route}?group=x"), 404, "unknown_substation")


def test_settings_that_are_checked_together_may_name_each_other_and_swap_members(context, network):
    changed = {
        "all": SubstationSettings(**USUAL, members=["supply", "e"]),
        "e": SubstationSettings(**USUAL),
        "north": SubstationSettings(**USUAL, members=["a", "c"]),
        "supply": SubstationSettings(**USUAL, members=["north", "b"]),
        "wrong": SubstationSettings(**USUAL, members=["all", "e"]),
    }
    with context.database.read() as connection:
        assert list(links.faults(connection, changed, None)) == ["wrong"]


@pytest.mark.both_databases
def test_two_changes_at_once_cannot_close_a_circle(api):
    for attempt in range(5):
        one, other = api.create(f"one{attempt}").id, api.create(f"other{attempt}").id
        with ThreadPoolExecutor(2) as pool:
            answers = pool.map(lambda pair: patch(api, pair[0], members=[pair[1]]), [(one, other), (other, one)])
        assert sorted(answer.status_code for answer in answers) == [200, 422]


def limit_key(api, context, *substations):
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'limited', 'admin', list(substations))[1]}"


def test_key_reaches_a_group_only_with_all_its_members(api, context, network):
    limit_key(api, context, "supply", "north", "a", "c")
    assert ids(api.get("/v1/substations")) == ids(api.get("/v1/fleet")) == ["a", "c"]
    for path in ("substations/north/forecast", "substations/supply", "fleet?group=north", "alerts?group=supply"):
        assert "'b'" not in refused(api.get(f"/v1/{path}"), 403, "forbidden")
    limit_key(api, context, "north", "a", "b")
    assert ids(api.get("/v1/substations")) == ["a", "b", "north"]


@pytest.mark.parametrize("setting", [lambda id: {"members": [id]}, lambda id: {"same_weather_as": id}])
def test_limited_key_cannot_link_to_others_or_tell_whether_they_exist(api, context, network, setting):
    limit_key(api, context, "mine")
    real, unreal = (refused(put(api, "mine", **setting(id)), 422, "invalid_request") for id in "dx")
    assert real.replace("'d'", "'x'") == unreal


def test_refusals_name_no_substation_that_the_key_does_not_reach(api, context, network):
    ok(patch(api, "c", same_weather_as="d"))
    limit_key(api, context, "a", "d")
    answers = api.delete("/v1/substations/a"), api.delete("/v1/substations/d"), patch(api, "a", unit="A")
    for answer in (*answers, patch(api, "d", same_weather_as="a")):
        assert "your key does not reach" in answer.json()["detail"]
        assert "north" not in answer.text
        assert "'c'" not in answer.text
