"""Which weather, and which hours, a model learns from."""

import numpy as np
import pytest

from app.forecasting import safeguards
from app.forecasting.models.covariates import weather_statistics_of, without_weather_gaps
from app.forecasting.models.published.mlr import LinearRegression
from tests.support.series import air_conditioned, hours_before, temperature, timeline_of, utc

TIMES = hours_before(utc("2026-06-10 00:00"), 60 * 24)


def lacking(first_day, stop_day):
    values = temperature(TIMES)
    values[24 * first_day : 24 * stop_day] = np.nan
    return timeline_of(TIMES, air_conditioned(TIMES), temperature=values)


@pytest.mark.parametrize(("days", "used"), [(9, ["temperature"]), (10, [])])
def test_a_variable_is_left_out_ten_days_after_it_stopped(days, used):
    assert list(weather_statistics_of(lacking(60 - days, 60))) == used


@pytest.mark.parametrize(
    ("gap", "days_left"), [((40, 55), 45), ((40, 41), 60), ((0, 15), 60), ((55, 60), 60), ((20, 50), 60)]
)
def test_training_skips_only_a_long_gap_that_lies_within_the_weather_and_leaves_enough(gap, days_left):
    history = lacking(*gap)
    assert without_weather_gaps(history, weather_statistics_of(history)).known_hours == 24 * days_left


def test_a_fit_with_weather_that_has_returned_is_not_compared_with_one_without():
    without, returned = (LinearRegression.fit(lacking(45, stop), {}) for stop in (60, 59))
    verdicts = [safeguards.fit(LinearRegression, {}, lacking(45, 59), old, 24)[1] for old in (without, returned)]
    assert [verdict.previous_mae is None for verdict in verdicts] == [True, False]
