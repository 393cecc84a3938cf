import numpy as np
import pytest

from app.forecasting import safeguards
from app.forecasting.distribution.ceiling import no_wider_than, with_capped_tails
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from tests.support.series import hours_from, timeline_of, utc

TIMES = hours_from(utc("2026-05-25"), 28 * 24)
FACTORY = np.random.default_rng(0).choice([20.0, 100.0], len(TIMES) // 4).repeat(4) - np.arange(len(TIMES)) % 2
"""Idle or at its capacity, four hours at a time."""


def normal(median, spread):
    return Quantiles.of(np.array([median + spread * SCORES]), never_negative=False)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tail_ends_just_beyond_a_capacity_and_the_median_stays(sign):
    made = with_capped_tails(normal(sign * 60, 30), timeline_of(TIMES, sign * FACTORY))
    assert made.sound
    assert made.at(0.5) == sign * 60
    assert sorted(sign * np.concatenate(made.interval(0.95))) == pytest.approx([19 - 5, 100 + 5])


@pytest.mark.parametrize(
    ("load", "quantiles"),
    [
        pytest.param(FACTORY, normal(60, 10), id="within the range"),
        pytest.param(FACTORY, normal(140, 30), id="a record is forecast"),
        pytest.param(FACTORY[: 13 * 24], normal(60, 30), id="too few days to tell"),
        pytest.param(FACTORY * 0, normal(0, 1), id="no load at all"),
    ],
)
def test_other_tails_stay(load, quantiles):
    assert np.array_equal(with_capped_tails(quantiles, timeline_of(TIMES[: len(load)], load)).table, quantiles.table)


def test_erratic_load_is_not_expected_to_pass_what_it_never_reached():
    timeline = timeline_of(TIMES, FACTORY, horizon=48)
    made = safeguards.serve(None, timeline).prediction
    highest = Extremes.of(made.quantiles, made.correlation, timeline.origin, "UTC").highest
    assert highest.median < 106
    assert highest.probability_over(115) < 0.05


@pytest.mark.parametrize(
    ("median", "spread", "interval"),
    [
        pytest.param(50, 40, (0, 100), id="both ends outside"),
        pytest.param(90, 30, (90 - 58.8, 90 - 58.8 + 100), id="one end outside"),
        pytest.param(90, 20, (90 - 39.2, 90 + 39.2), id="narrow enough"),
        pytest.param(120, 40, (120 - 78.4, 120 + 78.4), id="a median outside"),
    ],
)
def test_an_interval_wider_than_the_range_loses_what_lies_outside_it(median, spread, interval):
    made = Quantiles(no_wider_than(normal(median, spread).table, 0, 100))
    assert np.concatenate(made.interval(0.95)) == pytest.approx(interval, abs=0.01)
    assert made.at(0.5) == median
    assert made.sound
    assert made.at(0.995) - made.at(0.975) == pytest.approx(spread * (2.576 - 1.96), rel=0.01)
