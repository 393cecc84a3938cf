import numpy as np
import pytest

from app.forecasting.models.covariates import covariates_of
from app.forecasting.models.gp import feedback
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.gp.feedback import OneStepForecasts, correction
from app.forecasting.models.gp.lag_inputs import REACH, ExogenousInputs
from tests.support.series import hours_from, local_hour, noise, timeline_of, town, utc

WEEK, HOURS, ZONE = 167, 700, "Europe/Amsterdam"
NOISE, DISAGREEMENT = np.random.default_rng(0).standard_normal((2, HOURS))
TIMES = hours_from(utc("2026-09-10"), 60 * 24)
"""The clocks go back on the 46th day."""


def week_before(hour, load):
    """A week in which the blend always forecast zero."""
    span = slice(hour - WEEK + 1, hour + 1)
    before = load[hour - WEEK : hour]
    return OneStepForecasts(np.zeros(WEEK), DISAGREEMENT[span], np.ones(WEEK), before, np.zeros(WEEK, dtype=bool))


def share_of_error_left(load):
    hours = np.arange(WEEK, HOURS)
    corrections = [correction(week_before(hour, load)) for hour in hours]
    return np.abs(load[hours] - corrections).mean() / np.abs(load[hours]).mean()


@pytest.mark.parametrize(
    "load",
    [
        pytest.param(NOISE + 1.5, id="a bias"),
        pytest.param(NOISE + 2 * DISAGREEMENT, id="one GP is right"),
        pytest.param(np.convolve(NOISE, 0.85 ** np.arange(40))[:HOURS], id="errors persist"),
        pytest.param(NOISE + 2 * np.resize(DISAGREEMENT[:24], HOURS), id="errors return each day"),
    ],
)
def test_errors_with_a_pattern_shrink(load):
    assert share_of_error_left(load) < 0.9


def test_errors_without_a_pattern_hardly_grow():
    assert share_of_error_left(NOISE) < 1.03


def test_one_wild_hour_moves_the_correction_little():
    wild = np.where(np.arange(HOURS) == 297, 50, NOISE)
    assert correction(week_before(300, wild)) == pytest.approx(correction(week_before(300, NOISE)), abs=0.2)


def test_gaps_are_left_out_and_an_unknown_last_hour_gives_no_correction():
    load = np.where(np.arange(HOURS) % 10 == 0, np.nan, NOISE + 1.5)
    assert 0.3 < correction(week_before(305, load)) < 1.5
    assert correction(week_before(301, load)) == 0


@pytest.fixture(scope="module")
def model():
    return BlendedGP.fit(timeline_of(TIMES[: 40 * 24], town(TIMES[: 40 * 24], ZONE), zone=ZONE), {})


def test_the_past_one_step_forecasts_are_those_that_the_gp_would_have_made(model):
    timeline = timeline_of(TIMES[-600:], town(TIMES[-600:], ZONE), 24, ZONE)
    effects = 0.1 * noise(np.arange(624 * 4) * 900).reshape(-1, 4)
    exogenous = ExogenousInputs(covariates_of(timeline, {}), effects, np.zeros(624))
    gp, z, hours = model.lagged["next hour"], model.scale.forward(timeline.load), np.arange(REACH, 600)
    hours = hours[np.diff(timeline.calendar.wall)[hours] > 0]  # the recursion merges the autumn's repeated hours
    assert gp.one_step(exogenous, z)[hours - REACH] == pytest.approx(gp.predict(exogenous, z, hours, hours), abs=0.01)


def test_a_new_habit_is_followed_sooner_with_the_correction(model, monkeypatch):
    habit = 0.4 * (local_hour(TIMES, ZONE) % 2) * (np.arange(len(TIMES)) > 52 * 24)
    whole = timeline_of(TIMES, town(TIMES, ZONE) + habit, zone=ZONE)
    origins = np.arange(53 * 24, 55 * 24)

    def error():
        medians = [model.predict(whole.rewound(origin, 1)).quantiles.at(0.5)[0] for origin in origins]
        return np.abs(medians - whole.load[origins]).mean()

    corrected = error()
    monkeypatch.setattr(feedback, "correction", lambda forecasts: 0)
    assert corrected < 0.9 * error()


@pytest.mark.parametrize("hours", [REACH, REACH + 1, REACH + 10])
def test_a_context_with_few_past_errors_still_forecasts(model, hours):
    timeline = timeline_of(TIMES[:hours], town(TIMES[:hours], ZONE), 1, ZONE)
    assert model.predict(timeline).quantiles.at(0.5) == pytest.approx(town(TIMES[hours : hours + 1], ZONE), rel=0.1)
