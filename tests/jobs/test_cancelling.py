import pytest
from typer.testing import CliRunner

from app import cli
from app.domain.errors import UnknownJob
from app.forecasting import safeguards
from app.jobs import lifecycle, schedule
from app.services.network import keys
from tests.support.series import DAY, HOUR, utc
from tests.support.service import Api, metrics_of, ok, refused, run_queued_jobs, run_schedule

NOW = utc("2026-06-10 10:00")
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
both = pytest.mark.both_databases


@pytest.fixture
def api(idle_api):
    return idle_api


@pytest.fixture
def site(api):
    return api.create(**SIMPLE).send_history(NOW, days=3)


def cancel(api, id):
    job = ok(api.delete(f"/v1/jobs/{id}"))
    assert (job["status"], job["error"]["code"], job["result"]) == ("failed", "cancelled", None)
    return job


def jobs_of(api, **query):
    return ok(api.get("/v1/jobs", params=query))["jobs"]


def alerts_of(api):
    return [each["code"] for each in ok(api.get("/v1/alerts"))["alerts"] if each["substation_id"]]


@both
def test_a_queued_job_that_is_cancelled_never_runs_and_is_no_failure(api, site, context):
    job = cancel(api, ok(site.post("/trainings", {}))["id"])
    assert lifecycle.claim(context) is None
    assert cancel(api, job["id"]) == job
    assert (alerts_of(api), metrics_of(api)['feedercast_job_failures{kind="training"}']) == ([], 0)


@both
@pytest.mark.parametrize("fails", [False, True])
def test_a_training_that_is_cancelled_during_its_fit_leaves_no_trace(api, site, context, monkeypatch, fails):
    id, before, fit = ok(site.post("/trainings", {}))["id"], ok(site.get()), safeguards.fit

    def cancelled_meanwhile(*arguments):
        cancel(api, id)
        return 1 / 0 if fails else fit(*arguments)

    monkeypatch.setattr(safeguards, "fit", cancelled_meanwhile)
    run_queued_jobs(context)
    assert jobs_of(api)[0]["error"]["code"] == "cancelled"
    assert (ok(site.get("/models"))["models"], ok(site.get()), alerts_of(api)) == ([], before, [])


def test_a_training_that_is_cancelled_at_its_peak_model_does_not_keep_its_load_model(api, context, monkeypatch):
    site = api.create(model="seasonal-naive").send_history(NOW, days=15)
    id, fit, fitted = ok(site.post("/trainings", {}))["id"], safeguards.fit, []

    def cancelled_at_the_second(*arguments):
        if fitted:
            cancel(api, id)
        fitted.append(fitted[0] if fitted else fit(*arguments))
        return fitted[0]

    monkeypatch.setattr(safeguards, "fit", cancelled_at_the_second)
    run_queued_jobs(context)
    assert (len(fitted), ok(site.get("/models"))["models"]) == (2, [])


def test_a_cancelled_job_does_not_hide_an_earlier_failure(api, site, context, monkeypatch):
    monkeypatch.setattr(safeguards, "fit", lambda *_: [][0])
    ok(site.post("/backtests", {"start": "2026-06-10T00:00:00Z"}))
    run_queued_jobs(context)
    cancel(api, ok(site.post("/backtests", {"start": "2026-06-10T00:00:00Z"}))["id"])
    assert alerts_of(api) == ["job_failed"]


@both
@pytest.mark.slow
def test_a_cancelled_scheduled_job_waits_for_its_next_occasion(api, site, context, clock):
    for kind in ("training", "forecast"):
        assert schedule.tick(context) == 1
        job = lifecycle.claim(context)
        assert cancel(api, job.id)["kind"] == kind
        lifecycle.run(context, job)
    assert schedule.tick(context) == 0
    assert ok(site.get("/models"))["models"] == ok(site.get("/forecasts"))["forecasts"] == []
    clock.advance(DAY)
    run_schedule(context)
    assert {job["kind"] for job in jobs_of(api, status="succeeded")} == {"training", "forecast"}


def test_a_cancelled_weather_download_is_put_off_for_all_who_share_it(api, context, clock):
    for id in ("one", "neighbour"):
        api.create(id, weather_source="open-meteo", latitude=52.0, longitude=5.0)
    assert schedule.tick(context) == 1
    cancel(api, jobs_of(api)[0]["id"])
    clock.advance(HOUR - 1)
    assert schedule.tick(context) == 0
    clock.advance(1)
    assert schedule.tick(context) == 1


def test_a_job_that_has_ended_stays_as_it_is(api, site, context):
    id = ok(site.post("/trainings", {}))["id"]
    run_queued_jobs(context)
    assert "already succeeded" in refused(api.delete(f"/v1/jobs/{id}"), 409, "job_ended")
    assert jobs_of(api)[0]["status"] == "succeeded"
    refused(api.delete("/v1/jobs/5f1c"), 404, "unknown_job")


def test_cancelling_needs_a_write_key_for_that_substation(api, site, context):
    id = ok(site.post("/trainings", {}))["id"]

    def client(role, substations):
        return Api(api.base_url, keys.add(context, "", role, substations)[1])

    with client("read", None) as reader, client("write", ["other"]) as stranger, client("write", ["town"]) as own:
        refused(reader.delete(f"/v1/jobs/{id}"), 403, "forbidden")
        refused(stranger.delete(f"/v1/jobs/{id}"), 404, "unknown_job")
        assert jobs_of(own)[0]["status"] == "queued"
        cancel(own, id)


def test_the_command_lists_and_cancels_jobs(site, context, monkeypatch):
    monkeypatch.setattr(cli.jobs, "open_context", lambda: context)
    first, second = (ok(site.post("/trainings", {}))["id"] for _ in range(2))

    def command(*arguments):
        return CliRunner().invoke(cli.commands, ["jobs", *arguments], catch_exceptions=False).output

    assert command("cancel", first) == "Cancelled the training job of town.\n"
    rows = {line.split()[0]: line.split()[-1] for line in command("list").splitlines() if "town" in line}
    assert rows == {second: "2026-06-10T10:20:00Z", first: "cancelled"}
    assert first not in command("list", "--status", "queued", "--substation", "town")
    with pytest.raises(UnknownJob, match="feedercast jobs list"):
        command("cancel", "5f1c")
