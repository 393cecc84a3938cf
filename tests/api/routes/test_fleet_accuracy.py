"""The accuracy of all substations' issued forecasts."""

import numpy as np
import pytest

from app.services.network import keys
from tests.support.downloads import csv_rows
from tests.support.series import HOUR, hours_before, stamp, town, utc
from tests.support.service import Site, ok, refused

NOW = utc("2026-06-10 10:00")
PAST, HOURS = hours_before(NOW, 9 * 24), NOW + HOUR * np.arange(4)
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
LOADS = {
    "large": ("kW", lambda times: 5000 * town(times, scatter=0.01)),
    "small": ("MW", lambda times: 0.1 * town(times, scatter=0.05)),
    "solar": ("MW", lambda times: town(times, scatter=0.03) - 9.7),
}


@pytest.fixture
def fleet(api, clock):
    """The largest has the largest errors, but the smallest for its size. The load of `solar` changes sign."""
    api.create("empty")
    sites = {api.create(id, unit=unit, **SIMPLE): load for id, (unit, load) in LOADS.items()}
    for site, load in sites.items():
        site.send_load(PAST, load(PAST))
    for hour in HOURS[::2]:
        ok(api.get("/v1/forecasts"))
        clock.advance(2 * HOUR)
        for site, load in sites.items():
            site.send_load(times := np.array([hour, hour + HOUR]), load(times))


def accuracy(api, **query):
    answer = ok(api.get("/v1/accuracy", params=query))
    return {row["substation_id"]: row for row in answer["substations"]}, answer["overall"]


@pytest.mark.both_databases
@pytest.mark.usefixtures("fleet")
def test_the_worst_for_its_size_comes_first_with_the_scores_of_its_own_route(api):
    assert list(accuracy(api)[0]) == ["solar", "small", "large", "empty"]
    for query in ({}, {"start": stamp(NOW + HOUR), "level": 0.8}, {"end": stamp(NOW + HOUR), "hours": 3}):
        for id, row in accuracy(api, **query)[0].items():
            own = ok(api.get(f"/v1/substations/{id}/accuracy", params=query))
            assert row.items() <= (own | {"name": None, "is_group": False}).items()

    solar, actual = accuracy(api)[0]["solar"], LOADS["solar"][1](np.r_[HOURS, HOURS[2:]])
    assert solar["nmae"] == pytest.approx(100 * solar["mae"] / np.abs(actual).mean())
    assert solar["ratio_to_naive"] == pytest.approx(solar["mae"] / solar["naive_mae"])


@pytest.mark.usefixtures("fleet")
def test_overall_is_in_one_unit_and_covers_all_pages(api):
    rows, overall = accuracy(api)
    assert (overall["substations"], overall["count"], overall["unit"]) == (3, 18, "MW")
    assert overall["mae"] == pytest.approx(
        (rows["large"]["mae"] / 1000 + rows["small"]["mae"] + rows["solar"]["mae"]) / 3
    )
    for name in ("nmae", "coverage"):
        assert overall[name] == pytest.approx(np.mean([rows[id][name] for id in LOADS]))
    assert accuracy(api, limit=1) == ({"solar": rows["solar"]}, overall)
    assert [row["substation_id"] for row in csv_rows(api.get("/v1/accuracy?limit=1&format=csv").content)] == list(rows)


@pytest.mark.usefixtures("fleet")
def test_units_that_cannot_be_converted_leave_only_the_relative_scores(api, clock):
    site = api.create("amps", unit="A", **SIMPLE).send_history(NOW + 4 * HOUR, 2)
    site.forecast()
    clock.advance(HOUR)
    site.send_load([NOW + 4 * HOUR], [10])
    _, overall = accuracy(api)
    assert (overall["substations"], overall["unit"], overall["mae"]) == (4, None, None)
    assert overall["nmae"] > 0


@pytest.mark.usefixtures("fleet")
def test_corrected_excluded_and_deleted_load_counts_at_once(api):
    path, seen = "/v1/substations/small", [accuracy(api)[0]["small"]]
    for change in (
        lambda: api.post(f"{path}/load", json={"readings": [{"timestamp": stamp(NOW), "load": 1.05}]}),
        lambda: api.post(f"{path}/events", json={"kind": "exclusion", "start": stamp(NOW), "end": stamp(NOW + HOUR)}),
        lambda: api.delete(f"{path}/load", params={"start": stamp(NOW + HOUR), "end": stamp(NOW + 2 * HOUR)}),
    ):
        ok(change())
        seen.append(accuracy(api)[0]["small"])
    assert [each["count"] for each in seen] == [6, 6, 5, 4]
    assert seen[0]["mae"] != seen[1]["mae"]


@pytest.mark.usefixtures("fleet")
def test_a_limited_key_sees_and_sums_only_its_own(api, context):
    api.create("pair", members=["small", "large"])
    everyone, _ = accuracy(api)
    rows, overall = accuracy(api, group="pair")
    assert (list(rows), overall["count"]) == (["small", "large"], 12)
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'one', 'read', ['large'])[1]}"
    rows, overall = accuracy(api)
    assert rows == {"large": everyone["large"]}
    assert (overall["substations"], overall["unit"], overall["mae"]) == (1, "kW", pytest.approx(rows["large"]["mae"]))
    assert "small" not in api.get("/v1/accuracy?format=csv").text
    refused(api.get("/v1/accuracy?group=pair"), 403, "forbidden")


@pytest.mark.usefixtures("fleet")
def test_a_group_is_listed_but_does_not_count_in_overall(api, clock):
    pair, now = api.create("pair", members=["small", "large"]), NOW + 4 * HOUR
    pair.forecast()
    clock.advance(HOUR)
    before = accuracy(api)[0]["pair"]["count"]
    for id in ("small", "large"):
        Site(api, id).send_load([now], LOADS[id][1]([now]))
    rows, overall = accuracy(api)
    assert (before, rows["pair"]["count"], rows["pair"]["is_group"]) == (0, 1, True)
    assert rows["pair"]["mae"] == ok(pair.get("/accuracy"))["mae"]
    assert (overall["substations"], overall["count"]) == (3, sum(rows[id]["count"] for id in LOADS))


def test_an_empty_service_has_nothing_to_score(api):
    rows, overall = accuracy(api)
    assert (rows, overall["count"], overall["nmae"]) == ({}, 0, None)
