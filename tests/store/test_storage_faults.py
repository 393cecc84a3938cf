"""The database is full or read-only."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from app.domain.errors import CannotStore, LastingFault, Misconfigured, Unavailable
from app.services.forecasts import newest
from app.store import copies
from app.store.connection import write_health
from app.store.connection.database import Database
from app.store.schema import migrate
from tests.store.storage_faults import page_limit, read_only_postgresql, sqlite_pragma
from tests.support.series import DAY, HOUR, csv_of, stamp, steps_before, town, utc
from tests.support.service import codes, metrics_of, ok, refused

NOW = utc("2026-06-10 10:00")

FAULTS = {
    "full": lambda database, _: page_limit(database),
    "read-only": lambda database, url: (
        sqlite_pragma(database, "query_only = ON") if database.is_sqlite else read_only_postgresql(url)
    ),
}


@pytest.fixture(autouse=True)
def _a_trial_write_for_every_question(monkeypatch):
    monkeypatch.setattr(write_health, "TRIAL_SECONDS", 0)


def alerts_of(api):
    return {(each["substation_id"], each["code"]): each for each in ok(api.get("/v1/alerts"))["alerts"]}


@pytest.mark.parametrize(
    ("backend", "cause"), [("sqlite", "full"), ("sqlite", "read-only"), ("postgresql", "read-only")]
)
def test_all_is_served_with_a_warning_and_is_normal_again_afterwards(api, context, clock, database_url, cause):
    site, quarters = api.create(upper_limit=5, forecast_interval_minutes=15), steps_before(NOW, days=8)
    site.send_load(quarters, town(quarters))
    upload = csv_of(quarters - 8 * DAY, load=town(quarters))
    with FAULTS[cause](context.database, database_url):
        during = [site.forecast(interval_minutes=minutes) for minutes in (60, 15, 30)]
        for forecast in during + ok(api.get("/v1/forecasts"))["forecasts"]:
            assert (forecast["id"], forecast["status"]) == (None, "degraded")
            (warning,) = (each for each in forecast["warnings"] if each["code"] == "storage_fault")
            assert cause in warning["message"]
        assert "storage_fault" in codes(ok(site.get("/peaks")))
        alerts = alerts_of(api)
        assert alerts[None, "storage_fault"]["severity"] == alerts["town", "over_limit"]["severity"] == "critical"
        assert cause in alerts[None, "storage_fault"]["message"]
        (row,) = ok(api.get("/v1/fleet"))["substations"]
        assert row["forecast"][:24] == [point["load"] for point in during[0]["points"]]
        answer = site.post("/load", upload)
        assert cause in refused(answer, 503, "database_unavailable")
        assert "Retry-After" not in answer.headers
        assert ok(api.get("/readyz"))["status"] == "degraded"
        assert metrics_of(api)["feedercast_database_writable"] == 0
        assert ok(site.get("/forecasts"))["forecasts"] == []

    assert ok(api.get("/readyz")) == {"status": "ok"}
    for before in during[:2]:
        after = site.forecast(interval_minutes=before["interval_minutes"])
        assert (after["revision"], after["points"]) == (1, before["points"])
        assert "storage_fault" not in codes(after)
    assert (None, "storage_fault") not in alerts_of(api)
    assert context.unstored == {}
    assert metrics_of(api)["feedercast_database_writable"] == 1
    assert ok(site.post("/load", upload))["stored"] == len(quarters)


def test_a_large_fleet_gets_its_limit_alerts_in_turns_however_long_the_fault_lasts(api, context, clock, monkeypatch):
    monkeypatch.setattr(newest, "MOST_MADE", 1)
    for id in "ab":
        api.create(id, upper_limit=5).send_history(NOW, days=2)
    with sqlite_pragma(context.database, "query_only = ON"):
        for hours in (0, 12):
            clock.set(NOW + hours * HOUR)
            assert [sum(code == "over_limit" for _, code in alerts_of(api)) for _ in range(3)] == [1, 2, 2]
        clock.advance(HOUR)
        assert sum(code == "over_limit" for _, code in alerts_of(api)) == 2
        assert {row["origin"] for row in ok(api.get("/v1/fleet"))["substations"]} == {stamp(NOW + 13 * HOUR)}


def test_readiness_does_not_wait_for_a_writer_and_takes_it_for_no_fault(api, context):
    with context.database.write():
        assert ok(api.get("/readyz", timeout=20)) == {"status": "ok"}


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_read_only_database_opens_unless_it_needs_a_migration(database_url):
    database = Database(database_url)
    with read_only_postgresql(database_url), pytest.raises(Misconfigured, match="read-only"):
        migrate(database)
    migrate(database)
    with read_only_postgresql(database_url):
        migrate(database)
        assert "read-only" in database.health.check()
    database.close()


@pytest.mark.parametrize("has_unmerged_writes", [False, True])
def test_a_read_only_file_is_read_whole_and_backed_up_and_gets_no_files_beside_it(
    api, context, tmp_path, monkeypatch, has_unmerged_writes
):
    api.create()
    context.database.close()
    if has_unmerged_writes:
        change = "c = sqlite3.connect('test.db'); c.executescript('UPDATE substations SET trainings = 7')"
        killed = f"import os, sqlite3; {change}; os._exit(0)"
        subprocess.run([sys.executable, "-c", killed], cwd=tmp_path, check=True)
    before, access = sorted(tmp_path.glob("test.db*")), os.access
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK and access(path, mode))  # even for root
    migrate(context.database)
    assert "permission to write to test.db" in context.database.health.check()
    copies.to_file(context.database, tmp_path / "copy.db")
    assert sorted(tmp_path.glob("test.db*")) == before
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT trainings FROM substations").fetchall() == [(7 * has_unmerged_writes,)]


@pytest.mark.parametrize(
    ("backend", "statement", "kind", "words"),
    [
        ("sqlite", "SELECT newer syntax than it knows", LastingFault, "will not help"),
        ("postgresql", "DO $$ BEGIN RAISE disk_full; END $$", CannotStore, "disk is full"),
        ("postgresql", "DO $$ BEGIN RAISE insufficient_privilege; END $$", CannotStore, "Grant"),
        ("postgresql", "DO $$ BEGIN RAISE data_corrupted; END $$", LastingFault, "backup"),
        ("postgresql", "DO $$ BEGIN RAISE deadlock_detected; END $$", Unavailable, "Try again"),
    ],
)
def test_only_a_passing_error_is_called_one(database_url, statement, kind, words):
    database = Database(database_url)
    with pytest.raises(Unavailable, match=words) as raised, database.write() as connection:
        connection.exec_driver_sql(statement)
    database.close()
    assert raised.type is kind


def test_a_file_that_is_overwritten_is_called_damaged(api, context, tmp_path):
    context.database.close()
    (tmp_path / "test.db").write_bytes(b"not a database" * 1000)
    assert "backup" in refused(api.get("/v1/substations"), 503, "database_unavailable")


def test_the_log_is_cut_back_after_a_large_write(context, tmp_path):
    for size in (20_000_000, 1, 1):
        with context.database.write() as connection:
            connection.exec_driver_sql("INSERT INTO trial_writes VALUES (hex(random()), zeroblob(?))", (size,))
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
    assert (tmp_path / "test.db-wal").stat().st_size < 17_000_000
    assert context.database.version == f"SQLite {sqlite3.sqlite_version}"
