"""Sound load is not taken for a fault, whatever kind of site it comes from."""

import numpy as np
import pytest

from app.domain.readings import Readings
from app.services.ingest.comparison.findings import Moved, Scaled
from benchmarks.upload_checks import FAULTS, PARTS, finding, series_in, starts_of
from tests.support import needs
from tests.support.series import DAY, HOUR, hours_from, noise, town, utc

TIMES = hours_from(utc("2026-03-02"), 70 * 24)
DAYS, LAST_WEEK = (TIMES - TIMES[0]) / DAY, int(TIMES[-7 * 24])
SUN = np.maximum(np.cos(2 * np.pi * (DAYS - 0.5)), 0) * (0.8 + 0.2 * np.sin(DAYS.astype(int)))
WIND = np.clip(np.convolve(noise(TIMES), np.ones(30), "same") + 3, 0, 12)
SITES = {
    "a heat wave": town(TIMES) * np.where(TIMES >= LAST_WEEK, 1.5, 1),
    "the first noons of backfeed": town(TIMES) - SUN * DAYS / 6,
    "a solar farm": -10 * SUN,
    "wind behind the meter": town(TIMES) / 2 - WIND,
    "a works that shuts at weekends": town(TIMES) * np.where(DAYS % 7 >= 5, 0.1, 1),
    "an outage": town(TIMES) * (TIMES < LAST_WEEK),
}


def series_of(load):
    return Readings(TIMES, np.full(len(TIMES), HOUR), load)


@pytest.mark.parametrize("site", SITES)
def test_sound_load_is_quiet_in_parts_of_any_size(site):
    for seconds, apart in (1, 5 * HOUR), (6 * HOUR, 7 * HOUR), (DAY, DAY), (7 * DAY, 7 * DAY):
        for start in range(LAST_WEEK, int(TIMES[-1]), apart):
            assert finding(series_of(SITES[site]), "UTC", start, seconds, FAULTS["none"]) is None


@pytest.mark.parametrize("site", ["a solar farm", "wind behind the meter", "a works that shuts at weekends"])
@pytest.mark.parametrize("factor", [1000, 0.001])
def test_another_unit_is_found_at_any_kind_of_site(site, factor):
    found = finding(series_of(SITES[site]), "UTC", LAST_WEEK, 7 * DAY, FAULTS[f"x{factor:g}"])
    assert 0.4 < abs(found.factor) / factor < 2.5


def test_a_reversed_sign_is_found_where_the_load_has_both_signs():
    assert finding(series_of(town(TIMES) - 16 * SUN), "UTC", LAST_WEEK, 2 * DAY, FAULTS["x-1"]) == Scaled(
        -1, "the stored load"
    )


def test_a_move_by_one_hour_takes_a_week_to_show():
    assert finding(series_of(town(TIMES)), "UTC", LAST_WEEK, DAY, 1) is None
    assert finding(series_of(town(TIMES)), "UTC", LAST_WEEK, 7 * DAY, 1) == Moved(1)


@pytest.mark.slow
def test_real_series_sent_in_parts_are_hardly_ever_warned_of():
    found = [
        finding(series, zone, start, seconds, FAULTS["none"])
        for _, zone, series in series_in(needs.real_data())
        for seconds in PARTS.values()
        for start in starts_of(series, seconds, 4)
    ]
    assert np.mean([each is not None for each in found]) < 0.02
