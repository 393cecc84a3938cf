"""A site's own weather beside a provider's, as a model gets to see them."""

from functools import reduce

import numpy as np
import pytest

from app.domain.weather import NO_VERSIONS, OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.weather.sources import weather_of
from tests.support.series import DAY, HOUR, hours_before, hours_from, temperature, utc, weather_issues

ORIGIN = utc("2026-06-10 12:00")
PAST, COMING = hours_before(ORIGIN, 672), hours_from(ORIGIN, 168)
TRUTH = temperature(np.r_[PAST, COMING])


def versions(*parts, variable="temperature"):
    """Each part is (times, issued_at, values)."""

    def of(times, issued_at, values):
        table = np.full((len(times), len(VARIABLES)), np.nan)
        table[:, list(VARIABLES).index(variable)] = values
        return WeatherVersions(times, np.broadcast_to(issued_at, times.shape), table)

    return reduce(WeatherVersions.merged_with, (of(*part) for part in parts), NO_VERSIONS)


def observed(times, above=0):
    return times, OBSERVED, temperature(times) + above


def issues(above, last=ORIGIN):
    return weather_issues(last - 28 * DAY, last, lambda *_: above)


def seen(uploaded, fetched, known_at=ORIGIN, variable="temperature"):
    both = (versions(*parts, variable=variable) for parts in (uploaded, fetched))
    return weather_of(*both, int(PAST[0]), len(PAST), len(TRUTH), known_at)[variable]


@pytest.mark.parametrize("known_at", [None, ORIGIN], ids=["live", "replay"])
def test_measurements_stand_and_a_warm_provider_fills_their_gaps_and_forecasts_at_their_level(known_at):
    measured = np.r_[0:300, 380:660]
    series = seen([observed(PAST[measured])], [observed(PAST, 3), *issues(3)], known_at)
    assert np.array_equal(series.value[measured], TRUTH[measured])
    assert series.value == pytest.approx(TRUTH, abs=0.1)


def test_a_gap_is_joined_to_the_measurements_at_both_its_ends():
    spell = 4.0 * (np.abs(np.arange(len(PAST)) - 340) < 60)
    missed = seen([observed(PAST[np.r_[0:300, 380:672]])], [observed(PAST, spell)]).value - TRUTH
    assert np.abs(missed[[300, 379]]).max() < 0.5 < missed[340]


def test_the_level_of_a_thermometer_holds_long_after_it_stopped():
    long_ago = PAST - 200 * DAY
    series = seen([observed(long_ago)], [observed(long_ago, 3), observed(PAST, 3), *issues(3)])
    assert series.value == pytest.approx(TRUTH, abs=0.1)


@pytest.mark.parametrize("own_is_newer", [True, False])
def test_each_hour_takes_the_newer_forecast_cleared_of_the_bias_of_its_own_source(own_is_newer):
    own_last, other_last = (ORIGIN, ORIGIN - 3 * HOUR) if own_is_newer else (ORIGIN - 3 * HOUR, ORIGIN)
    short = [(times[:48], at, values[:48]) for times, at, values in issues(-2, own_last)]
    series = seen([observed(PAST), *short], [observed(PAST, 3), *issues(3, other_last)])[-168:]
    assert series.value == pytest.approx(temperature(COMING), abs=0.15)
    assert series.lead[[10, 100]].tolist() == [10, 103 if own_is_newer else 100]


def test_the_providers_sun_is_scaled_to_the_measured_one():
    sun = 800 * np.maximum(np.sin(2 * np.pi * (PAST / DAY - 0.25)), 0).round(3)
    series = seen([(PAST[:500], OBSERVED, sun[:500])], [(PAST, OBSERVED, 1.25 * sun)], variable="irradiance")
    assert series.value[:672] == pytest.approx(sun, rel=0.01)


def test_previous_runs_give_a_replay_the_forecast_of_each_age_and_a_new_site_its_bias():
    times = np.r_[PAST, COMING]
    runs = [(times, times - days * DAY, TRUTH + days / 2) for days in range(1, 8)]
    series = seen([], [observed(times), *runs])[-168:]
    assert series.lead[[0, 24, 25, 167]].tolist() == [24, 24, 48, 168]
    assert series.value == pytest.approx(temperature(COMING), abs=0.35)  # a tenth of the oldest run's bias


def test_a_replay_sees_nothing_that_was_measured_or_fetched_later():
    fetched_at, measured = ORIGIN - 2 * HOUR, PAST[:-30]
    then = seen([observed(measured)], [observed(PAST[:-2], 3), *issues(2, fetched_at)], None)
    later = observed(PAST[-2:], 9), observed(COMING, 9), (COMING, ORIGIN + HOUR, temperature(COMING) + 9)
    now = seen([observed(measured), observed(COMING, -9)], [observed(PAST[:-2], 3), *issues(2, fetched_at), *later])
    assert np.array_equal(then.value, now.value)
    assert np.array_equal(then.error, now.error)
