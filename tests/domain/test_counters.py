import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.readings import Readings
from app.domain.samples import LONGEST_COUNT, LONGEST_HOLD, Samples
from app.domain.time import HOUR, LATEST
from tests.support.series import utc

MIDNIGHT, NAN = utc("2026-01-15"), np.nan
NONE = Readings(np.zeros(0, int), np.zeros(0, int), np.zeros(0))

CASES = {
    "a flat step is no load": (0, [50, 52, 52, 53], [2, 0, 1]),
    "a rollover at a power of ten": (5, [99_800, 99_900, 20, 120], [100, 120, 100]),
    "a rollover as the first step": (5, [9_950, 50, 150], [100, 100]),
    "a rollover of 16 bits": (5, [65_400, 65_500, 64], [100, 100]),
    "a rollover at midnight": (22, [99_800, 99_900, 0, 100], [100, 100, 100]),
    "a reset from near a power of ten": (5, [94_900, 95_000, 0, 100], [100, NAN, 100]),
    "a small fall": (5, [500, 600, 590, 700], [100, NAN, 110]),
    "a daily counter that shows its total at midnight": (23, [2300, 2400, 90, 200], [100, 90, 110]),
    "a daily counter that shows 0 at midnight": (22, [880, 920, 0, 40], [40, NAN, 40]),
    "a dropout": (5, [500, 600, 0, 800, 900], [100, NAN, NAN, 100]),
    "a new meter with a higher count": (5, [500, 600, 730_000, 730_100], [100, NAN, 100]),
    "a works that starts": (5, [50_000, 50_001, 50_002, 50_400], [1, 1, 398]),
    "a missing reading": (5, [500, 600, NAN, 800, 900], [100, NAN, NAN, 100]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_counter_gives_the_load(case):
    hour, counts, expected = CASES[case]
    start = MIDNIGHT + hour * HOUR
    counter = Samples.of(start + HOUR * np.arange(len(counts)), np.array(counts, float), LONGEST_COUNT, 1)
    means = counter[counter.has_value].means(0, LATEST, "UTC", NONE)
    np.testing.assert_allclose(means.hourly(start, len(expected)), expected)


@given(st.lists(st.tuples(st.integers(1, 9000), st.floats(-50, 50)), min_size=1, max_size=30))
def test_the_means_of_samples_are_those_of_the_held_values_second_by_second(pieces):
    seconds, values = map(np.array, zip(*pieces, (HOUR, 0), strict=True))
    samples = Samples.of(MIDNIGHT + np.r_[0, np.cumsum(seconds)], np.r_[values, 0], LONGEST_HOLD)
    hours = seconds.sum() // HOUR
    expected = np.repeat(values, seconds)[: hours * HOUR].reshape(hours, HOUR).mean(axis=1)
    np.testing.assert_allclose(samples.means(0, LATEST, "UTC", NONE).hourly(MIDNIGHT, hours), expected, atol=1e-9)
