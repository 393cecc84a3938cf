import pytest

from tests.support.processes import run
from tests.support.series import hours_from, stamp, utc
from tests.support.service import ok

pytestmark = pytest.mark.slow


def test_one_variable_of_a_range_of_weather_is_taken_back(site, database_url, tmp_path):
    times = hours_from(utc("2024-06-01"), 3)
    site.send_weather(times, temperature=[1, 2, 3], humidity=[40, 50, 60])
    chosen = "--start", stamp(times[0]), "--end", stamp(times[2]), "--variable", "humidity", "--kind", "observed"
    done = run(tmp_path, "delete", "weather", "town", *chosen, database_url=database_url)
    assert "Deleted the humidity of 2 weather readings" in done.stdout
    left = [(each["temperature"], each["humidity"]) for each in ok(site.get("/weather"))["readings"]]
    assert left == [(1, None), (2, None), (3, 60)]
