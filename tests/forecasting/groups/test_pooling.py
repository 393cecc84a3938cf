import numpy as np
import pytest

from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.groups.pooling import LEADS, TRIAL_ORIGINS, Pooling, Trials
from app.forecasting.groups.summing import exact_sum

SIZES = np.array([1, 1, 2, 3, 5.0])


def errors_of(correlation, sizes, seed):
    covariance = (correlation + (1 - correlation) * np.eye(len(sizes))) * np.outer(sizes, sizes)
    draws = np.random.default_rng(seed).multivariate_normal(0 * sizes, covariance, (TRIAL_ORIGINS, LEADS))
    return np.moveaxis(draws, -1, 0)


def learnt(errors, sizes, is_sample=False):
    trials = (Trials(own, np.full(own.shape, size)) for own, size in zip(errors, sizes, strict=True))
    return Pooling.fit(trials, is_sample=is_sample)


def gaussian(sd):
    return Quantiles.of(np.tile(sd * SCORES, (LEADS, 1)), never_negative=False)


def coverage(pooling, errors, sizes):
    lower, upper = pooling.sum_of([gaussian(size) for size in sizes], np.arange(LEADS) + 1).interval(0.95)
    return np.mean((lower < errors.sum(axis=0)) & (errors.sum(axis=0) < upper))


@pytest.mark.parametrize(("correlation", "sizes"), [(0, SIZES), (0.4, SIZES), (1, SIZES), (-0.8, np.ones(2))])
def test_interval_holds_95_percent_however_the_members_errors_are_related(correlation, sizes):
    pooling = learnt(errors_of(correlation, sizes, seed=0), sizes)
    assert coverage(pooling, errors_of(correlation, sizes, seed=1), sizes) == pytest.approx(0.955, abs=0.02)


def test_interval_still_holds_when_one_member_becomes_far_less_certain():
    pooling, later = learnt(errors_of(0.3, SIZES, seed=0), SIZES), SIZES * [20, 1, 1, 1, 1]
    assert coverage(pooling, errors_of(0.3, later, seed=1), later) == pytest.approx(0.95, abs=0.015)


def test_models_that_have_seen_the_trial_hours_and_gaps_do_not_bias_it():
    errors = 0.5 * errors_of(0.4, SIZES, seed=0)
    errors[-1, 5:], errors[0, :, 100:] = np.nan, np.nan
    assert learnt(errors, SIZES).correlations == pytest.approx([0.4] * 6, abs=0.12)


def test_errors_that_cancel_among_some_members_are_not_assumed_to_among_all():
    errors = errors_of(-0.8, np.ones(2), seed=0)
    assert learnt(errors, np.ones(2), is_sample=True).correlations == (0,) * 6


def test_without_any_errors_it_is_the_usual_one():
    assert learnt(np.full((2, TRIAL_ORIGINS, LEADS), np.nan), np.ones(2)) == Pooling()


def test_sum_has_no_digits_that_its_terms_do_not_give():
    members = [np.array([0.1, 10.1234, 1234.56, 0]), np.array([0.2, -10.1233, 0.000123456, 0])]
    assert exact_sum(members).tolist() == [0.3, 0.0001, 1234.560123456, 0]
