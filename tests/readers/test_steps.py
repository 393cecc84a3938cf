import numpy as np
import pytest

from app.domain.errors import InvalidReadings
from app.domain.readings import Readings
from app.readers.parsed import ParsedReadings
from app.readers.steps import seconds_of


def steps(minutes, stored_step=None):
    time = 1_800_000_000 + np.round(60 * np.array(minutes)).astype(int)
    parsed = ParsedReadings(time, ("load",), np.ones((len(time), 1)), np.arange(len(time)), str)
    stored = Readings(np.array([1_800_000_000 - 7200]), np.array([60 * (stored_step or 0)]), np.ones(1))
    return list(seconds_of(parsed, stored if stored_step else stored[:0]) / 60)


CASES = {
    "a lone reading lasts an hour": ([0], None, [60]),
    "or as long as the stored ones": ([0], 15, [15]),
    "a few that fit the stored step keep it": ([0, 30, 90], 15, [15] * 3),
    "a few that do not have their own": ([0, 5, 10], 15, [5] * 3),
    "a regular run overrules the stored step": (range(0, 420, 60), 15, [60] * 7),
    "a gap stretches nothing": ([0, 10, 20, 30, 40, 50, 200, 210], None, [10] * 8),
    "the step may change": ([*range(0, 360, 60), *range(360, 450, 15)], None, [60] * 6 + [15] * 6),
    "stamps may wander by seconds": ([0, 5.1, 9.95, 15, 20.05, 25, 30], None, [5] * 7),
}


@pytest.mark.parametrize("case", CASES)
def test_the_step_is_inferred(case):
    minutes, stored_step, expected = CASES[case]
    assert steps(minutes, stored_step) == expected


@pytest.mark.parametrize(("minutes", "cause"), [(range(0, 14400, 1440), "24 hours apart"), ([0, 0.2], "a minute")])
def test_a_step_outside_a_minute_to_an_hour_is_refused(minutes, cause):
    with pytest.raises(InvalidReadings, match=cause):
        steps(minutes)
