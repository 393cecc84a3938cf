"""Substations take turns with the jobs that they request, and a backtest gives way while it runs."""

import pytest
import sqlalchemy as sa

from app.jobs import handlers, lifecycle
from app.store import tables
from tests.support.series import DAY, HOUR, hours_before, stamp, town, utc
from tests.support.service import ok, run_queued_jobs

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}


@pytest.fixture
def sites(idle_api):
    return [idle_api.create(id, upper_limit=12, **SIMPLE).send_history(NOW, days=16) for id in "abc"]


@pytest.fixture(autouse=True)
def a_turn_is_one_forecast(monkeypatch):
    monkeypatch.setattr(handlers, "TURN_SECONDS", -1)
    monkeypatch.setattr(handlers, "PROGRESS_SECONDS", -1)


def start(site, back, **request):
    return ok(site.post("/backtests", {"start": stamp(NOW - back * HOUR)} | request))["id"]


def turns(context, most=100):
    """Runs the jobs, and returns whose turn each was."""
    order = ""
    while len(order) < most and (job := lifecycle.claim(context)):
        lifecycle.run(context, job)
        order += job.substation_id
    return order


def numbers(value):
    """All that is in a result, in one list, but for the time that it took."""
    if isinstance(value, dict):
        value = [[name, each] for name, each in value.items() if not name.endswith("seconds")]
    return [each for item in value for each in numbers(item)] if isinstance(value, list) else [value]


@pytest.mark.both_databases
@pytest.mark.slow
def test_many_jobs_of_one_substation_do_not_hold_up_the_others(sites, context):
    for site, count in zip(sites, (4, 1, 2), strict=True):
        for _ in range(count):
            ok(site.post("/trainings", {}))
    assert turns(context) == "abcacaa"


@pytest.mark.both_databases
def test_a_backtest_gives_way_only_while_another_substation_waits(sites, context):
    a, b, c = sites
    long, *_ = start(a, 8), start(b, 2), start(c, 1), start(a, 1)
    assert turns(context, most=1) == "a"
    paused = lifecycle.get(context, long)
    assert (paused.status, paused.progress) == ("running", 1 / 8)
    assert turns(context) == "bcabaa"
    done = lifecycle.get(context, long)
    assert (done.status, done.attempts, done.progress) == ("succeeded", 1, 1)


@pytest.mark.parametrize(
    ("hours", "request_"),
    [
        (4, {"models": ["mlr", "seasonal-naive"], "hours": 3}),
        (58, {"target": "peak", "models": ["seasonal-naive"] * 2, "retrain_days": 2}),
        (3, {"models": ["gp"]}),
    ],
)
@pytest.mark.slow
def test_a_backtest_in_turns_gives_the_same_result_although_load_arrives(sites, context, clock, hours, request_):
    a, b, _ = sites
    whole = start(a, hours, **request_)
    assert turns(context) == "a"
    in_turns, _ = start(a, hours, **request_), start(b, 8)
    assert turns(context, most=2) == "ab"
    clock.advance(DAY)
    a.send_load(times := hours_before(NOW + 3 * HOUR, 3), town(times))
    assert turns(context).count("a") >= 2
    expected, found = (numbers(lifecycle.get(context, id).result) for id in (whole, in_turns))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("mishap", ["unreadable", "load deleted"])
@pytest.mark.slow
def test_a_backtest_starts_over_if_its_checkpoint_is_of_no_use(sites, context, mishap):
    a, b, _ = sites
    id, _ = start(a, 5, hours=1), start(b, 3)
    assert turns(context, most=5) == "ababa"
    if mishap == "unreadable":
        with context.database.write() as connection:
            connection.execute(sa.update(tables.jobs).values(checkpoint=b'{"format": 9}'))
    else:
        ok(a.api.delete(f"{a.path}/load", params={"start": stamp(NOW - 3 * HOUR), "end": stamp(NOW)}))
    run_queued_jobs(context)
    result = lifecycle.get(context, id).result
    assert result["origins"] == result["scores"][0]["count"] == (5 if mishap == "unreadable" else 2)
