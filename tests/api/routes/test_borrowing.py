"""A new substation borrows from the established ones that it resembles."""

import json

import numpy as np
import pytest
import sqlalchemy as sa

from app.services.network import keys
from app.store import tables
from tests.support.series import (
    DAY,
    HOUR,
    air_conditioned,
    hours_before,
    hours_from,
    local_hour,
    noise,
    stamp,
    steps_before,
    temperature,
    utc,
)
from tests.support.service import codes, column, ok, run_schedule

NOW = utc("2026-06-10 10:00")
COMING = hours_from(NOW, 48)
ALONE = {"fallback", "short_history"}


def truth(times):
    """The newcomer's load, which differs from its neighbours' in size, level and noise."""
    return 300 * air_conditioned(times) - 1000 + 30 * noise(times, seed=5)


def established(api, id="old-harbour", load=air_conditioned, end=NOW, days=30, **settings):
    site, times = api.create(id, **settings), hours_before(end, 24 * days)
    site.send_load(times, load(times))
    weather = hours_from(times[0], 24 * (days + 20))
    site.send_weather(weather[weather < NOW], temperature=temperature(weather[weather < NOW]))
    site.send_weather(
        weather[weather >= NOW], {"issued_at": stamp(end)}, temperature=temperature(weather[weather >= NOW])
    )
    site.train()
    return site


def newcomer(api, days=3, load=truth, **settings):
    """It has no weather, so only its neighbours can tell it of the heat."""
    site, times = api.create("new", unit="kW", **settings), hours_before(NOW, 24 * days)
    site.send_load(times, load(times))
    site.train()
    return site


def error(forecast, load=truth):
    return np.abs(column(forecast, "load") - load(COMING[: len(forecast["points"])])).mean()


@pytest.mark.both_databases
def test_a_newcomer_borrows_as_soon_as_it_can_and_carries_on_when_its_lender_is_deleted(api, clock):
    site = newcomer(api)
    alone = site.forecast(hours=48)
    assert (alone["model"]["name"], codes(alone)) == ("small-gp", ALONE)

    lender = established(api)
    clock.advance(300)  # an answer is cached for up to five minutes
    borrowed = site.forecast(hours=48)
    assert (codes(borrowed), borrowed["revision"]) == ({"borrowed", "short_history"}, 2)
    assert error(borrowed) < error(alone) / 2
    inside = (column(borrowed, "lower") < truth(COMING)) & (truth(COMING) < column(borrowed, "upper"))
    assert inside.mean() > 0.85
    assert not any(each["substation_id"] for each in ok(api.get("/v1/alerts"))["alerts"])

    assert api.delete(lender.path).is_success
    clock.advance(300)
    assert site.forecast(hours=48)["points"] == alone["points"]


def test_borrowing_serves_peaks_the_meters_step_and_what_if(api):
    lender = established(api, load=lambda times: np.mean([air_conditioned(times + 900 * n) for n in range(4)], axis=0))
    site, quarters = api.create("new", unit="kW"), steps_before(NOW + 900, days=4)
    site.send_load(quarters, truth(quarters))
    site.train()
    hourly, fine = site.forecast(explain=True), site.forecast(interval_minutes=15)
    assert "borrowed" in codes(fine)
    assert np.corrcoef(column(fine, "load"), truth(NOW + 900 * np.arange(1, 97)))[0, 1] > 0.95

    peaks, hotter = ok(site.get("/peaks", days=2)), ok(site.get("/peaks", days=2, temperature_offset=3))
    assert codes(peaks) == codes(hotter) == {"borrowed", "short_history"}
    assert peaks["days"][1]["peak"] == pytest.approx(truth(hours_from(NOW + 14 * HOUR, 24)).max(), rel=0.1)
    assert hotter["days"][1]["peak"] > peaks["days"][1]["peak"] + 100
    what_if = site.forecast(temperature_offset=3, explain=True)
    theirs = column(lender.forecast(temperature_offset=3), "load") - column(lender.forecast(), "load")
    rise = column(what_if, "load") - column(hourly, "load")
    assert rise.mean() == pytest.approx(300 * theirs.mean(), rel=0.3)
    hot, usual = (np.mean([parts["temperature"] for parts in column(each, "parts")]) for each in (what_if, hourly))
    assert hot - usual == pytest.approx(rise.mean(), rel=0.5)


def test_a_replay_sees_nothing_that_its_lenders_learnt_later(api, clock):
    lender, site = established(api), newcomer(api)
    before = site.forecast(origin=stamp(NOW), hours=48)  # as long as the stored one: the last digit depends on that
    assert "borrowed" in codes(before)
    assert before["points"] == site.forecast(hours=48)["points"]

    clock.advance(2 * DAY)
    for each in (lender, site):
        each.send_load(COMING, 1.5 * np.roll(air_conditioned(COMING), 5) * (300 if each is site else 1))
        each.train()
    lender.send_weather(COMING, {"issued_at": stamp(NOW + HOUR)}, temperature=temperature(COMING) - 8)
    established(api, "later", end=NOW + DAY)
    assert site.forecast(origin=stamp(NOW), hours=48)["points"] == before["points"]


def test_a_limited_key_learns_nothing_of_the_lenders(api, context):
    lender = established(api, name="Old Harbour")
    site, model_id = newcomer(api, upper_limit=100), lender.forecast()["model"]["id"]
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'new only', 'admin', ['new'])[1]}"
    answers = [site.forecast(explain=True), *(ok(site.get(route)) for route in ("", "/models", "/peaks", "/forecasts"))]
    answers += [ok(api.get(route)) for route in ("/v1/fleet", "/v1/alerts", "/v1/substations", "/v1/jobs")]
    assert "borrowed" in codes(answers[0])
    for secret in ("harbour", model_id, "loan", "lender"):
        assert secret not in json.dumps(answers).lower()


@pytest.mark.slow
def test_the_forecast_moves_to_its_own_model_without_a_jump(api):
    """The origin stays, and the history grows backwards, so only the handover can move the forecast."""
    established(api)
    site, seen = api.create("new", unit="kW"), {}
    for days in (13, 14, 15, 27, 28):
        times = hours_before(NOW, 24 * days)
        site.send_load(times, truth(times))
        site.train()
        seen[days] = site.forecast()
    assert [each["model"]["name"] for each in seen.values()] == ["small-gp", "gp", "gp", "gp", "gp"]
    assert [codes(each) for each in seen.values()][1:] == [{"borrowed"}] * 3 + [set()]

    def distance(one, other):
        return np.abs(column(seen[one], "load") - column(seen[other], "load")).mean()

    assert max(distance(13, 14), distance(14, 15), distance(27, 28)) < distance(14, 28) / 3


def at_night(times):
    return 10 + 3 * (local_hour(times) < 5) + 0.1 * noise(times)


@pytest.mark.parametrize(
    "neighbour",
    [{"days": 20}, {"timezone": "Asia/Kolkata"}, {"load": at_night}, {"end": NOW - 2 * DAY}, {"model": "mlr"}],
    ids=["new itself", "in another time zone", "unlike", "silent", "with another model"],
)
def test_an_unsuitable_neighbour_does_not_lend(api, neighbour):
    established(api, **neighbour)
    assert codes(newcomer(api).forecast()) == ALONE


@pytest.mark.slow
def test_a_group_does_not_lend_and_an_established_substation_does_not_borrow(api, clock):
    first = established(api, "first")
    alone = first.forecast(origin=stamp(NOW))
    second = established(api, "second")
    assert first.forecast(origin=stamp(NOW)) == alone

    ok(api.delete(f"{second.path}/load", params={"start": stamp(NOW - 40 * DAY), "end": stamp(NOW)}))
    ok(api.patch(first.path, json={"model": "seasonal-naive"}))
    first.train()
    ok(api.patch(second.path, json={"members": ["first"]}))
    assert codes(newcomer(api).forecast()) == ALONE


@pytest.mark.slow
def test_a_late_or_faulty_lender_does_not_spoil_the_forecast(api, context):
    lender, site = established(api, end=NOW - 8 * HOUR), newcomer(api)
    last = hours_before(NOW, 8)

    def replayed():
        return site.forecast(origin=stamp(NOW))

    late = replayed()
    assert "borrowed" in codes(late)
    lender.send_load(last, air_conditioned(last))
    allowed = 2 * error(replayed())
    assert error(late) < allowed
    for wrong in (np.full(8, 9.0), np.zeros(8), air_conditioned(last) * np.r_[np.ones(7), 50]):
        lender.send_load(last, wrong)
        assert error(replayed()) < allowed

    lender.send_load(last, air_conditioned(last))
    sound = replayed()
    ok(lender.post("/events", {"kind": "transfer", "start": stamp(NOW + 2 * HOUR), "change": 8}))
    ok(lender.post("/events", {"kind": "holiday", "start": stamp(NOW + 14 * HOUR), "end": stamp(NOW + 38 * HOUR)}))
    assert column(replayed(), "load") == pytest.approx(column(sound, "load"), rel=0.01)

    with context.database.write() as connection:
        connection.execute(sa.update(tables.lenders).values(shape=b"damaged"))
    assert codes(replayed()) == ALONE
    assert allowed < error(replayed())


def test_a_lenders_upload_writes_nothing_to_a_borrower_and_the_scheduler_catches_up(api, context, clock):
    lender, site = established(api), newcomer(api)
    run_schedule(context)

    def revisions():
        return [each["revision"] for each in ok(site.get("/forecasts"))["forecasts"]]

    def row():
        with context.database.read() as connection:
            return connection.execute(sa.select(tables.substations).where(tables.substations.c.id == "new")).one()

    before = row()
    for warmer in (2, 4):
        lender.send_weather(COMING, {"issued_at": stamp(clock())}, temperature=temperature(COMING) + warmer)
        run_schedule(context)
        clock.advance(240)
    assert (row(), revisions()) == (before, [1])
    for _ in range(2):
        clock.advance(600)
        run_schedule(context)
        assert revisions() == [1, 2]


def test_a_newcomer_that_exports_borrows_from_one_that_does_not(api):
    def exporting(times):
        return truth(times) - 2500

    established(api)
    forecast = newcomer(api, load=exporting).forecast()
    assert "borrowed" in codes(forecast)
    assert column(forecast, "load").min() < 0
    assert error(forecast, exporting) < 0.2 * exporting(COMING).std()
