import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import numpy as np
import pytest
import sqlalchemy as sa

from tests.support.processes import log_of, server, worker
from tests.support.relay import Relay
from tests.support.series import HOUR, csv_of, this_hour
from tests.support.service import Site, eventually, metrics_of, ok, refused

pytestmark = pytest.mark.slow


@contextmanager
def runner(folder, database_url, **settings):
    """The process that runs the jobs on this database, with the scheduler off unless it is set."""
    settings = {"database_url": database_url, "scheduler": "off"} | settings
    if database_url.startswith("sqlite"):
        with server(folder, **settings) as api:
            yield api.process
    else:
        with worker(folder, **settings) as process:
            yield process


def job_reaches(api, job, status, seconds=60):
    return eventually(lambda: (now := ok(api.get(f"/v1/jobs/{job['id']}")))["status"] == status and now, seconds)


def is_writing(context, folder):
    """Whether an upload's rows are on their way into the database."""
    if context.database.is_sqlite:
        return (folder / "test.db-wal").stat().st_size > 2_000_000
    with context.database.read() as connection:
        return connection.scalar(sa.text("SELECT pg_relation_size('load_readings')")) > 2_000_000


@pytest.mark.both_databases
def test_killed_during_an_upload_it_keeps_what_it_acknowledged_and_nothing_of_the_rest(
    onlooker, context, tmp_path, database_url
):
    times = this_hour() - 60 * np.arange(400_000, 0, -1)
    large = csv_of(times, load=np.full(len(times), 2))
    with server(tmp_path, database_url=database_url, scheduler="off") as api, ThreadPoolExecutor(1) as pool:
        site = api.create()
        site.send_load(times[:120], np.ones(120))
        upload = pool.submit(site.post, "/load", large)
        eventually(lambda: is_writing(context, tmp_path))
        api.process.kill()
        assert isinstance(upload.exception(), httpx.TransportError)
    site = Site(onlooker, site.id)
    assert list(site.load(raw=True).values()) == [1] * 120
    assert site.send_load(times[-2:], [3, 3])["stored"] == 2


@pytest.mark.both_databases
def test_a_training_outlives_a_runner_that_is_stopped_and_one_that_is_killed(onlooker, tmp_path, database_url):
    site = onlooker.create().send_history(this_hour(), days=500)
    job = ok(site.post("/trainings", {}))
    with runner(tmp_path, database_url) as process:
        job_reaches(onlooker, job, "running")
        process.terminate()
        assert process.wait(15) == 0
    assert job_reaches(onlooker, job, "queued", seconds=0)["attempts"] == 0

    with runner(tmp_path, database_url) as process:
        job_reaches(onlooker, job, "running")
        process.kill()
    with runner(tmp_path, database_url):
        assert job_reaches(onlooker, job, "succeeded", seconds=120)["attempts"] == 2
    assert len(ok(site.get("/models"))["models"]) == 1


@pytest.mark.both_databases
def test_an_unwritable_models_folder_and_a_substation_deleted_in_training_stop_nothing(
    onlooker, tmp_path, database_url
):
    (tmp_path / "file").touch()
    doomed = onlooker.create("doomed").send_history(this_hour(), days=500)
    sound = onlooker.create("sound").send_history(this_hour(), days=15)
    with runner(tmp_path, database_url, models_dir=tmp_path / "file" / "models") as process:
        job = job_reaches(onlooker, ok(doomed.post("/trainings", {})), "running")
        eventually(lambda: any(line.get("job_id") == job["id"] for line in log_of(process)))
        time.sleep(0.3)  # into the fit
        assert onlooker.delete(doomed.path).is_success
        namesake = onlooker.create("doomed")
        sound.train()
        assert sound.forecast()["model"]["name"] == "gp"
        assert ok(namesake.get("/models"))["models"] == []
        refused(onlooker.get(f"/v1/jobs/{job['id']}"), 404, "unknown_job")
    warnings = " ".join(line["message"] for line in log_of(process) if line["level"] != "INFO")
    assert "deleted" in " ".join(line["message"] for line in log_of(process))  # by the job, or by its runner
    assert "Cannot cache a model" in warnings
    assert not [line for line in log_of(process) if "exception" in line]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_it_answers_503_while_the_database_is_cut_off_and_then_goes_on(tmp_path, database_url):
    url = sa.make_url(database_url)
    relay = Relay(url.host, url.port or 5432)
    relayed = url.set(host="127.0.0.1", port=relay.port, password=url.password or "hunter2")
    settings = {"database_url": relayed.render_as_string(hide_password=False), "scheduler": "off"}
    relay.open()
    with worker(tmp_path, **settings) as working, server(tmp_path, **settings) as api:
        site = api.create().send_history(this_hour(), days=300)
        before, job = site.forecast(), job_reaches(api, ok(site.post("/trainings", {})), "running")
        relay.cut()
        for answer in (site.get("/forecast"), site.post("/load", csv_of([this_hour()], load=[1])), api.get("/readyz")):
            refused(answer, 503, "database_unavailable")
            assert answer.headers["Retry-After"]
        ok(api.get("/healthz"))
        eventually(lambda: "The queue of training jobs failed" in working.log.read_text())
        relay.open()
        eventually(lambda: api.get("/readyz").is_success)
        job_reaches(api, job, "succeeded")
        assert (before["model"]["name"], site.forecast()["model"]["name"]) == ("seasonal-naive", "gp")
        eventually(lambda: metrics_of(api)["feedercast_workers"] == 1)
    relay.cut()
    assert relayed.password not in working.log.read_text() + api.process.log.read_text()


@pytest.mark.both_databases
def test_two_schedulers_that_start_at_once_do_each_job_once(onlooker, tmp_path, database_url):
    end = this_hour() - HOUR
    sites = [onlooker.create(f"site-{n}").send_history(end, days=3) for n in range(8)]
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        list(pool.map(stack.enter_context, [runner(tmp_path, database_url, scheduler="on") for _ in range(2)]))
        eventually(lambda: all(ok(site.get("/forecasts"))["forecasts"] for site in sites))
    trainings = ok(onlooker.get("/v1/jobs", params={"kind": "training"}))["jobs"]
    assert sorted((job["substation_id"], job["attempts"]) for job in trainings) == [(site.id, 1) for site in sites]
    assert {each["revision"] for site in sites for each in ok(site.get("/forecasts"))["forecasts"]} == {1}


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_job_that_release_0_1_0_left_in_the_queue_runs(onlooker, context, tmp_path, database_url):
    site = onlooker.create().send_history(this_hour(), days=3)
    with context.database.write() as connection:
        for row_as_it_wrote_it in (
            """jobs (id, kind, substation_key, request, status, attempts, created_at)
               VALUES ('old', 'training', 1, '{"until": null}', 'queued', 0, 1)""",
            """procrastinate_jobs (queue_name, task_name, priority, args)
               VALUES ('training', 'run_job', 1, '{"id": "old"}')""",
        ):
            connection.exec_driver_sql(f"INSERT INTO {row_as_it_wrote_it}")
    with runner(tmp_path, database_url):
        assert job_reaches(onlooker, {"id": "old"}, "succeeded")["attempts"] == 1
    assert len(ok(site.get("/models"))["models"]) == 1
