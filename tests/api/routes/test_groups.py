"""A group is a substation whose load and forecast are the sums of its members'."""

from decimal import Decimal
from itertools import islice

import numpy as np
import pytest

from app.services.network import keys, substations
from app.services.training.backtest_request import BacktestRequest
from app.services.training.backtest_turns import Turn
from tests.support.series import DAY, HOUR, hours_before, hours_from, rippled, stamp, steps_before, town, utc
from tests.support.service import codes, column, ok, refused, run_schedule, widths

NOW = utc("2026-06-10 10:00")
NAIVE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}


def small(times):
    """In kW, with a peak at 09:00 UTC."""
    return 37.7 * town(times + 9 * HOUR)


@pytest.fixture
def pair(api):
    times, big, little = (
        hours_before(NOW, 24 * 10),
        api.create("big", **NAIVE),
        api.create("little", unit="kW", **NAIVE),
    )
    big.send_load(times, town(times))
    little.send_load(times, small(times))
    for each in (big, little):
        each.train()
    return big, little


@pytest.fixture
def group(api, pair):
    made = api.create("north", members=["big", "little"], upper_limit=12)
    made.train()
    return made


@pytest.fixture
def fine(api):
    """A group at 30 minutes, of a member at that step and one at 15 minutes."""
    for id, minutes in ("quarters", 15), ("halves", 30):
        times = steps_before(NOW, 9, minutes)
        site = api.create(id, forecast_interval_minutes=minutes, **NAIVE)
        site.send_load(times, rippled(times - minutes * HOUR))
        site.train()
    made = api.create("fine", members=["quarters", "halves"], forecast_interval_minutes=30)
    made.train()
    return made


def decimals(forecast):
    return np.array([Decimal(repr(point["load"])) for point in forecast["points"]])


@pytest.mark.both_databases
@pytest.mark.parametrize("query", [{}, {"hours": 100}, {"origin": "latest"}])
def test_forecast_is_the_sum_of_the_members_to_the_last_digit(group, pair, query):
    made, (big, little) = group.forecast(**query), (each.forecast(**query) for each in pair)
    assert list(decimals(made)) == list(decimals(big) + decimals(little) / 1000)
    assert (made["status"], made["model"]["name"], made["unit"]) == ("ok", "group", "MW")
    assert (column(made, "lower") < column(made, "load")).all()
    assert (widths(made) <= widths(big) + widths(little) / 1000 + 1e-4).all()


def test_stored_forecast_reads_back_the_same_and_follows_a_members_new_readings(group, pair, clock):
    first = group.forecast(quantiles="0.5", explain=True)
    assert ok(group.get(f"/forecasts/{first['id']}", quantiles="0.5", explain=True))["points"][:24] == first["points"]
    for point in first["points"]:
        assert point["quantiles"]["0.5"] == point["load"] == pytest.approx(sum(point["parts"].values()), rel=1e-11)
    times = hours_before(NOW, 24 * 10)
    pair[0].send_load(times, town(times) + 1)
    second = group.forecast(quantiles="0.5", explain=True)
    assert second["revision"] == 2
    assert column(second, "load") == pytest.approx(column(first, "load") + 1, abs=1e-3)


def test_group_of_groups_is_the_sum_at_every_level_and_follows_a_change_below(api, group):
    other = api.create("other", **NAIVE).send_history(NOW, 10)
    top = api.create("top", unit="kW", members=["north", "other"])
    assert list(decimals(top.forecast())) == list(1000 * (decimals(group.forecast()) + decimals(other.forecast())))
    ok(api.patch(group.path, json={"members": ["little"]}))
    assert list(decimals(top.forecast())) == list(1000 * (decimals(group.forecast()) + decimals(other.forecast())))


@pytest.mark.both_databases
def test_forecast_under_an_hour_is_the_sum_too_and_is_stored(api, fine, clock):
    members = [
        api.create(id, forecast_interval_minutes=step, **NAIVE) for id, step in (("quarters", 15), ("halves", 30))
    ]
    clock.set(NOW + 35 * 60)
    before = fine.forecast(interval_minutes=30)
    members[0].send_load([NOW, NOW + 900], [12, 12.5])
    for query in ({}, {"hours": 60}, {"origin": stamp(NOW + 1800)}):
        made, *parts = (each.forecast(interval_minutes=30, **query) for each in (fine, *members))
        assert list(decimals(made)) == list(decimals(parts[0]) + decimals(parts[1]))
    after = fine.forecast(interval_minutes=30)
    assert (before["revision"], after["revision"]) == (1, 2)
    assert after["points"][0]["load"] > before["points"][0]["load"]
    assert ok(fine.get(f"/forecasts/{before['id']}"))["points"][:48] == before["points"]
    assert "member 'halves'" in refused(fine.get("/forecast", interval_minutes=15), 409, "history_too_coarse")


def test_load_is_the_sum_only_where_every_member_has_some(api, group, pair):
    gap = {"start": stamp(NOW - 5 * HOUR), "end": stamp(NOW - 3 * HOUR)}
    ok(api.delete(f"{pair[1].path}/load", params=gap))
    times = np.setdiff1d(hours_before(NOW, 24 * 10), [NOW - 5 * HOUR, NOW - 4 * HOUR])
    expected = dict(zip(map(stamp, times), town(times) + small(times) / 1000, strict=True))
    assert group.load() == pytest.approx(expected)
    assert group.load(raw=True) == pytest.approx(expected)
    assert ok(group.get())["load_end"] == stamp(NOW)
    assert ok(group.get("/profiles"))["profiles"]


def test_load_has_the_shortest_step_that_all_members_allow(fine):
    (reading,) = ok(fine.get("/load", raw=True, start=stamp(NOW - 1800)))["readings"]
    quarters = rippled(np.array([NOW - 1800, NOW - 900]) - 15 * HOUR).mean()
    assert reading["interval_minutes"] == 30
    assert reading["load"] == pytest.approx(quarters + rippled(np.array([NOW - 1800 - 30 * HOUR]))[0])
    assert "'halves'" in refused(fine.get("/load", interval_minutes=15), 409, "history_too_coarse")


def test_late_member_degrades_the_group_by_name_and_is_not_counted_as_zero(api, group, pair, clock):
    clock.advance(5 * HOUR)
    times = hours_from(NOW, 5)
    pair[1].send_load(times, small(times))
    made = group.forecast()
    assert (made["status"], codes(made)) == ("degraded", {"stale_load"})
    assert made["warnings"][0]["message"].startswith("In the member 'big': ")
    assert column(made, "load").min() > 7
    today = ok(group.get("/peaks", days=1))
    assert codes(today) == {"stale_load"}
    assert today["days"][0]["trough"] > 7
    assert [each["substation_id"] for each in ok(api.get("/v1/alerts"))["alerts"] if each["code"] == "stale_load"] == [
        "big"
    ]


def test_stuck_member_degrades_the_group_by_name_and_flags_its_hours(group, pair):
    pair[1].send_load(hours_before(NOW, 6), [300] * 6)
    (warning,) = group.forecast()["warnings"]
    assert (warning["code"], "'little'" in warning["message"]) == ("flatline", True)
    flags = [each["flag"] for each in ok(group.get("/load", start=stamp(NOW - 7 * HOUR)))["readings"]]
    assert flags == [None] * 2 + ["flatline"] * 5  # the first of the equal readings may be right


def test_member_without_a_forecast_makes_the_group_unavailable_by_name(api, group):
    group.forecast()
    api.create("empty")
    ok(api.patch(group.path, json={"members": ["big", "empty"]}))
    for route, query in ("/forecast", {}), ("/peaks", {}), ("/forecast", {"origin": "latest"}):
        answer = group.get(route, **query)
        assert (answer.status_code, "member 'empty'" in answer.json()["detail"]) == (409, True)
    (alert,) = (each for each in ok(api.get("/v1/alerts"))["alerts"] if each["substation_id"] == "north")
    assert (alert["code"], "member 'empty'" in alert["message"]) == ("no_forecast", True)
    assert {each["substation_id"] for each in ok(api.get("/v1/forecasts"))["unavailable"]} == {"empty", "north"}
    tree = ok(group.get("/members"))
    assert (tree["load"], [len(each["warnings"]) for each in tree["members"]]) == (None, [0, 1])


def test_untrained_group_says_that_its_interval_is_a_guess_until_the_scheduler_trains_it(api, pair, context):
    group = api.create("north", members=["big", "little"])
    assert codes(group.forecast()) == {"uncalibrated"}
    run_schedule(context)
    assert ok(group.get("/forecasts"))["forecasts"][-1]["status"] == "ok"
    (model,) = ok(group.get("/models"))["models"]
    assert (model["name"], model["in_use"]) == ("group", True)


def test_group_that_loses_its_members_is_an_ordinary_substation_again(api, group):
    group.forecast()
    ok(api.patch(group.path, json={"members": None} | NAIVE))
    group.send_history(NOW, 10).train()
    assert (group.forecast()["model"]["name"], group.forecast()["status"]) == ("seasonal-naive", "ok")


def test_peak_is_that_of_the_sum_and_not_the_sum_of_the_peaks(api):
    times = hours_before(NOW, 24 * 10)
    for id, shift in ("evening", 0), ("morning", 12):
        api.create(id, **NAIVE).send_load(times, town(times + shift * HOUR))
    group = api.create("both", members=["evening", "morning"], upper_limit=23)
    hours = hours_from(utc("2026-06-11 00:00"), 24)
    truth = town(hours, scatter=0) + town(hours + 12 * HOUR, scatter=0)
    day = ok(group.get("/peaks", days=2))["days"][1]
    assert day["peak"] == pytest.approx(truth.max(), rel=0.04)  # about 21, where each member's is 12.3
    assert day["energy"] == pytest.approx(truth.sum(), rel=0.02)
    assert day["probability_over_limit"] < 0.2


def test_todays_peak_includes_what_was_measured_in_the_running_hour(api, fine, clock):
    clock.set(NOW + 35 * 60)
    before = ok(fine.get("/peaks", days=1, interval_minutes=30))["days"][0]
    ok(api.post("/v1/substations/halves/load", json={"readings": [{"timestamp": stamp(NOW), "load": 13}]}))
    assert ok(fine.get("/peaks", days=1, interval_minutes=30))["days"][0] == before  # the other member is still to come
    api.create("quarters", forecast_interval_minutes=15, **NAIVE).send_load([NOW, NOW + 900], [12.5, 13.5])
    after = ok(fine.get("/peaks", days=1, interval_minutes=30))["days"][0]
    assert (before["peak"] < 26, after["peak"], after["timestamp"]) == (True, 26, stamp(NOW))


def test_limit_of_a_group_raises_alerts_on_its_forecast_and_on_its_latest_reading(api, group):
    def alerts():
        return [
            (each["substation_id"], each["code"])
            for each in ok(api.get("/v1/alerts"))["alerts"]
            if each["substation_id"]
        ]

    assert alerts() == [("north", "over_limit")]
    latest = np.array([NOW - HOUR])
    ok(api.patch(group.path, json={"upper_limit": town(latest)[0] + 0.1}))  # only the sum is above it
    assert alerts() == [("north", "limit_exceeded"), ("north", "over_limit")]
    (row,) = ok(api.get("/v1/fleet", params={"substation_id": "north"}))["substations"]
    assert (row["load"], row["members"]) == (pytest.approx((town(latest) + small(latest) / 1000)[0]), ["big", "little"])


def test_issued_forecasts_are_scored_against_the_sum(group, pair, clock):
    made, times = group.forecast(), hours_from(NOW, 24)
    clock.advance(DAY)
    pair[0].send_load(times, town(times))
    pair[1].send_load(times, small(times))
    scores, truth = ok(group.get("/accuracy")), town(times) + small(times) / 1000
    assert (scores["count"], scores["mae"]) == (
        24,
        pytest.approx(np.abs(truth - column(made, "load")).mean(), rel=1e-3),
    )


def backtest(site, **request):
    job = ok(
        site.post("/backtests", {"models": ["seasonal-naive"], "start": stamp(NOW - 2 * DAY)} | request, wait=True)
    )
    assert job["status"] == "succeeded", job
    return job["result"]["scores"][0]


@pytest.mark.parametrize("target", ["load", "peak"])
def test_backtest_of_a_group_of_twins_has_twice_the_error_of_one(api, target):
    one, _ = (api.create(id).send_history(NOW, 30) for id in ("one", "twin"))
    group = api.create("twins", members=["one", "twin"])
    alone, together = (backtest(each, target=target, updating="daily") for each in (one, group))
    assert together["count"] == alone["count"] > 0
    assert together["mae"] == pytest.approx(2 * alone["mae"], rel=1e-4 if target == "load" else 0.3)


def test_backtest_of_a_group_runs_at_its_step_and_names_what_it_cannot_do(api, fine):
    assert backtest(fine, interval_minutes=30, start=stamp(NOW - 3 * HOUR), hours=1)["count"] == 11
    assert "cannot be added up" in refused(
        fine.post("/backtests", {"models": ["svr"], "target": "peak"}), 422, "invalid_request"
    )
    assert "'quarters' has" in refused(fine.post("/backtests", {"start": stamp(NOW - DAY)}), 409, "not_enough_history")


def test_members_are_listed_as_a_tree_with_their_shares_of_the_highest_load(api, group):
    api.create("other", name="Other", **NAIVE).send_history(NOW, 10)
    top = api.create("top", members=["other", "north"])
    tree, forecast = ok(top.get("/members")), top.forecast(hours=48)
    highest = max(forecast["points"], key=lambda point: point["load"])
    assert (tree["timestamp"], tree["load"]) == (highest["timestamp"], highest["load"])
    rows = [(each["id"], each["parent"], each["level"]) for each in tree["members"]]
    assert rows == [("north", "top", 1), ("big", "north", 2), ("little", "north", 2), ("other", "top", 1)]
    north, big, little, other = (each["share"] for each in tree["members"])
    assert (north + other, big + little) == pytest.approx((1, north), abs=2e-4)
    assert "'big' is not a group" in refused(api.get("/v1/substations/big/members"), 422, "invalid_request")


TRANSFER = {"kind": "transfer", "start": stamp(NOW + 3 * HOUR), "change": 100, "from": "big"}


@pytest.mark.both_databases
def test_transfer_moves_load_between_two_members_and_leaves_their_group_unchanged(api, group, pair):
    big, little = pair
    before = [each.forecast() for each in (big, little, group)]
    event = ok(little.post("/events", TRANSFER))
    after = [each.forecast() for each in (big, little, group)]
    moved = [column(new, "load") - column(old, "load") for old, new in zip(before, after, strict=True)]
    step = np.arange(24) >= 3
    assert (moved[0], moved[1]) == (pytest.approx(-0.1 * step, abs=2e-4), pytest.approx(100 * step, abs=2e-3))
    assert moved[2] == pytest.approx(0 * step, abs=2e-4)
    assert widths(after[2]) == pytest.approx(widths(before[2]), abs=2e-4)

    (mirror,) = ok(big.get("/events"))["events"]
    assert (event["from"], event["to"], mirror["from"], mirror["to"]) == ("big", None, None, "little")
    assert little.post("/events", TRANSFER).status_code == 200
    assert api.delete(f"{big.path}/events/{mirror['id']}").status_code == 204
    assert [ok(each.get("/events"))["events"] for each in pair] == [[], []]
    assert little.forecast()["points"] == before[1]["points"]


def test_transfer_stays_when_the_substation_that_it_came_from_is_deleted(api, pair):
    ok(pair[1].post("/events", TRANSFER))
    assert api.delete(pair[0].path).status_code == 204
    assert [(each["change"], each["from"]) for each in ok(pair[1].get("/events"))["events"]] == [(100, None)]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"from": "little"}, "cannot take load from itself"),
        ({"from": "x"}, "there is no substation 'x'"),
        ({"from": "amps"}, "cannot be converted to the unit of 'amps'"),
        ({"from": "north"}, "'north' is a group"),
        ({"kind": "holiday", "change": None}, "only a transfer comes from"),
    ],
)
def test_transfer_that_makes_no_sense_is_refused_and_stores_nothing(api, fault, message):
    _, little, _ = api.create("big"), api.create("little", unit="kW"), api.create("amps", unit="A")
    api.create("north", members=["big"])
    answer = little.post("/events", TRANSFER | fault)
    assert (answer.is_client_error, message in answer.json()["detail"]) == (True, True)
    assert ok(little.get("/events"))["events"] == []


def test_event_of_a_group_is_declared_for_its_members_and_deleted_from_them(api, group, pair):
    event = ok(group.post("/events", {"kind": "exclusion", "start": stamp(NOW - 2 * HOUR), "end": stamp(NOW)}))
    assert "'big' and 'little'" in group.forecast()["warnings"][0]["message"]
    assert api.delete(f"{group.path}/events/{event['id']}").status_code == 204
    assert [ok(each.get("/events"))["events"] for each in (group, *pair)] == [[], [], []]


def test_limited_key_learns_nothing_of_the_other_end_of_a_transfer(api, context):
    _, little = api.create("big"), api.create("little", unit="kW")
    event = ok(little.post("/events", TRANSFER))
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'limited', 'admin', ['little'])[1]}"
    deleting = api.delete(f"{little.path}/events/{event['id']}")
    refused(deleting, 403, "forbidden")
    assert "big" not in little.get("/events").text + little.get("/events", format="csv").text + deleting.text
    real, unreal = (refused(little.post("/events", TRANSFER | {"from": id}), 403, "forbidden") for id in ("big", "x"))
    assert real.replace("'big'", "'x'") == unreal


def test_backtest_of_a_group_pauses_only_before_a_training_and_then_gives_the_same_scores(group, context):
    asked = {"models": ["seasonal-naive"], "start": stamp(NOW - 4 * DAY), "updating": "daily", "retrain_days": 2}
    substation, request = substations.get(context, "north"), BacktestRequest(**asked)
    first = Turn(context, substation, request, None)
    steps = first.steps()
    assert [first.can_pause for _ in islice(steps, 2)] == [False, True]
    second = Turn(context, substation, request, first.checkpoint())
    assert list(steps) == list(second.steps()) == [0.75, 1]
    whole, resumed = (turn.result()["scores"][0] for turn in (first, second))
    assert (resumed["mae"], resumed["winkler"]) == pytest.approx((whole["mae"], whole["winkler"]))


def test_group_stays_the_sum_when_a_member_that_borrows_gets_a_lender(api, pair):
    new = api.create("new").send_history(NOW, 3)
    group = api.create("north", members=["big", "new"])
    alone = group.forecast()
    api.create("old").send_history(NOW, 30).train()
    made = group.forecast()
    assert ("borrowed" in codes(alone), "borrowed" in codes(made)) == (False, True)
    assert list(decimals(made)) == list(decimals(pair[0].forecast()) + decimals(new.forecast()))


@pytest.mark.both_databases
def test_forecasts_for_other_members_are_kept_but_not_scored_until_those_return(api, group, pair, clock):
    top, times = api.create("top", members=["north"]), hours_from(NOW, 24)
    issued = [each.forecast()["id"] for each in (group, top)]
    clock.advance(DAY)
    pair[0].send_load(times, town(times))
    pair[1].send_load(times, small(times))
    for members, count in (["little"], 0), (["little", "big"], 24):
        ok(api.patch(group.path, json={"members": members}))
        for site, id in zip((group, top), issued, strict=True):
            assert ok(site.get("/accuracy"))["count"] == count
            assert [each["id"] for each in ok(site.get("/forecasts"))["forecasts"]] == [id]


def test_limited_key_learns_nothing_of_a_former_member(api, fine, context):
    steps = {"interval_minutes": 60}, {"interval_minutes": 30}
    former = [fine.forecast(**step)["id"] for step in steps]
    ok(api.patch(fine.path, json={"members": ["halves"]}))
    present = [fine.forecast(**step)["id"] for step in steps]
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'limited', 'read', ['fine', 'halves'])[1]}"
    for step, old, new in zip(steps, former, present, strict=True):
        assert [each["id"] for each in ok(fine.get("/forecasts", **step))["forecasts"]] == [new]
        refused(fine.get(f"/forecasts/{old}"), 404, "unknown_forecast")


def test_today_is_the_sum_of_what_the_present_members_were_forecast_at_midnight(api, group, pair, clock):
    clock.set(utc("2026-06-11 00:00"))
    group.forecast()
    clock.advance(HOUR)
    times = hours_before(NOW, 24 * 10)
    pair[0].send_load(times, town(times) + 1)  # a replay would now differ from what was issued
    ok(api.patch(group.path, json={"members": ["big"]}))
    assert list(decimals(ok(group.get("/forecast/day")))) == list(decimals(ok(pair[0].get("/forecast/day"))))


def noisy_quarters(site, days):
    times = steps_before(NOW, days, 15)
    site.send_load(times, 977 * rippled(times) * np.random.default_rng(days).normal(1, 0.03, len(times)))
    site.train()
    return site


def test_hourly_group_adds_up_the_stored_quarters_of_its_member(api):
    member = noisy_quarters(api.create("quarters", unit="kW", forecast_interval_minutes=15), 16)
    member.forecast(interval_minutes=15)
    group = api.create("hourly", unit="kW", members=["quarters"])
    own, summed = (each.forecast(interval_minutes=15, hours=336) for each in (member, group))
    assert list(decimals(summed)) == list(decimals(own))


def test_stored_quarters_of_a_group_are_those_of_its_hourly_borrower_for_any_horizon(api):
    noisy_quarters(api.create("old", unit="kW"), 29)
    member = noisy_quarters(api.create("new", unit="kW"), 4)
    group = api.create("fine", unit="kW", members=["new"], forecast_interval_minutes=15)
    for hours in 6, 24, 30, 41:
        own, summed = (each.forecast(interval_minutes=15, hours=hours) for each in (member, group))
        assert "borrowed" in codes(own)
        assert list(decimals(summed)) == list(decimals(own))


def test_measured_load_is_added_up_as_on_paper(api):
    for id, value in ("a", 8.443), ("b", 16.329):
        api.create(id).send_load([NOW - 1800, NOW - 900], [value, value])
    assert set(api.create("both", members=["a", "b"]).load(raw=True).values()) == {24.772}
    assert ok(api.get("/v1/fleet", params={"substation_id": "both"}))["substations"][0]["load"] == 24.772


@pytest.mark.both_databases
def test_jobs_of_a_group_and_of_those_above_it_do_not_outlive_its_members(api, group):
    top = api.create("top", members=["north"])
    top.train()
    ok(api.patch(group.path, json={"members": ["big"]}))
    assert {each["substation_id"] for each in ok(api.get("/v1/jobs"))["jobs"]} == {"big", "little"}
    assert ok(top.get("/models"))["models"] == []


def test_sheet_can_turn_two_groups_inside_out(api, group):
    api.create("top", members=["north"])
    rows = [{"id": "north", "members": ["top"]}, {"id": "top", "members": ["big", "little"]}]
    ok(api.post("/v1/substations", json={"substations": rows}))
    assert [each["id"] for each in ok(group.get("/members"))["members"]] == ["top", "big", "little"]
