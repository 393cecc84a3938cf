import pytest

from tests.support.processes import run
from tests.support.series import csv_of, hours_from, utc

pytestmark = pytest.mark.slow


def test_a_range_of_a_counters_readings_is_imported_and_taken_back(tmp_path):
    (tmp_path / "town.csv").write_bytes(csv_of(hours_from(utc("2024-06-01"), 5), load=[1, 2, 4, 7, 9]))
    imported = run(tmp_path, "import", "town.csv", "--timezone", "UTC", "--unit", "MW", "--readings", "cumulative")
    assert "the counter was read" in imported.stdout
    one, three = "2024-06-01T01:00Z", "2024-06-01T03:00Z"
    assert "Swap them" in run(tmp_path, "delete", "load", "town", "--start", three, "--end", one).stderr
    assert "Deleted 2 load readings" in run(tmp_path, "delete", "load", "town", "--start", one, "--end", three).stdout
