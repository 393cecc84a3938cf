import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import sqlalchemy as sa

from app.api.application import attach
from app.services.context import Context
from app.services.network import keys
from app.settings import Settings
from app.store.copies import TABLES
from tests.support.needs import new_postgres_database
from tests.support.processes import run, worker
from tests.support.series import DAY, csv_of, hours_before, stamp, steps_before, temperature, this_hour, town
from tests.support.service import eventually, ok

pytestmark = pytest.mark.slow


def switch_to(url, shared_server, folder):
    context = Context.open(Settings(database_url=url, models_dir=folder / "other-models"))
    attach(shared_server[0], context, lambda: None)
    return context


def test_a_backup_taken_during_uploads_is_whole_and_serves(api, site, shared_server, database_url, tmp_path):
    site.send_history(this_hour(), days=15).train()
    issued, busy, done = site.forecast(origin="latest"), api.create("busy"), threading.Event()

    def upload():
        for day in range(1, 10_000):
            busy.send_load(hours_before(this_hour() - day * DAY, 24), np.ones(24))
            if done.is_set():
                return

    with ThreadPoolExecutor(1) as pool:
        uploading = pool.submit(upload)
        result = run(tmp_path, "backup", "copy.db", database_url=database_url)
        done.set()
        uploading.result()
    assert result.returncode == 0, result.stderr
    assert "exists already" in run(tmp_path, "backup", "copy.db", database_url=database_url).stderr
    assert "no database at" in run(tmp_path, "backup", "other.db").stderr

    restored = switch_to(f"sqlite:///{tmp_path}/copy.db", shared_server, tmp_path)
    assert len(busy.load()) % 24 == 0 < len(busy.load())
    assert site.forecast(origin="latest")["points"] == issued["points"]
    restored.database.close()


def test_all_of_a_sqlite_database_moves_to_postgresql_and_work_goes_on(
    api, context, shared_server, database_url, tmp_path
):
    site, quarters = api.create(name='Süd \\ "1"'), steps_before(this_hour(), days=29)
    site.send_load(quarters, town(quarters))
    api.create("counter").send_load(quarters[:3], [500, 502, 505], readings="cumulative")
    times = hours_before(this_hour() + DAY, 48)
    site.send_weather(times, {"issued_at": stamp(times[0])}, temperature=temperature(times))
    with context.database.write() as connection:
        connection.exec_driver_sql("INSERT INTO fetched_weather SELECT * FROM weather_readings")
    ok(site.post("/drivers/Süd", csv_of(times, value=temperature(times))))
    api.create("group", members=["town"])
    ok(site.post("/events", {"kind": "holiday", "date": "2026-01-06", "note": "a\\b"}))
    site.train()
    ok(api.patch(site.path, json={"forecast_interval_minutes": 15}))
    site.forecast(interval_minutes=15)
    attach(shared_server[0], context, lambda: None)
    waiting = ok(site.post("/trainings", {}))
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'ops', 'admin', None)[1]}"

    with new_postgres_database() as url:
        result = run(tmp_path, "copy", url, database_url=database_url)
        assert result.returncode == 0, result.stderr
        assert "holds feedercast data already" in run(tmp_path, "copy", url, database_url=database_url).stderr
        moved = switch_to(url, shared_server, tmp_path)
        with context.database.read() as old, moved.database.read() as new:
            for rows in (sa.select(table).order_by(*table.primary_key) for table in TABLES):
                assert [] != old.execute(rows).all() == new.execute(rows).all()
        with worker(tmp_path, database_url=url, scheduler="off"):
            api.create("new").send_history(this_hour(), days=2).train()
            assert eventually(lambda: ok(api.get(f"/v1/jobs/{waiting['id']}"))["result"])["warm_start"]
        moved.database.close()


@pytest.mark.parametrize("command", [["serve", "--port", "1"], ["train"]])
def test_a_file_from_a_newer_release_keeps_every_byte(tmp_path, command):
    with closing(sqlite3.connect(tmp_path / "feedercast.db")) as newer:
        newer.executescript("CREATE TABLE alembic_version (version_num); INSERT INTO alembic_version VALUES ('9999')")
    before = (tmp_path / "feedercast.db").read_bytes()
    result = run(tmp_path, *command)
    assert (result.returncode, "newer feedercast" in result.stderr) == (1, True)
    assert (tmp_path / "feedercast.db").read_bytes() == before


def test_a_missing_postgresql_database_is_told_once_with_its_remedy(tmp_path):
    with new_postgres_database() as dropped:
        run(tmp_path, "keys", "list")
    for named, result in {
        "the target's URL": run(tmp_path, "copy", dropped),
        "FEEDERCAST_DATABASE_URL": run(tmp_path, "train", database_url=dropped),
    }.items():
        assert (result.returncode, result.stderr.count("does not exist")) == (1, 1)
        assert result.stderr.endswith(f"Check {named}, or create the database with createdb.\n")
