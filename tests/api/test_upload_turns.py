"""Large uploads at the same time."""

import socket
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager

import numpy as np
import pytest

from app.api import upload_turns
from app.services.ingest import uploads
from tests.readers.test_files import workbook
from tests.support.series import HOUR, csv_of, hours_before, utc
from tests.support.service import ok, refused

NOW = utc("2026-06-10 10:00")
SMALL, LARGE = (csv_of(hours_before(NOW, hours), load=np.full(hours, 2)) for hours in (2, 1000))


@pytest.fixture(autouse=True)
def _smaller_sizes(monkeypatch):
    monkeypatch.setattr(upload_turns, "SMALL", len(LARGE) // 2)
    monkeypatch.setattr(upload_turns, "MOST_WAITING_BYTES", 5 * len(LARGE) // 2)


@contextmanager
def turn_taken(site, monkeypatch):
    """A large upload is being read until the block ends."""
    began, may_end, store_load = threading.Event(), threading.Event(), uploads.store_load

    def slowly(*arguments):
        if not began.is_set():
            began.set()
            may_end.wait(60)
        return store_load(*arguments)

    monkeypatch.setattr(uploads, "store_load", slowly)
    with ThreadPoolExecutor(3) as pool:
        first = pool.submit(site.post, "/load", LARGE)
        began.wait(60)
        try:
            yield pool
        finally:
            may_end.set()
        assert ok(first.result())["stored"] == 1000


def test_large_uploads_and_workbooks_need_the_turn_and_small_uploads_do_not(api, site, monkeypatch):
    monkeypatch.setattr(upload_turns, "LONGEST_WAIT_SECONDS", 0.01)
    book = workbook([["timestamp", "load"], ["2026-06-10 08:00", 1], ["2026-06-10 09:00", 2]])
    assert len(book) < upload_turns.SMALL
    with turn_taken(site, monkeypatch):
        assert ok(site.post("/load", SMALL))["stored"] == 2
        for sent in ({"content": LARGE}, {"files": {"file": LARGE}}, {"files": {"file": book}}):
            answer = api.post(f"{site.path}/load", **sent)
            assert "one at a time" in refused(answer, 429, "rate_limited")
            assert int(answer.headers["Retry-After"]) > 0
    assert ok(api.post(f"{site.path}/load", files={"file": LARGE}))["stored"] == 1000


def test_an_upload_waits_for_its_turn_unless_too_many_bytes_are_waiting(site, monkeypatch):
    with turn_taken(site, monkeypatch) as pool:
        others = [pool.submit(site.post, "/load", LARGE) for _ in range(2)]
        refused(next(as_completed(others)).result(), 429, "rate_limited")
    assert sorted(each.result().status_code for each in others) == [200, 429]


def test_a_refused_file_gives_up_its_turn_and_its_space(site):
    for _ in range(3):
        refused(site.post("/load", LARGE, column="absent"), 422, "invalid_readings")
    assert ok(site.post("/load", LARGE))["stored"] == 1000


@pytest.mark.parametrize("patience", [HOUR, 0.2])
def test_a_stalled_client_holds_up_nobody_and_is_told_in_the_end(api, site, monkeypatch, patience):
    monkeypatch.setattr(upload_turns, "STALLED_SECONDS", patience)
    head = f"POST {site.path}/load HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(LARGE)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", api.base_url.port), timeout=60) as stalled:
        stalled.sendall(head.encode() + LARGE[:-1])
        if patience == HOUR:
            assert ok(site.post("/load", LARGE))["stored"] == 1000
        else:
            assert stalled.recv(100).startswith(b"HTTP/1.1 422")
            assert site.load() == {}


def test_without_a_folder_for_temporary_files_a_large_upload_is_told_so(site, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert "TMPDIR" in refused(site.post("/load", LARGE), 503, "database_unavailable")
    assert ok(site.post("/load", SMALL))["stored"] == 2
