"""Real runners with their child processes, on the real clock."""

import multiprocessing
import os
import signal
import threading

import pytest

from app.domain.time import system_clock
from app.jobs import lifecycle
from app.jobs.runners.lane import Lane
from app.store import workers
from tests.support.processes import worker
from tests.support.series import DAY, stamp, this_hour
from tests.support.service import eventually, metrics_of, ok

SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}


@pytest.fixture
def clock():
    return system_clock


@pytest.mark.slow
def test_a_cancelled_jobs_process_is_ended_although_it_never_asks(idle_api, context):
    id = ok(idle_api.create().send_history(this_hour(), days=2).post("/trainings", {}))["id"]
    others = set(multiprocessing.active_children())
    lane = Lane(context, "training", threading.Event())
    (child,) = set(multiprocessing.active_children()) - others
    os.kill(child.pid, signal.SIGSTOP)  # as deaf as in a long fit
    job = lifecycle.claim(context)
    ok(idle_api.delete(f"/v1/jobs/{id}"))
    lane.run(job)
    assert child.exitcode == -signal.SIGKILL
    assert lifecycle.get(context, id).cancelled


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_worker_that_was_given_up_counts_again_and_shares_itself(idle_api, context, tmp_path, database_url):
    long, short = (idle_api.create(id, **SIMPLE).send_history(this_hour(), days) for id, days in (("a", 99), ("b", 16)))

    def count():
        return metrics_of(idle_api)["feedercast_workers"]

    with worker(tmp_path, database_url=database_url, scheduler="off"):
        short.train()
        with context.database.write() as connection:  # as other workers do after a long pause
            connection.exec_driver_sql("DELETE FROM procrastinate_workers; DELETE FROM workers")
        endless = {"start": stamp(this_hour() - 90 * DAY), "models": ["seasonal-naive"] * 30}
        id = ok(long.post("/backtests", endless))["id"]
        eventually(lambda: lifecycle.get(context, id).progress is not None and count() == 1)
        assert ok(short.post("/backtests", {"updating": "weekly"}, wait=True))["status"] == "succeeded"
        assert ok(idle_api.delete(f"/v1/jobs/{id}"))["attempts"] == 1
    assert count() == 0


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_silent_worker_counts_again_with_its_next_heartbeat(context):
    with context.database.write() as connection:
        workers.beat(connection, "paused")
        connection.exec_driver_sql("UPDATE workers SET heard_at = heard_at - 31")
        counts = [workers.count_live(connection)]
        for id in ("new", "paused"):
            workers.beat(connection, id)
            counts.append(workers.count_live(connection))
    assert counts == [0, 1, 2]
