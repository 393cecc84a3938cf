import pytest

from tests.support.processes import run
from tests.support.service import ok


@pytest.mark.slow
def test_events_are_added_listed_and_deleted(site, database_url, tmp_path):
    def events(*arguments):
        return run(tmp_path, "events", *arguments, database_url=database_url)

    assert "needs an end" in events("add", "town", "trusted", "--start", "2026-06-01T10:00Z").stderr
    id = events("add", "town", "transfer", "--start", "2026-06-01T10:00Z", "--change", "-1.5").stdout.strip()
    assert events("list", "town").stdout.split()[-4:] == [id, "transfer", "2026-06-01T10:00:00Z", "-1.5"]
    assert events("delete", "town", id).returncode == 0
    assert ok(site.get("/events"))["events"] == []
