"""Weather forecasts with errors of a known kind, as a model gets to see them."""

import numpy as np
import pytest

from app.domain.readings import Readings
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.stored import StoredData
from tests.support.series import DAY, HOUR, hours_before, hours_from, noise, temperature, utc, weather_issues

ORIGIN = utc("2026-06-10 12:00")
PAST, COMING = hours_before(ORIGIN, 28 * 24), hours_from(ORIGIN, 168)


def seen(issues, variable="temperature", truth=temperature, observed=PAST, zone="UTC", origin=ORIGIN):
    """The series of the week from the origin, in a replay."""
    parts = [(observed, OBSERVED, truth(observed)), *issues]
    time, value = (np.concatenate([part[column] for part in parts]) for column in (0, 2))
    issued_at = np.concatenate([np.full(len(times), at) for times, at, _ in parts])
    values = np.full((len(time), len(VARIABLES)), np.nan)
    values[:, list(VARIABLES).index(variable)] = value
    versions = WeatherVersions(time, issued_at, values)[np.lexsort((issued_at, time))]
    readings = Readings(PAST, np.full(len(PAST), HOUR), np.ones(len(PAST)))
    timeline = StoredData(Place(zone), int(PAST[0]), readings, versions, ()).timeline(origin, 672, 168, replay=True)
    return timeline.weather[variable][-168:]


def month_of_issues(error, truth=temperature, until=ORIGIN):
    return weather_issues(until - 35 * DAY, until, error, truth)


def test_a_bias_is_removed_at_every_age():
    series = seen(month_of_issues(lambda times, age: 2.0))
    assert series.value == pytest.approx(temperature(COMING), abs=0.1)


def test_a_bias_that_depends_on_the_age_and_the_time_of_day_is_learnt_as_such():
    def error(times, age):
        return np.where(age < 48, -1.5, 1) + np.sin(2 * np.pi * times / DAY)

    missed = np.abs(seen(month_of_issues(error)).value - temperature(COMING))
    assert missed[:24].mean() < 0.3
    assert missed[96:].mean() < 0.3


def test_the_forecast_starts_where_the_last_measurement_ended_and_then_returns_to_itself():
    issues = month_of_issues(lambda times, age: 0.0)
    times, at, values = issues[-2]
    too_warm = seen([*issues[:-2], (times, at, values + 4)]).value - temperature(COMING)
    assert abs(too_warm[0]) < 1
    assert too_warm[160] == pytest.approx(4, abs=0.5)


def test_an_issue_that_starts_at_the_origin_is_joined_too():
    too_warm = seen([(COMING, ORIGIN, temperature(COMING) + 6)]).value - temperature(COMING)
    assert abs(too_warm[0]) < 3
    assert too_warm[48] == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("size", [0.3, 3])
def test_the_uncertainty_is_that_of_the_sites_own_forecasts_at_each_age(size):
    def sd(age):
        return size * (0.3 + age / 100)

    series = seen(month_of_issues(lambda times, age: sd(age) * noise(times + 7 * DAY * age.astype(int), seed=5)))
    ages = np.array([24, 72, 160])
    assert series.error[ages] == pytest.approx(sd(ages), rel=0.35, abs=0.25)


def test_a_site_without_measurements_learns_the_uncertainty_from_its_newest_forecasts():
    def error_by(size):
        issues = month_of_issues(lambda times, age: size * age / 100 * np.sin(times / 40_000))
        return seen(issues, observed=PAST[:0]).error[120]

    assert error_by(4) > 3 * error_by(0.2)


def test_the_sun_is_corrected_by_a_share_and_stays_down_at_night():
    def sun(times):
        return 800 * np.maximum(np.sin(2 * np.pi * (times / DAY - 0.25)), 0).round(3)

    series = seen(month_of_issues(lambda times, age: 0.25 * sun(times), sun), "irradiance", sun)
    assert series.value == pytest.approx(sun(COMING), abs=15)
    assert not series.value[sun(COMING) == 0].any()
    assert not series.error[sun(COMING) == 0].any()


def test_a_providers_hours_need_not_be_the_substations():
    series = seen(month_of_issues(lambda times, age: 2.0), zone="Asia/Kolkata", origin=ORIGIN + 1800)
    halfway = (temperature(COMING) + temperature(COMING + HOUR)) / 2
    assert np.abs(series.value - halfway).mean() < 0.15


def test_later_observations_do_not_fill_the_gaps_of_a_three_hourly_forecast():
    issues = [(times[::3], at, values[::3]) for times, at, values in month_of_issues(lambda times, age: 1.0)]
    assert np.array_equal(seen(issues).value, seen(issues, observed=np.r_[PAST, COMING]).value)


def test_a_replay_learns_nothing_from_what_was_issued_or_measured_later():
    issues = month_of_issues(lambda times, age: 1.0)
    later = (hours_from(ORIGIN - 5 * DAY, 300), ORIGIN + 60, np.full(300, 40.0))
    then, now = seen(issues), seen([*issues, later], observed=np.r_[PAST, COMING])
    assert np.array_equal(then.value, now.value)
    assert np.array_equal(then.error, now.error)
