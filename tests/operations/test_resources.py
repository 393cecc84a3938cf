"""A real server that is short of disk space or of memory."""

import re
import resource
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from tests.store.storage_faults import read_only_postgresql
from tests.support.processes import COMMAND, server, worker
from tests.support.series import HOUR, csv_of, this_hour
from tests.support.service import Site, codes, eventually, ok, refused

pytestmark = pytest.mark.slow

UNLIMITED = resource.RLIM_INFINITY, resource.RLIM_INFINITY


def alert_codes(api):
    return {alert["code"] for alert in ok(api.get("/v1/alerts"))["alerts"]}


def test_it_starts_where_no_byte_can_be_written_and_recovers_without_a_restart(
    onlooker, context, tmp_path, database_url
):
    onlooker.create(upper_limit=5).send_history(this_hour(), days=3)
    context.database.close()
    limited, reading = ("--fsize=0:unlimited", COMMAND, "serve"), csv_of([this_hour() - HOUR], load=[9])
    with server(tmp_path, *limited, command="prlimit", database_url=database_url, scheduler="off") as api:
        site = Site(api, "town")
        assert "storage_fault" in codes(site.forecast())
        assert {"storage_fault", "over_limit"} <= alert_codes(api)
        assert "file size limit" in refused(site.post("/load", reading), 503, "database_unavailable")

        resource.prlimit(api.process.pid, resource.RLIMIT_FSIZE, UNLIMITED)
        assert "storage_fault" not in codes(eventually(lambda: (made := site.forecast())["id"] and made))
        eventually(lambda: "storage_fault" not in alert_codes(api))
        assert ok(site.post("/load", reading))["stored"] == 1


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_worker_that_started_on_a_read_only_database_does_its_jobs_afterwards(onlooker, tmp_path, database_url):
    site = onlooker.create().send_history(this_hour(), days=3)
    job = ok(site.post("/trainings", {}))
    with ExitStack() as stack:
        with read_only_postgresql(database_url):
            process = stack.enter_context(worker(tmp_path, database_url=database_url, scheduler="off"))
            eventually(lambda: "The queue of training jobs failed" in process.log.read_text())
            assert "no_worker" not in alert_codes(onlooker)
        eventually(lambda: ok(onlooker.get(f"/v1/jobs/{job['id']}"))["status"] == "succeeded", seconds=120)
        eventually(lambda: not {"storage_fault", "no_worker"} & alert_codes(onlooker))


def test_eight_uploads_of_53_mb_at_once_need_less_than_a_gigabyte(tmp_path, monkeypatch):
    for name in ("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"):  # they would keep freed memory in the process
        monkeypatch.delenv(name, raising=False)
    times = (this_hour() - 60 * np.arange(1_900_000, 0, -1)).astype("datetime64[s]").astype(str).tolist()
    large = ("timestamp,load\n" + "".join(f"{time}Z,10.{n % 997:03}\n" for n, time in enumerate(times))).encode()
    assert len(large) > 53_000_000
    with server(tmp_path, scheduler="off") as api, ThreadPoolExecutor(8) as pool:
        api.timeout = 600
        resource.prlimit(api.process.pid, resource.RLIMIT_AS, (3_000_000_000,) * 2)
        resource.prlimit(api.process.pid, resource.RLIMIT_CPU, (300, 300))
        site, small = api.create(), api.create("small")
        uploads = [pool.submit(site.post, "/load", large, dry_run=True) for _ in range(8)]
        next(as_completed(uploads))
        assert small.send_history(this_hour(), days=2).forecast()["id"]
        answers = [upload.result() for upload in uploads]
        status = Path(f"/proc/{api.process.pid}/status").read_text()
    assert {each.status_code for each in answers} - {429} == {200}
    assert all(each.is_success or "Retry-After" in each.headers for each in answers)
    assert int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) < 800_000  # its idle job process has the rest


def test_the_service_does_not_load_scipy_stats_which_takes_30_mb_in_every_process():
    script = "import sys, app.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "app.main" in loaded
    assert "scipy.stats" not in loaded
