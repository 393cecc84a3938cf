import numpy as np
import pytest

from app.domain.errors import InvalidReadings
from app.domain.readings import Readings
from app.readers.parsed import ParsedReadings
from app.readers.steps import hold_of_samples, seconds_of


def parsed_at(minutes):
    time = 1_800_000_000 + np.round(60 * np.array(minutes)).astype(int)
    return ParsedReadings(time, ("load",), np.ones((len(time), 1)), np.arange(len(time)), str)


def steps(minutes, stored_step=None):
    parsed = parsed_at(minutes)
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


RANDOM = np.random.default_rng(0)
QUARTERS = np.arange(0, 1440, 15)
KINDS = {
    "a grid with gaps": (np.r_[QUARTERS, QUARTERS + 5000 * 15], [], "means"),
    "a grid that has lost half its readings": (QUARTERS[RANDOM.random(96) < 0.5], [], "means"),
    "a grid whose stamps wander": (QUARTERS + RANDOM.uniform(-0.7, 0.7, 96), [], "means"),
    "a grid that restarts at another minute": (np.r_[QUARTERS, QUARTERS + 1807], [], "means"),
    "a grid with extra times": (np.sort(np.r_[QUARTERS, 14.7, 92, 95]), [], "means"),
    "minutes with an outage": (np.r_[0:100, 700:800], [], "means"),
    "a lone reading after an outage, off the grid": ([1807], QUARTERS, "means"),
    "a lone reading at a finer step": ([1430], QUARTERS, "means"),
    "a regular burst and then changes": ([*range(0, 100, 2), 131, 160, 185, 220], [], "samples"),
    "changes stamped to the minute": (np.cumsum(RANDOM.geometric(0.1, 500)), [], "samples"),
    "changes stamped to the second": (np.cumsum(0.02 + RANDOM.exponential(2, 5000)), [], "samples"),
    "a few changes": ([0, 1, 40, 133], [], "samples"),
    "a lone reading ten seconds after the last": ([1425 + 1 / 6], QUARTERS, "samples"),
}


@pytest.mark.parametrize("case", KINDS)
def test_readings_are_samples_only_if_their_times_fit_no_grid(case):
    minutes, stored, expected = KINDS[case]
    near = Readings(parsed_at(stored).time, np.full(len(stored), 900), np.ones(len(stored)))
    assert ("samples" if hold_of_samples(parsed_at(minutes), near) else "means") == expected
