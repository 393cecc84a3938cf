import pytest

from tests.support.load_faults import scaled
from tests.support.processes import run
from tests.support.series import csv_of, hours_before, town, utc


@pytest.mark.slow
def test_a_training_says_what_it_rescaled_and_what_it_left_out(tmp_path):
    times = hours_before(utc("2024-06-01"), 12 * 24)
    load = scaled(scaled(town(times), slice(72, 120), 1000), slice(200, 201), 9)
    (tmp_path / "town.csv").write_bytes(csv_of(times, load=load))
    run(tmp_path, "import", "town.csv", "--timezone", "UTC", "--unit", "MW")
    said = run(tmp_path, "train").stderr
    assert "from 2024-05-23T00:00:00Z to 2024-05-25T00:00:00Z are 1000 times the others" in said
    assert "left out 1 hour with the flag spike" in said
