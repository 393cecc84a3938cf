import pytest

from app.api.application import attach
from app.jobs import lifecycle, schedule
from tests.support.series import DAY, HOUR, stamp, town, utc
from tests.support.service import column, metrics_of, ok, refused, run_schedule

NOW = utc("2026-06-10 10:00")


@pytest.mark.both_databases
def test_the_metrics_tell_ages_failures_the_queue_and_request_times(api, site, context, clock, monkeypatch):
    site.send_history(NOW, days=2)
    run_schedule(context)
    with monkeypatch.context() as patch:
        patch.setattr("app.forecasting.safeguards.fit", lambda *_: 1 / 0)
        site.post("/trainings", {})
    count = 'feedercast_request_duration_seconds_count{method="GET",route="/v1/substations/{id}/forecast",status="200"}'
    before = metrics_of(api).get(count, 0)
    assert site.forecast() == site.forecast()
    clock.advance(HOUR)
    schedule.tick(context)
    clock.advance(30)
    metrics = metrics_of(api)
    assert metrics['feedercast_forecast_age_seconds{substation_id="town"}'] == 4830
    assert metrics['feedercast_model_age_seconds{substation_id="town"}'] == 3630
    assert metrics['feedercast_job_failures{kind="training"}'] == 1
    assert metrics['feedercast_queue_depth{kind="forecast"}'] == 1
    assert metrics['feedercast_queue_wait_seconds{kind="forecast"}'] == 30
    assert metrics[count] == before + 2


@pytest.mark.both_databases
@pytest.mark.parametrize("changes", [{"max_queued_jobs": 2}])
def test_a_full_queue_refuses_more_jobs_but_not_the_schedulers(site, context, shared_server):
    attach(shared_server[0], context, lambda: None)
    site.send_history(NOW, days=2)
    *_, last = answers = [site.post("/trainings", {}) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [202, 202, 429]
    assert "add workers" in refused(last, 429, "queue_full")
    assert last.headers["Retry-After"] == "60"
    assert schedule.tick(context) == 1
    lifecycle.claim(context)
    assert site.post("/trainings", {}).status_code == 202


def test_one_substation_cannot_fill_the_queue_for_all(api, context, shared_server, monkeypatch):
    attach(shared_server[0], context, lambda: None)
    monkeypatch.setattr(lifecycle, "MOST_OF_ONE", 2)
    greedy, other = (api.create(id).send_history(NOW, days=2) for id in ("greedy", "other"))
    statuses = [site.post("/trainings", {}).status_code for site in (greedy, greedy, greedy, other)]
    assert statuses == [202, 202, 429, 202]


@pytest.mark.both_databases
def test_it_is_not_ready_once_a_newer_release_has_changed_the_schema(api, context):
    ok(api.get("/readyz"))
    with context.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "schema" in refused(api.get("/readyz"), 503, "database_unavailable")
    ok(api.get("/healthz"))


def test_an_unforeseen_error_is_a_problem_with_an_id_that_finds_it_in_the_log(api, monkeypatch, caplog):
    monkeypatch.setattr("app.services.network.substations.page", lambda *_: 1 / 0)
    answer = api.get("/v1/substations", headers={"X-Request-ID": "scada-17"})
    assert "division" not in refused(answer, 500, "internal_error")
    assert (answer.headers["X-Request-ID"], "ZeroDivisionError" in caplog.text) == ("scada-17", True)
    assert api.get("/healthz", headers={"X-Request-ID": 'a" b'}).headers["X-Request-ID"].isalnum()


@pytest.mark.both_databases
def test_a_forecast_that_was_just_sent_is_never_sent_again_once_it_is_outdated(api, site, clock):
    ok(api.patch(site.path, json={"model": "seasonal-naive"}))
    first = site.send_history(NOW, days=2).forecast()
    assert len(site.forecast(hours=2)["points"]) == 2
    assert api.get(f"{site.path}/forecast", headers={"Accept": "text/csv"}).text.startswith("timestamp,")
    site.send_load([NOW - DAY], town([NOW - DAY]) + 1)
    assert column(site.forecast(), "load")[0] == pytest.approx(column(first, "load")[0] + 1, abs=1e-3)
    clock.advance(HOUR)
    assert site.forecast()["origin"] == stamp(NOW + HOUR)
    api.delete(site.path)
    refused(site.get("/forecast"), 404, "unknown_substation")


@pytest.mark.both_databases
@pytest.mark.parametrize(
    ("changes", "forecasts", "old_jobs", "models"),
    [
        ({"keep_forecast_days": 2, "keep_job_days": 2, "keep_models": 1}, 3, False, 1),
        ({"keep_forecast_days": "forever", "keep_job_days": "forever"}, 5, True, 5),
    ],
)
def test_the_night_prunes_what_is_older_than_the_settings_keep(api, site, context, clock, forecasts, old_jobs, models):
    site.send_history(NOW, days=3)
    for _ in range(5):
        run_schedule(context)
        clock.advance(DAY - HOUR)
    assert len({each["origin"] for each in ok(site.get("/forecasts"))["forecasts"]}) == forecasts
    assert (ok(api.get("/v1/jobs"))["jobs"][-1]["created_at"] < stamp(NOW + HOUR)) == old_jobs
    assert len(ok(site.get("/models"))["models"]) == models
    assert len(site.load()) == 72
