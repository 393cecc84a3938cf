"""One piece of work is overtaken by another, which runs in its midst."""

from contextlib import nullcontext

import pytest

from app.cli.importing import how_to_import
from app.domain.errors import InvalidReadings
from app.forecasting import safeguards
from app.jobs import lifecycle, schedule
from app.services.forecasts import issuing
from app.services.ingest import importing
from app.services.network import substations
from app.services.training import fitting
from tests.support.series import DAY, HOUR, csv_of, stamp, utc
from tests.support.service import metrics_of, ok, run_queued_jobs

NOW = utc("2026-06-10 10:00")

pytestmark = pytest.mark.both_databases


@pytest.fixture
def after_the_first(monkeypatch):
    def arrange(module, name, meanwhile):
        original = getattr(module, name)

        def interrupted(*arguments):
            monkeypatch.setattr(module, name, original)
            result = original(*arguments)
            meanwhile()
            return result

        monkeypatch.setattr(module, name, interrupted)

    return arrange


def test_a_slow_training_does_not_displace_one_on_newer_history(site, context, after_the_first):
    site.send_history(NOW - 5 * DAY, days=3)
    after_the_first(safeguards, "fit", lambda: site.send_history(NOW, days=5).train())
    fitting.train(context, substations.get(context, site.id).key)
    assert site.forecast()["model"]["trained_until"] == stamp(NOW)


def test_a_setting_that_was_changed_during_a_failed_training_is_learnt_at_once(api, site, context, after_the_first):
    def fail():
        ok(api.patch(site.path, json={"country": "GB"}))
        raise ValueError("singular")

    site.send_history(NOW, days=3).train()
    after_the_first(safeguards, "fit", fail)
    job = lifecycle.request_training(context, substations.get(context, site.id), None)
    run_queued_jobs(context)
    assert lifecycle.get(context, job.id).status == "failed"
    schedule.tick(context)
    assert len(ok(api.get("/v1/jobs", params={"kind": "training", "status": "queued"}))["jobs"]) == 1


def test_a_forecast_that_ends_after_the_next_hours_does_not_pass_for_the_newest(api, site, clock, after_the_first):
    site.send_history(NOW, days=3).train()
    after_the_first(issuing, "predict", lambda: (clock.set(NOW + HOUR), site.forecast()))
    assert site.forecast()["origin"] == stamp(NOW)
    assert metrics_of(api)['feedercast_forecast_age_seconds{substation_id="town"}'] == 0


@pytest.mark.parametrize("dry_run", [True, False])
def test_an_import_that_stores_nothing_leaves_the_substation_that_another_made(api, context, after_the_first, dry_run):
    def meanwhile():
        api.create().send_load([NOW - HOUR], [7])
        if not dry_run:
            raise InvalidReadings("refused")

    how = how_to_import({"dry_run": dry_run}, {}, {"timezone": "UTC", "unit": "MW"}, load_flags={})
    (part,) = importing.parts_of(csv_of([NOW - DAY], load=[1]), "town", "", how)
    after_the_first(importing, "load_from_file", meanwhile)
    with nullcontext() if dry_run else pytest.raises(InvalidReadings):
        importing.store(context, part, how)
    assert api.create().load() == {stamp(NOW - HOUR): 7}
