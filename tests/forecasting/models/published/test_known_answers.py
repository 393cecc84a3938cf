"""Each published method's own step, on data whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import firwin, lfilter
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, RationalQuadratic, WhiteKernel
from sklearn.svm import SVR

from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.models.published import ar_gp, delta_gp, elman, lag_gp, mbp, svr
from app.forecasting.models.published.autoregression import order_of, outliers_of, partial_autocorrelation
from app.forecasting.models.published.bayesian_nn import Posterior
from app.forecasting.models.published.day_ahead_gp import DayAheadGP, DayAheadGPOptions
from app.forecasting.models.published.mlp import NetworkOptions, PlainNetwork
from app.forecasting.models.published.mlr import forward_selection
from app.forecasting.models.published.network import Perceptron
from app.forecasting.models.published.recursion import Step, recurse
from app.forecasting.models.published.regression import Regression
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.published.wavelets import bands_of, boundaries_of
from tests.support.series import utc


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def series_of(z, **weather):
    calendar = calendar_of(Place("UTC"), utc("2026-01-05"), len(z) + 168)
    return RegularSeries(
        z, np.ones(len(z), bool), calendar, weather, np.arange(168), 168, {"load": 50.0, "temperature": 5.0}
    )


def autoregressive(weights, count):
    """`weights` by lag."""
    denominator = np.zeros(max(weights) + 1)
    denominator[[0, *weights]] = [1, *(-weight for weight in weights.values())]
    series = lfilter([1], denominator, normal(count + 2000))[2000:]
    return series / series.std()


def next_hour_error(method, series, steps):
    return np.abs(method.run(series, steps, 1).mean[:, 0] - series.z[steps]).mean()


@pytest.mark.parametrize(
    ("shape", "lengths", "kernel"),
    [
        ("squared exponential", [0.7, 2, 1.3], RBF([0.7, 2, 1.3])),
        ("squared exponential", [1.3], RBF(1.3)),
        ("rational quadratic", [1.3], RationalQuadratic(1.3, alpha=0.6)),
    ],
)
def test_the_gp_agrees_with_scikit_learn_and_its_gradients_with_finite_differences(shape, lengths, kernel):
    x, y, points = normal(40, 3), normal(40, seed=1), normal(5, 3, seed=2)
    gp = Regression(shape, np.log([1.5, 0.1, 0.6, *lengths]), x, y)
    theirs = GaussianProcessRegressor(ConstantKernel(1.5) * kernel + WhiteKernel(0.1), optimizer=None)
    mean, sd = theirs.fit(x, y - y.mean()).predict(points, return_std=True)
    made, (value, gradient) = gp.at(points), gp.log_likelihood()
    assert (made.mean, made.variance) == (pytest.approx(mean + y.mean()), pytest.approx(sd**2))
    assert value == pytest.approx(theirs.log_marginal_likelihood_value_)
    by_theta = approx_fprime(gp.theta, lambda theta: replace(gp, theta=theta).log_likelihood()[0], 1e-6)
    assert gradient == pytest.approx(by_theta, abs=1e-3)
    assert made.slopes[0] == pytest.approx(approx_fprime(points[0], lambda at: gp.at(at[None]).mean[0]), abs=1e-5)


def test_kernel_reduction_is_a_gp_on_the_nearest_points():
    x, point = np.arange(20.0)[:, None], np.array([[3.2]])
    gp = Regression("squared exponential", np.log([1, 0.1, 1, 2]), x, np.r_[0, 0, 1, 2, -3, np.tile([1, -1, 0], 5)])
    reduced, alone = gp.from_nearest(point, 3), gp.given(x[2:5], gp.y[2:5]).at(point)
    assert (reduced.mean, reduced.variance) == (pytest.approx(alone.mean), pytest.approx(alone.variance))
    assert reduced.mean != pytest.approx(gp.at(point).mean, abs=0.01)


def test_a_recursion_carries_uncertainty_forward_as_an_autoregression_does():
    def step(_, lagged):
        return Step(0.8 * lagged[:, 0], np.array([0.25]), np.array([[0.8]]))

    runs, ahead = recurse(series_of(np.ones(200)), np.array([200]), 10, np.array([1]), step), np.arange(10) + 1
    assert runs.mean[0] == pytest.approx(0.8**ahead)
    assert runs.sd[0] ** 2 == pytest.approx(0.25 * (1 - 0.64**ahead) / (1 - 0.64), rel=1e-5)


@pytest.mark.parametrize("selection", ["next-hour", "day"])
@pytest.mark.parametrize("kind", [lag_gp.ChronologicalLagGP, lag_gp.CorrelationalLagGP])
def test_a_planted_lag_is_found(kind, selection):
    chosen = kind.learn(series_of(autoregressive({37: 0.95}, 1200)), lag_gp.LagOptions(selection=selection))
    assert chosen.lags[0] == chosen.candidates[0] == 37
    assert all(lag % 37 == 0 for lag in chosen.candidates[:3])


def test_the_two_ways_to_choose_lags_try_them_in_their_own_order():
    series = series_of(
        np.tile(normal(168), 7) + 0.3 * np.sin(np.arange(1176) * np.pi / 12) + 0.2 * normal(1176, seed=1)
    )
    by_time, by_correlation = (
        kind.learn(series, lag_gp.LagOptions()).candidates.tolist()
        for kind in (lag_gp.ChronologicalLagGP, lag_gp.CorrelationalLagGP)
    )
    assert set(by_correlation[:3]) == {168, 336, 504}
    assert by_time == sorted(by_correlation) != by_correlation
    assert lag_gp.CorrelationalLagGP.learn(series, lag_gp.LagOptions(lags=[24, 1])).lags.tolist() == [1, 24]


@pytest.mark.parametrize(
    ("kind", "options"),
    [(DayAheadGP, DayAheadGPOptions(length_scales_by_input=True)), (PlainNetwork, NetworkOptions(hidden_units=8))],
)
def test_a_day_ahead_method_learns_an_effect_of_temperature_that_differs_by_hour(kind, options):
    warmth = np.tanh(normal(1608))
    series = series_of((np.cos(np.arange(1608) * np.pi / 12) * warmth)[:1440], temperature=warmth)
    assert next_hour_error(kind.learn(series.until(1300), options), series, np.arange(1300, 1440)) < 0.03


def test_the_evidence_finds_the_noise_and_uses_few_of_too_many_weights():
    x = normal(300, 2)
    posterior = Posterior.fit(x, np.sin(x[:, 0]) + 0.2 * normal(300, seed=1), units=32)
    assert posterior.beta**-0.5 == pytest.approx(0.2, rel=0.15)
    assert posterior.gamma < 30 < len(posterior.covariance)
    near, far = posterior.at(np.array([[0.0, 0], [9, 9]])).variance
    assert far > 2 * near


def test_the_perceptrons_derivatives_match_finite_differences():
    weights, x = normal(4 * 5 + 6), normal(1, 3, seed=1)
    by_weights, by_inputs = Perceptron.of(weights, 5).derivatives(x)
    assert by_weights[0] == pytest.approx(approx_fprime(weights, lambda w: Perceptron.of(w, 5).at(x)[0]), abs=1e-5)
    assert by_inputs[0] == pytest.approx(
        approx_fprime(x[0], lambda at: Perceptron.of(weights, 5).at(at[None])[0]), abs=1e-5
    )


@pytest.mark.parametrize(
    ("loss", "count", "x", "y"),
    [
        (mbp.loss, 2 * 4 * 5 + 6, normal(30, 3), normal(30, seed=1)),
        (
            elman.loss,
            (4 + 5) * 5 + 6,
            normal(7, 4, 3),
            np.where(normal(7, 4, seed=2) > 1, np.nan, normal(7, 4, seed=1)),
        ),
    ],
    ids=["mbp", "elman"],
)
def test_a_networks_gradient_matches_finite_differences(loss, count, x, y):
    weights = 0.5 * normal(count, seed=3)
    assert loss(weights, x, y, 5)[1] == pytest.approx(approx_fprime(weights, lambda w: loss(w, x, y, 5)[0]), abs=1e-5)


def test_the_elman_context_remembers_what_its_one_input_does_not_show():
    series = series_of(np.tile([1.0, 1, 1, 1, 1, -1, -1], 40))
    network = elman.ElmanForPeaks.learn(series.until(252), elman.PeakOptions())
    assert network.run(series, np.array([252]), 7).mean[0] == pytest.approx(series.z[252:259], abs=0.2)


def test_the_elman_network_takes_the_26_best_correlated_lags():
    series = series_of(np.tile(normal(6), 70) + 0.1 * normal(420, seed=1))
    lags = elman.ElmanForLoad.learn(series, elman.LoadOptions(hidden_units=2)).lags
    assert len(lags) == 26
    assert not (lags % 6).any()


def test_forward_selection_takes_the_planted_columns_strongest_first():
    x = normal(800, 6)
    assert forward_selection(x, 0.5 * x[:, 1] - 2 * x[:, 4] + normal(800, seed=3)) == [4, 1]


@pytest.fixture
def short_training(monkeypatch):
    monkeypatch.setattr(delta_gp, "TRAINING_HOURS", 150)


@pytest.mark.usefixtures("short_training")
def test_the_signature_search_finds_the_temperature_that_drives_the_change():
    warmth = normal(668)
    series = series_of(lfilter([0, 0, 0.3], [1, -0.7], warmth)[:500] + 0.01 * normal(500, seed=1), temperature=warmth)
    usual, searched = (delta_gp.DeltaGP.learn(series, delta_gp.DeltaOptions(search=search)) for search in (False, True))
    assert "temperature-2" in searched.signature.names
    assert (
        next_hour_error(searched, series, np.arange(200, 300)) < next_hour_error(usual, series, np.arange(200, 300)) / 5
    )


@pytest.mark.usefixtures("short_training")
def test_learning_the_change_follows_a_trend_beyond_the_load_that_was_seen():
    series = series_of(np.arange(600) / 100 + 0.3 * np.sin(np.arange(600) * np.pi / 12) + 0.01 * normal(600))
    change, load = (
        next_hour_error(
            delta_gp.DeltaGP.learn(series.until(200), delta_gp.DeltaOptions(target=target)), series, np.arange(500, 600)
        )
        for target in ("change", "load")
    )
    assert change < 0.06 < load


@pytest.mark.usefixtures("short_training")
def test_the_delta_gps_options_set_its_inputs_and_its_training_hours():
    series = series_of(normal(1400))
    options = delta_gp.DeltaOptions(signature=["load-1", "temperature", "hour"], lagged_changes=1, normalise=False)
    sliding = delta_gp.DeltaGP.learn(series.until(1300), options)
    assert sliding.signature.names == ("load-1", "hour", "change-1")
    assert np.ptp(sliding.gp.x, axis=0)[:2] == pytest.approx([50 * np.ptp(series.z[1149:1299]), 23])
    assert sliding.updated(series).gp.y == pytest.approx(np.diff(series.z)[-150:])

    year = series_of(normal(10_200))  # to 6 March of the next year
    fixed = delta_gp.DeltaGP.learn(year.until(10_100), delta_gp.DeltaOptions(training_set="seasonal", target="load"))
    hours = np.flatnonzero(np.isin(year.z, fixed.updated(year).gp.y))
    assert 0 < np.count_nonzero(hours > 10_000) < 150
    assert ((year.calendar.season[hours] * 365.25 > 59) & (year.calendar.season[hours] * 365.25 < 152)).all()


def test_the_wavelet_bands_sum_to_the_signal_and_part_its_tones():
    tones = np.array([np.cos(2 * np.pi * (np.arange(960) + 0.5) / period) for period in (24, 12, 6, 3)])
    signal = tones.sum(axis=0) + 0.05 * normal(960)
    boundaries = boundaries_of(signal, levels=3)
    assert boundaries == pytest.approx([1 / 16, 1 / 8, 1 / 4])
    assert bands_of(signal, boundaries).sum(axis=0) == pytest.approx(signal)
    assert bands_of(signal, boundaries) == pytest.approx(tones, abs=0.2)


def test_the_partial_autocorrelation_cuts_off_at_the_planted_order():
    series = autoregressive({1: 0.5, 5: 0.3}, 5000)
    assert partial_autocorrelation(series, 8)[4:] == pytest.approx([0.3, 0, 0, 0], abs=0.04)
    assert order_of(series, 48) == 5


def test_the_outlier_test_finds_planted_outliers_and_spares_a_daily_spike():
    hours = np.arange(960) % 24
    series = 3.0 * (hours == 18) + 0.1 * normal(960)
    series[[100, 505]] += 2, -2
    assert np.flatnonzero(outliers_of(series, hours)).tolist() == [100, 505]


def test_each_residual_round_adds_a_gp_for_what_is_left(monkeypatch):
    monkeypatch.setattr(ar_gp, "GP_POINTS", 150)
    warmth = normal(1168)
    series = series_of(np.abs(warmth[:1000]) + 0.05 * normal(1000, seed=1), temperature=warmth)
    model, steps = ar_gp.ArGP.learn(series.until(800), ar_gp.ArOptions(residual_rounds=2)), np.arange(800, 1000)
    errors = [next_hour_error(replace(model, gps=model.gps[:count]), series, steps) for count in range(4)]
    assert len(model.gps) == 3
    assert errors[3] < errors[1] < errors[0] / 2


def test_the_stored_support_vectors_give_what_scikit_learn_does():
    lagged, weekdays = np.tanh(normal(120, 7)), np.arange(120) % 7
    y = np.r_[-1, 1, np.tanh(lagged[2:, 0] - (weekdays[2:] == 5))]
    machine, x = svr.Machine.fit(lagged, weekdays, y), np.column_stack([lagged, np.eye(7)[weekdays, :6]])
    theirs = SVR(C=machine.cost, epsilon=0.05, gamma="auto").fit(x, y)
    assert machine.cost > svr.COSTS[0]
    assert machine.at(lagged, weekdays) == pytest.approx(theirs.predict(x), abs=0.01)


def test_the_fir_filter_parts_the_seasons_from_the_week():
    seasons, week = (np.sin(2 * np.pi * np.arange(400) / period) for period in (365, 7))
    slow = svr.slow_band(seasons + week)
    assert slow[50:-50] == pytest.approx(np.convolve(seasons + week, firwin(101, 1 / 14, fs=1), "valid"))
    assert slow[50:-50] == pytest.approx(seasons[50:-50], abs=0.01)


@pytest.mark.parametrize(("kind", "options"), [(svr.SubbandSVR, svr.SvrOptions()), (ar_gp.ArGP, ar_gp.ArOptions())])
def test_filters_and_wavelets_see_nothing_after_the_origin(kind, options):
    series = series_of(normal(500))
    method, changed = kind.learn(series.until(300), options), replace(series, z=np.r_[series.z[:400], np.full(100, 9)])
    assert np.array_equal(*(method.run(each, np.array([400]), 7).mean for each in (series, changed)))
