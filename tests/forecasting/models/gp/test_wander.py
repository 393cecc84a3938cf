import numpy as np
import pytest

from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.gp.wander import wander_of
from tests.support.series import hours_from, timeline_of, town, utc

RANDOM = np.random.default_rng(0).standard_normal(20_000)


def test_a_random_walk_gains_its_daily_variance_each_day():
    """One to two weeks count as ((√7 + √14) / 2)² = 10.2 days, less the first."""
    assert wander_of(np.cumsum(0.1 * RANDOM).repeat(24)) == pytest.approx(9.2 * 0.01, rel=0.1)


def test_noise_does_not_wander():
    assert wander_of(RANDOM.repeat(24)) < 0.1


@pytest.mark.parametrize(
    "residual",
    [
        pytest.param(RANDOM[: 55 * 24], id="a short history"),
        pytest.param(np.where(np.arange(len(RANDOM)) % 3, np.nan, RANDOM), id="mostly gaps"),
    ],
)
def test_too_few_days_give_no_estimate(residual):
    assert wander_of(residual) is None


def test_the_second_week_allows_for_switching_only_at_a_site_that_is_often_switched():
    times = hours_from(utc("2026-01-05"), 150 * 24)
    switched = np.where(np.arange(len(times)) // (25 * 24) % 2, 1.3, 1)

    def last_days_width(load):
        model = BlendedGP.fit(timeline_of(times, load), {})
        quantiles = model.predict(timeline_of(times, load, horizon=336)).quantiles
        lower, upper = quantiles.interval(0.95)
        return ((upper - lower) / quantiles.at(0.5))[-24:].mean()

    assert last_days_width(town(times)) < 0.1
    assert last_days_width(town(times) * switched) > 0.3
