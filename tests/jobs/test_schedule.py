from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.domain.errors import CannotStore
from app.forecasting.models.gp.blend import BlendedGP
from app.jobs import lifecycle, schedule
from app.services.context import Context
from app.store import models
from tests.support.series import DAY, HOUR, hours_before, stamp, town, utc
from tests.support.service import codes, ok, run_queued_jobs, run_schedule

pytestmark = pytest.mark.both_databases

NOW = utc("2026-06-10 10:00")


def trainings(api, **query):
    return ok(api.get("/v1/jobs", params={"kind": "training", "limit": 1000} | query))["jobs"][::-1]


def test_a_substation_trains_when_it_has_enough_history_and_again_after_a_backfill(api, site, context):
    def models_after(hours):
        site.send_load(hours_before(NOW, hours), town(hours_before(NOW, hours)))
        run_schedule(context)
        return [job["result"]["model"]["name"] for job in trainings(api)]

    assert models_after(23) == []
    assert models_after(14 * 24 - 1) == ["small-gp"]
    assert models_after(14 * 24) == ["small-gp", "gp"]
    assert models_after(15 * 24) == ["small-gp", "gp"]
    assert models_after(30 * 24) == ["small-gp", "gp", "gp"]


def test_each_hours_forecast_is_issued_unasked_and_again_for_late_load(site, context, clock):
    site.send_history(NOW, days=15)
    run_schedule(context)
    clock.set(NOW + HOUR)
    run_schedule(context)
    site.send_load([NOW], town([NOW]))
    run_schedule(context)
    issued = [(each["origin"], each["revision"]) for each in ok(site.get("/forecasts"))["forecasts"]]
    assert issued == [(stamp(NOW), 1), (stamp(NOW + HOUR), 1), (stamp(NOW + HOUR), 2)]


@pytest.mark.parametrize("change", ["2026-03-29", "2026-10-25"])
@pytest.mark.slow
def test_two_schedulers_train_once_a_local_night_through_a_clock_change_and_downtime(
    api, context, settings, clock, change
):
    start, zone = utc(change) - 36 * HOUR, ZoneInfo("Europe/Amsterdam")
    clock.set(start)
    api.create(timezone=zone.key, model="seasonal-naive", peak_model="seasonal-naive").send_history(start, days=3)
    other = Context.open(settings, clock)
    with ThreadPoolExecutor(2) as pool:
        for now in range(start, start + 3 * DAY, 1800):
            local = datetime.fromtimestamp(now, zone)
            if not (now > utc(change) + 12 * HOUR and 1 <= local.hour < 5):
                clock.set(now)
                list(pool.map(run_schedule, [context, other]))
    other.database.close()
    times = [datetime.fromisoformat(job["started_at"]).astimezone(zone) for job in trainings(api)]
    assert list(Counter(time.date() for time in times).values()) == [1, 1, 1, 1]
    assert [time.hour for time in times[1:]] in ([2, 2, 5], [2, 3, 5])


def test_a_failed_training_shows_and_harms_no_one(api, context, clock, monkeypatch):
    broken, sound = (api.create(id).send_history(NOW, days=days) for id, days in (("broken", 15), ("sound", 16)))
    run_schedule(context)
    before, fit = broken.forecast()["model"], BlendedGP.fit

    def failing_fit(history, *arguments):
        if history.known_hours == 15 * 24:
            raise ArithmeticError("overflow")
        return fit(history, *arguments)

    monkeypatch.setattr(BlendedGP, "fit", failing_fit)
    clock.advance(DAY)
    run_schedule(context)
    assert [job["status"] for job in trainings(api, substation_id=sound.id)] == ["succeeded"] * 2
    _, failed = trainings(api, substation_id=broken.id)
    assert (failed["status"], failed["error"]["code"]) == ("failed", "training_failed")
    assert "overflow" in ok(broken.get())["training_error"]
    assert broken.forecast()["model"] == before
    assert "training_failed" in codes(broken.forecast())


def test_a_first_fit_that_fails_leaves_a_labelled_fallback(site, context, monkeypatch):
    monkeypatch.setattr(BlendedGP, "fit", lambda *_: 1 / 0)
    site.send_history(NOW, days=15)
    run_schedule(context)
    (forecast,) = ok(site.get("/forecasts"))["forecasts"]
    assert (forecast["model"]["name"], codes(forecast)) == ("small-gp", {"fallback", "training_failed"})


def test_a_job_whose_runner_died_is_taken_over_but_not_for_ever(api, site, context, clock):
    site.send_history(NOW, days=2)
    schedule.tick(context)
    for attempt in range(1, lifecycle.MOST_ATTEMPTS + 2):
        job = lifecycle.claim(context)
        assert (job.attempts, lifecycle.claim(context)) == (attempt, None)
        clock.advance(lifecycle.LEASE + 1)
    lifecycle.run(context, job)
    assert "memory" in trainings(api)[0]["error"]["message"]


def test_a_job_that_finds_the_disk_full_waits_for_as_long_as_that_lasts(api, site, context, clock, monkeypatch):
    def full(*_):
        raise CannotStore("The disk is full.")

    site.send_history(NOW, days=2)
    with monkeypatch.context() as patch:
        patch.setattr(models, "add", full)
        for _ in range(lifecycle.MOST_ATTEMPTS + 1):
            run_schedule(context)
            clock.advance(lifecycle.LEASE + 1)
    run_queued_jobs(context)
    assert [(job["status"], job["attempts"]) for job in trainings(api)] == [("succeeded", 1)]
