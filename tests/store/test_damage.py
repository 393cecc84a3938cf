"""A stored model or forecast is damaged in the database."""

from dataclasses import replace

import pytest
import sqlalchemy as sa

from app.api.application import attach
from app.jobs import schedule
from app.store import tables
from app.store.caches.model_cache import ModelCache
from app.store.caches.model_files import ModelFiles, checksum
from tests.support.series import DAY, HOUR, steps_before, town, utc
from tests.support.service import codes, ok, refused, run_queued_jobs, run_schedule

NOW = utc("2026-06-10 10:00")


@pytest.fixture
def damage(context, shared_server, tmp_path):
    """Changes some rows, and carries on in a service that has nothing cached, which it returns."""

    def apply(statement):
        with context.database.write() as connection:
            assert connection.execute(statement).rowcount
        restarted = replace(context, models=ModelCache(ModelFiles(tmp_path / "elsewhere", 10**9)))
        attach(shared_server[0], restarted, lambda: run_queued_jobs(restarted))
        return restarted

    return apply


def message(answer, code):
    return next(each["message"] for each in answer["warnings"] if each["code"] == code)


@pytest.mark.parametrize(
    ("backend", "change"),
    [
        ("postgresql", {"arrays": b"garbage"}),
        ("sqlite", {"arrays": sa.literal_column("'text'"), "options": sa.literal_column("'{'")}),
        ("sqlite", {"arrays": b"PK\x03\x04", "checksum": checksum(b"PK\x03\x04")}),
    ],
)
def test_the_model_before_a_damaged_one_serves_until_a_training_has_replaced_it(api, damage, change):
    site = api.create(model="seasonal-naive", peak_model="seasonal-naive")
    older = site.send_history(NOW - DAY, days=3).train()["model"]
    newer = site.send_history(NOW, days=1).train()["model"]
    context = damage(sa.update(tables.models).where(tables.models.c.id == newer["id"]).values(change))
    for answer in (site.forecast(), ok(site.get("/peaks"))):
        assert (answer["model"], codes(answer)) == (older, {"damaged_model"})
        assert older["trained_until"] in message(answer, "damaged_model")
    assert [(each["damaged"], each["in_use"]) for each in ok(site.get("/models"))["models"]] == [
        (True, False),
        (False, True),
    ]
    run_schedule(context)
    mended = site.forecast()
    assert (mended["model"]["trained_until"], mended["status"]) == (newer["trained_until"], "ok")
    assert schedule.tick(context) == 0


def test_with_every_model_damaged_the_fallback_names_the_cause_and_training_starts_cold(site, damage):
    site.send_history(NOW, days=15).train()
    damage(sa.update(tables.models).values(arrays=b""))
    assert "damaged" in message(site.forecast(), "fallback")
    assert site.train()["warm_start"] is False
    assert site.forecast()["status"] == "ok"


def test_a_damaged_peak_model_is_reported_with_the_peaks_and_trained_again(api, damage):
    site = api.create(model="seasonal-naive").send_history(NOW, days=15)
    site.train()
    context = damage(sa.update(tables.models).where(tables.models.c.target == "peak").values(arrays=b""))
    assert codes(site.forecast()) == set()
    peaks = ok(site.get("/peaks"))
    assert "gp is damaged" in message(peaks, "fallback")
    run_schedule(context)
    assert ok(site.get("/peaks"))["model"]["name"] == "gp"


@pytest.mark.parametrize(
    ("table", "change"),
    [
        (tables.forecasts, {"quantiles": sa.func.zeroblob(sa.func.length(tables.forecasts.c.quantiles))}),
        (tables.forecasts, {"plan": b"short", "checksum": None}),
        (tables.forecasts, {"outlook": sa.literal_column("'{'")}),
        (tables.forecast_updates, {"extremes": sa.literal_column("'{'")}),
    ],
)
def test_a_damaged_forecast_is_made_again_as_a_new_revision(api, damage, table, change):
    site = api.create(upper_limit=5, forecast_interval_minutes=15, model="seasonal-naive")
    quarters = steps_before(NOW, days=3)
    site.send_load(quarters, town(quarters))
    before, hourly = site.forecast(interval_minutes=15), site.forecast()
    damage(sa.update(table).values(change))
    (row,) = ok(api.get("/v1/fleet"))["substations"]
    assert "over_limit" in [alert["code"] for alert in row["alerts"]]
    assert row["forecast"][:24] == [point["load"] for point in hourly["points"]]
    after = site.forecast(interval_minutes=15)
    assert (after["revision"], after["points"]) == (2, before["points"])
    listed = ok(site.get("/forecasts", interval_minutes=15))["forecasts"]
    assert [each["id"] for each in listed] == [after["id"]]


def test_asking_for_a_damaged_forecast_by_its_id_names_the_cause(site, clock, damage):
    id = site.send_history(NOW, days=2).forecast()["id"]
    clock.advance(HOUR)
    damage(sa.update(tables.forecasts).values(drivers=b""))
    assert "damaged" in refused(site.get(f"/forecasts/{id}"), 503, "database_unavailable")
