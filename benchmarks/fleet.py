"""A fleet on PostgreSQL: what a forecast costs as it grows, the nightly round, and how workers add up. Linux only.

One synthetic substation, with two years of hourly load and temperature, is trained and then copied within the database.
Needs FEEDERCAST_TEST_POSTGRES.
"""

import argparse
import os
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg

from benchmarks.running import family_of, peak_megabytes, show
from benchmarks.series import TWO_YEARS
from tests.support.needs import new_postgres_database
from tests.support.processes import server, worker
from tests.support.series import DAY, air_conditioned, hours_before, temperature, this_hour
from tests.support.service import eventually, metrics_of, ok

COPIED = ("load_readings", "weather_readings", "models")

UPPER_LIMIT = 18
"""Near the synthetic load's daily peak, so that the cost of alerts is measured too."""

POLL_SECONDS = 0.25
"""Short beside a round, and long enough that asking takes little from the workers."""

SETTLING_SECONDS = 600
"""The longest wait for the jobs between two rounds, after which the fleet is taken to be stuck."""

WARM_UP_TRAININGS = 3
"""For each worker, so that starting its processes is not timed."""


def send_original(api, id):
    site, now = api.create(id, upper_limit=UPPER_LIMIT), this_hour()
    times, coming = hours_before(now - DAY, TWO_YEARS), hours_before(now + 3 * DAY, 96)
    site.send_load(times, air_conditioned(times))
    site.send_weather(times, temperature=temperature(times))
    site.train()
    site.send_load(coming[:24], air_conditioned(coming[:24]))
    site.send_weather(coming, {"kind": "forecast"}, temperature=temperature(coming))
    return site


def copy_original(api, sql, numbers):
    for number in numbers:
        api.create(id := f"site-{number:04}", upper_limit=UPPER_LIMIT)
        for table in COPIED:
            names = [
                each.name for each in sql.execute(f"SELECT * FROM {table} LIMIT 0").description if each.name != "key"
            ]
            own = {"substation_key": "(SELECT key FROM substations WHERE id = %(id)s)", "id": "md5(random()::text)"}
            values = ", ".join(own.get(name, f'"{name}"') for name in names)
            only = "ORDER BY key DESC LIMIT 1" * (table == "models")
            rows = f"SELECT {values} FROM {table} WHERE substation_key = 1 {only}"
            sql.execute(f"INSERT INTO {table} ({', '.join(names)}) {rows}", {"id": id})
    state = "load_start, load_end, hours_until_training, trainings, trained_at"
    sql.execute(f"UPDATE substations SET ({state}) = (SELECT {state} FROM substations WHERE key = 1)")
    sql.execute("VACUUM ANALYZE")
    sql.execute("CHECKPOINT")


@contextmanager
def workers(count, api, folder, url, scheduler="on"):
    with ExitStack() as stack:
        processes = [stack.enter_context(worker(folder, database_url=url, scheduler=scheduler)) for _ in range(count)]
        eventually(lambda: metrics_of(api)["feedercast_workers"] == count)
        yield processes


def processor_seconds(processes):
    stats = (
        Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        for each in processes
        for pid in family_of(each.pid)
    )
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def round_of(sql, kind, making_them_due, processes):
    """From the first job's queueing to the last one's end."""
    jobs = f"SELECT count(*), count(result) FROM jobs WHERE kind = '{kind}'"
    _, done = sql.execute(jobs).fetchone()  # not by key, since the turn of an hour may have queued some already
    count, before = sql.execute(f"UPDATE substations SET {making_them_due}").rowcount, processor_seconds(processes)
    eventually(lambda: sql.execute(jobs).fetchone()[0] > done)
    began = time.perf_counter()
    while sql.execute(jobs).fetchone()[1] < done + count:
        time.sleep(POLL_SECONDS)
    seconds = time.perf_counter() - began
    return {
        "seconds": seconds,
        "ms each": 1000 * seconds / count,
        "workers' processor ms each": 1000 * (processor_seconds(processes) - before) / count,
        "largest process, MB": max(map(peak_megabytes, processes)),
    }


def hourly_round(sql, processes):
    return round_of(sql, "forecast", "inputs_version = inputs_version + 1", processes)


def asked_trainings(api, sql, count):
    """With the scheduler off, so that no forecast follows a training. The first few warm the workers up."""
    ids = [id for (id,) in sql.execute("SELECT id FROM substations")]
    for batch in (ids[: WARM_UP_TRAININGS * count], ids):
        began = time.perf_counter()
        for id in batch:
            ok(api.post(f"/v1/substations/{id}/trainings", json={}))
        while sql.execute("SELECT 1 FROM jobs WHERE finished_at IS NULL").fetchone():
            time.sleep(POLL_SECONDS)
    assert not sql.execute("SELECT 1 FROM jobs WHERE status = 'failed'").fetchone()
    return {"seconds": (seconds := time.perf_counter() - began), "ms each": 1000 * seconds / len(ids)}


def settled(sql):
    return not sql.execute(
        "SELECT 1 FROM substations WHERE issued_version <> inputs_version OR issued_origin <> %s "
        "UNION ALL SELECT 1 FROM jobs WHERE finished_at IS NULL",
        [this_hour()],
    ).fetchone()


def measure(api, sql, folder, url, size, nights):
    rows = {}
    for count in (1, 2):
        with workers(count, api, folder, url) as processes:
            sql.execute("UPDATE substations SET inputs_version = inputs_version + 1")
            eventually(lambda: settled(sql), SETTLING_SECONDS)  # fills the cache of models
            sql.execute("DELETE FROM forecasts")
            rows[size, count, "hourly"] = hourly_round(sql, processes)
            if count in nights:
                rows[size, count, "nightly"] = round_of(sql, "training", "trained_at = 0", processes)
                eventually(lambda: settled(sql), SETTLING_SECONDS)
    for count in nights if len(nights) > 1 else ():
        with workers(count, api, folder, url, scheduler="off"):
            rows[size, count, "trainings alone"] = asked_trainings(api, sql, count)
    ok(api.get("/v1/forecasts", params={"limit": 1000}))
    began = time.perf_counter()
    ok(api.get("/v1/fleet", params={"limit": 50}))
    return rows | {
        (size, 0, "API: /v1/fleet"): {
            "seconds": time.perf_counter() - began,
            "largest process, MB": peak_megabytes(api.process),
        }
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000])
    sizes = parser.parse_args().sizes
    with (
        tempfile.TemporaryDirectory() as name,
        new_postgres_database() as url,
        server(folder := Path(name), database_url=url) as api,
        psycopg.connect(url, autocommit=True) as sql,
    ):
        with workers(1, api, folder, url, scheduler="off"):
            send_original(api, "site-0000")
        for had, size in zip([1, *sizes], sizes, strict=False):
            copy_original(api, sql, range(had, size))
            show(measure(api, sql, folder, url, size, nights=(1, 2) if had == 1 else (2,)), 2)
