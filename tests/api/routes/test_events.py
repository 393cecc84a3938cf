import numpy as np
import pytest

from tests.support.series import DAY, HOUR, hours_before, hours_from, stamp, town, utc
from tests.support.service import codes, column, ok, refused

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 42 * 24), hours_from(NOW, 24)


@pytest.mark.both_databases
def test_events_are_declared_once_listed_and_taken_back(api):
    site, fair = api.create(timezone="Europe/London"), {"kind": "holiday", "date": "2026-06-24", "note": "=Fair"}
    first, again = site.post("/events", fair), site.post("/events", fair)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert first.json().items() >= {"start": "2026-06-23T23:00:00Z", "end": "2026-06-24T23:00:00Z"}.items()
    assert ok(site.get("/events"))["events"] == [first.json()]
    assert ok(site.get("/events", end="2026-06-23T23:00Z"))["events"] == []
    assert api.delete(f"{site.path}/events/{first.json()['id']}").status_code == 204
    refused(api.delete(f"{site.path}/events/{first.json()['id']}"), 404, "unknown_event")


@pytest.mark.parametrize(
    ("event", "named"),
    [
        ({"kind": "party", "date": "2026-06-24"}, "holiday"),
        ({"kind": "holiday"}, "date"),
        ({"kind": "exclusion", "start": "2026-06-01T00:00Z"}, "end"),
        ({"kind": "exclusion", "start": "2026-06-02T00:00Z", "end": "2026-06-01T00:00Z"}, "after start"),
        ({"kind": "trusted", "start": "2026-06-01T00:00Z"}, "end"),
        ({"kind": "holiday", "date": "2026-06-24", "change": 1}, "transfer"),
    ],
)
def test_a_senseless_event_is_refused(site, event, named):
    assert named in refused(site.post("/events", event), 422, "invalid_request")


def test_a_declared_holiday_is_forecast_like_a_day_off(site):
    site.send_history(NOW, days=42).train()
    working = column(ok(site.get("/forecast/day", date="2026-06-11")), "load").mean()
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-11"}))
    assert column(ok(site.get("/forecast/day", date="2026-06-11")), "load").mean() < 0.94 * working


def test_a_declared_workday_is_forecast_like_one_and_overrules_an_earlier_holiday(site, clock):
    site.send_history(NOW, days=42).train()

    def mean_of(date):
        return column(ok(site.get("/forecast/day", date=date)), "load").mean()

    thursday, saturday = mean_of("2026-06-11"), mean_of("2026-06-13")
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-11"}))
    clock.advance(1)
    for date in "2026-06-11", "2026-06-13":
        ok(site.post("/events", {"kind": "workday", "date": date}))
    assert saturday < 0.94 * thursday
    assert [mean_of("2026-06-11"), mean_of("2026-06-13")] == pytest.approx([thursday] * 2, rel=0.015)


def test_excluded_hours_are_kept_flagged_and_ignored(site):
    site.send_history(NOW, days=42).train()
    site.send_load(PAST[-4:], 1.3 * town(PAST[-4:]))
    ok(site.post("/events", {"kind": "exclusion", "start": stamp(NOW - 4 * HOUR), "end": stamp(NOW)}))
    assert [each["flag"] for each in ok(site.get("/load", start=stamp(NOW - 5 * HOUR)))["readings"]] == [None] + [
        "excluded"
    ] * 4
    assert column(site.forecast(), "load") == pytest.approx(town(COMING, scatter=0), rel=0.03)
    assert codes(site.forecast()) == {"excluded"}


def test_a_planned_transfer_is_forecast_before_any_reading_shows_it(site):
    site.send_history(NOW, days=42).train()
    before = column(site.forecast(), "load")
    ok(site.post("/events", {"kind": "transfer", "start": stamp(NOW + 5 * HOUR), "change": -2.5}))
    assert column(site.forecast(), "load") - before == pytest.approx(np.r_[[0] * 5, [-2.5] * 19], abs=1e-3)


def test_a_transfer_of_unknown_size_is_followed_from_its_first_readings(site):
    site.send_history(NOW, days=42).train()
    site.send_load(PAST[-3:], 1.1 * town(PAST[-3:]))
    ok(site.post("/events", {"kind": "transfer", "start": stamp(NOW - 3 * HOUR)}))
    assert column(site.forecast(), "load") == pytest.approx(1.1 * town(COMING, scatter=0), rel=0.04)
    assert codes(site.forecast()) == {"level_shift"}


def test_a_replay_knows_no_transfer_that_was_declared_and_began_later(site):
    site.send_history(NOW, days=42).train(until=stamp(NOW - DAY))
    before = site.forecast(origin=stamp(NOW - DAY))
    ok(site.post("/events", {"kind": "transfer", "start": stamp(NOW - 20 * HOUR), "change": 3}))
    assert site.forecast(origin=stamp(NOW - DAY)) == before


def test_deleting_a_page_of_events_does_not_hide_the_next(api, site):
    made = [ok(site.post("/events", {"kind": "holiday", "date": f"2026-07-0{day}"})) for day in (1, 2, 3)]
    cursor = ok(site.get("/events", limit=1))["next_cursor"]
    api.delete(f"{site.path}/events/{made[0]['id']}")
    assert ok(site.get("/events", cursor=cursor))["events"] == made[1:]
