"""Many substations are set up from one list, and exported as one."""

import json
import random

import pytest

from app.domain.substation_settings import READ_ONLY, SubstationSettings
from app.services.network import keys, substations
from tests.support.downloads import csv_rows, sheet_of
from tests.support.series import utc
from tests.support.service import Api, ok, refused

PATH = "/v1/substations"
NETWORK = """id,timezone,unit,name,upper_limit,members,same_weather_as
north,Europe/London,MW,North,20,"[""a"", ""b""]",
a,Europe/London,kW,,6000,,b
b,Europe/London,MW,Bridge,,,
"""


def post(api, body, **query):
    return api.post(PATH, params=query, **({"content": body} if isinstance(body, str | bytes) else {"json": body}))


def counts(response):
    return [ok(response)[action] for action in ("created", "changed", "unchanged")]


def fleet(api):
    return {each["id"]: each for each in ok(api.get(PATH, params={"limit": 1000}))["substations"]}


def bad_rows(response, status=422, code="invalid_request"):
    detail, rows = refused(response, status, code), response.json()["rows"]
    assert all(f"Row {each['row']}" in detail and each["detail"] in detail for each in rows)
    return {(each["row"], each["id"]): each["detail"] for each in rows}


@pytest.mark.both_databases
def test_a_sheet_creates_a_network_whose_rows_name_later_ones(api):
    assert (counts(post(api, NETWORK, dry_run=True)), fleet(api)) == ([3, 0, 0], {})
    assert counts(api.post(PATH, files={"file": ("fleet.csv", NETWORK)})) == [3, 0, 0]
    found = fleet(api)
    assert (found["north"]["members"], found["a"]["same_weather_as"], found["a"]["upper_limit"]) == (
        ["a", "b"],
        "b",
        6000,
    )
    refused(api.delete(f"{PATH}/b"), 409, "substation_in_use")
    assert [each["id"] for each in csv_rows(api.get(PATH, params={"format": "csv", "group": "north"}).content)] == [
        "a",
        "b",
    ]


@pytest.mark.parametrize(
    "body",
    [
        "id,upper_limit\nnorth,\nb,7\na,6000",
        {"substations": [{"id": "north", "upper_limit": None}, {"id": "b", "upper_limit": 7}, {"id": "a"}]},
    ],
    ids=["csv", "json"],
)
def test_an_absent_setting_is_kept_and_a_blank_one_is_reset(api, body):
    ok(post(api, NETWORK))
    before, plan = fleet(api), ok(post(api, body, dry_run=True))
    assert [(each["action"], each["changes"]) for each in plan["substations"]] == [
        ("changed", {"upper_limit": {"old": 20, "new": None}}),
        ("changed", {"upper_limit": {"old": None, "new": 7}}),
        ("unchanged", {}),
    ]
    assert fleet(api) == before
    assert ok(post(api, body)) == plan | {"dry_run": False}
    assert fleet(api) == before | {
        "north": before["north"] | {"upper_limit": None},
        "b": before["b"] | {"upper_limit": 7},
    }


@pytest.mark.both_databases
def test_one_sheet_can_turn_two_groups_inside_out(api):
    ok(post(api, 'id;timezone;unit;members\nx;UTC;MW;["a"]\ny;UTC;MW;["x"]\na;UTC;MW;'))
    assert counts(post(api, 'id;members\nx;["y"]\ny;["a"]')) == [0, 2, 0]
    assert [fleet(api)[id]["members"] for id in "xy"] == [["y"], ["a"]]


@pytest.mark.both_databases
@pytest.mark.parametrize("dry_run", [False, True])
def test_a_faulty_sheet_stores_nothing_and_names_each_bad_row(api, site, dry_run):
    site.send_load([utc("2026-06-01")], [4])
    before = fleet(api)
    rows = [
        ("good;UTC;MW;;", None),
        ("town;UTC;kW;;", "holds readings in MW"),
        ("zone;Mars;MW;;", "IANA"),
        ("bare;;;;", "timezone: required"),
        ("good;UTC;MW;;", "row 4 has this id too"),
        ("no good;UTC;MW;;", "not a valid id"),
        ("1.00E+05;UTC;MW;;", "format the column as text"),
        (";UTC;MW;;", "id: required"),
        ("limit;UTC;MW;high;", "'high' is not a number"),
        ('orphan;UTC;MW;;["absent"]', "there is no substation 'absent'"),
        ('self;UTC;MW;;["self"]', "would hold itself"),
        ('amps;UTC;A;;["good"]', "cannot be converted"),
        ('blameless;UTC;MW;;["zone"]', None),
    ]
    sheet = "Our fleet\n\nid;timezone;unit;upper_limit;members\n" + "\n".join(row for row, _ in rows)
    found = bad_rows(post(api, sheet, dry_run=dry_run))
    expected = {(number, row.split(";")[0] or None): cause for number, (row, cause) in enumerate(rows, 4) if cause}
    assert list(found) == list(expected)
    assert [cause for row, cause in expected.items() if cause not in found[row]] == []
    assert fleet(api) == before


def test_a_dry_run_finds_seasonal_limits_that_a_new_unit_leaves_behind(api):
    api.create(upper_limit=6, seasonal_limits=[{"months": [7], "upper_limit": 5}])
    assert "seasonal" in bad_rows(post(api, "id,unit,upper_limit\ntown,kW,6000", dry_run=True))[2, "town"]


def test_bad_items_of_json_are_named_by_their_place(api, site):
    items = [{"id": "town", "colour": None}, 7, {"id": 7}, {"id": "\ud800"}, {"id": "x", "\ud800": 1}]
    found = bad_rows(post(api, json.dumps({"substations": items})))
    assert [number for number, _ in found] == [1, 2, 3, 4, 5]
    assert "colour: unknown field" in found[1, "town"]


def test_an_id_that_a_spreadsheet_made_a_number_of_is_warned_of(api):
    api.create("007")
    (warning,) = ok(post(api, "id,timezone,unit\n7,UTC,MW", dry_run=True))["warnings"]
    assert "'7' beside '007'" in warning["message"]
    assert ok(post(api, "id,timezone,unit\n7,UTC,MW\n007,UTC,MW"))["warnings"] == []


AWKWARD = ["=1+1", "+44", "-5", "@home", "'", "''=x", "'=x", '"Old" Mill', '="a"', "'s-Hertogenbosch", "a,b;c|d", "007"]
AWKWARD += ["TRUE", "#N/A", "\uff08東\uff09", "_x0041_", "<r>x</r>", "id", "1,5", "😀", "x" * 200]
PADDED = ["", " ", " a ", " =a", "a\u00a0"]


def random_fleet(seed, names):
    """Each has an awkward name, or one made of awkward characters."""
    chance = random.Random(seed)
    names = names + ["".join(chance.choices("=+-@'\",;\\_aé0.#", k=chance.randint(1, 5))) for _ in range(40)]
    ids = ["007", "7", "1e5", "1.50", "TRUE", "id", "2026-06-01", *(f"s{number}" for number in range(len(names)))]

    def row(id, name):
        optional = [
            {"country": "NA"},
            {"country": "AT", "subdivision": "9"},
            {"latitude": round(chance.uniform(-90, 90), chance.choice([3, 17])), "longitude": chance.uniform(-1, 1)},
            {"upper_limit": chance.choice([1.255, 1250, 0.1 + 0.2, 1e22, 1e-7]), "lower_limit": -chance.random()},
            {"limit_tolerance": chance.random(), "interval_minutes": 15, "readings": "samples"},
            {"forecast_interval_minutes": 30, "reading_delay_minutes": 0, "elevation": -0.5},
            {"model": "mlp", "model_options": {"hidden_units": 8}, "peak_model": "seasonal-naive"},
            {"seasonal_limits": [{"months": [6, 7], "upper_limit": 2e22}]},
            {"same_weather_as": "007"} if id != "007" else {},
            {"members": chance.sample(ids[:7], 3)} if id.startswith("s") else {},
        ]
        chosen = {name: value for each in optional if chance.random() < 0.4 for name, value in each.items()}
        return {"id": id, "name": name, "timezone": chance.choice(["UTC", "Etc/GMT+5"]), "unit": "MW"} | chosen

    return {"substations": list(map(row, ids, names))}


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("seed", range(2))
def test_an_export_that_is_sent_back_changes_nothing(api, context, format, seed):
    created, *_ = counts(post(api, random_fleet(seed, AWKWARD + PADDED)))
    before = substations.page(context)  # with their versions, and the hours until their trainings
    answer = post(api, api.get(PATH, params={"format": format}).content)
    assert (counts(answer), answer.json()["warnings"]) == ([0, 0, created], [])
    assert substations.page(context) == before


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_export_sets_the_same_fleet_up_again(api, context, format):
    ok(post(api, random_fleet(2, AWKWARD)))
    before, exported = fleet(api), api.get(PATH, params={"format": format}).content
    ok(post(api, "id,members,same_weather_as\n" + "\n".join(id for id in before)))
    for each in substations.page(context):
        substations.delete(context, each)
    assert counts(post(api, exported)) == [len(before), 0, 0]
    assert fleet(api) == before


def test_an_export_has_a_column_for_each_setting_and_no_formula(api):
    ok(post(api, random_fleet(3, AWKWARD)))
    rows = csv_rows(api.get(PATH, params={"limit": 1}, headers={"Accept": "text/csv"}).content)
    assert (list(rows[0]), len(rows)) == (["id", *SubstationSettings.model_fields], len(fleet(api)))
    assert fleet(api)["007"].keys() == {*rows[0], *READ_ONLY}
    assert not any(row["name"].startswith(tuple("=+-@")) for row in rows)
    _, *cells = sheet_of(api.get(PATH, params={"format": "xlsx"}).content).rows
    assert {cell.data_type for id, _, _, name, *_ in cells for cell in (id, name)} == {"s"}


def test_only_a_row_that_changes_what_a_model_learns_from_causes_a_training(api, context):
    for id in "ab":
        api.create(id).send_history(utc("2026-06-10 10:00"), days=2).train()
    ok(post(api, "id,country,upper_limit\na,GB,\nb,,5"))
    assert [each.has_unlearnt_history for each in substations.page(context)] == [True, False]


@pytest.fixture
def limited(api, context):
    """A client whose key reaches a, the group north, and one that does not exist yet, but not b."""
    ok(post(api, NETWORK))
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'all', 'admin', None)[1]}"
    ok(api.patch(f"{PATH}/a", json={"same_weather_as": api.create("secret").id}))
    with Api(str(api.base_url), keys.add(context, "few", "admin", ["a", "north", "new"])[1]) as client:
        yield client


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_a_limited_key_exports_what_it_reaches_and_sends_it_back_without_dropping_a_link(api, limited, format):
    before, exported = fleet(api), limited.get(PATH, params={"format": format}).content
    assert "secret" not in str(list(sheet_of(exported).values) if format == "xlsx" else exported)
    assert counts(post(limited, exported)) == [0, 0, 1]
    answer = post(limited, "id,timezone,unit,same_weather_as\na,UTC,kW,\nnew,UTC,MW,")
    assert (counts(answer), "secret" in answer.text) == ([1, 1, 0], False)
    assert fleet(api)["a"] == before["a"] | {"timezone": "UTC"}


@pytest.mark.parametrize(
    ("row", "status", "code"),
    [
        ("{},UTC,MW,,", 403, "forbidden"),
        ("a,UTC,kW,{},", 422, "invalid_request"),
        ('new,UTC,MW,,["{}"]', 422, "invalid_request"),
    ],
)
def test_a_limited_keys_errors_do_not_tell_which_ids_exist(api, limited, row, status, code):
    def answer(id):
        response = post(limited, "id,timezone,unit,same_weather_as,members\n" + row.format(id))
        assert len(bad_rows(response, status, code)) == 1
        return response.text.replace(id, "?")

    before = fleet(api)
    assert answer("secret") == answer("absent")
    assert fleet(api) == before
