import numpy as np
import pytest
from scipy.linalg import LinAlgError
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from app.forecasting.algebra import Evidence, Posterior, cholesky_with_jitter
from app.forecasting.models.gp import residual
from app.forecasting.models.gp.additive import AdditiveGP
from app.forecasting.models.gp.matern import MaternLinear

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(60, 3))
Y = np.sin(2 * X[:, 0]) + 0.3 * X[:, 1] + 0.1 * RANDOM.normal(size=60)
KERNEL = MaternLinear(np.log([1.5, 0.4, 0.1, 0.8, 0.2, 0.05]))


def reference(x, y):
    matern = kernels.Matern(np.sqrt(3) / np.array([1.5, 0.4, 0.1]), nu=1.5)
    kernel = 0.8 * matern + 0.2 * kernels.DotProduct(1, "fixed") + kernels.WhiteKernel(0.05)
    return GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(x, y)


def test_the_marginal_likelihood_and_its_gradient_match_scikit_learn():
    other = reference(X, Y)
    expected, by = other.log_marginal_likelihood(other.kernel_.theta, eval_gradient=True)
    value, gradient = KERNEL.log_likelihood(X, Y)
    assert value == pytest.approx(expected)
    assert gradient == pytest.approx([*-by[1:4], by[0], by[4], by[5]], rel=1e-5)


def test_the_gradient_matches_finite_differences():
    numeric = approx_fprime(KERNEL.theta, lambda theta: MaternLinear(theta).log_likelihood(X, Y)[0], 1e-6)
    assert KERNEL.log_likelihood(X, Y)[1] == pytest.approx(numeric, rel=1e-3)


def test_single_precision_gives_the_same_gradient():
    single = KERNEL.log_likelihood(X.astype(np.float32), Y.astype(np.float32))[1]
    assert single == pytest.approx(KERNEL.log_likelihood(X, Y)[1], abs=0.02)


@pytest.mark.parametrize("gaps", [[], [3, 4, 49]])
def test_the_posterior_matches_scikit_learn(gaps):
    earlier = Y[:50].copy()
    earlier[gaps] = np.nan
    known = np.flatnonzero(np.isfinite(earlier))
    mean, covariance = reference(X[known], Y[known]).predict(X[50:], return_cov=True)
    posterior = Posterior.of(KERNEL.with_noise(X), earlier)
    assert posterior.mean == pytest.approx(mean, abs=1e-6)
    assert posterior.factor @ posterior.factor.T == pytest.approx(covariance, abs=1e-6)


def test_optimising_finds_the_input_that_matters_and_a_warm_start_stays_there():
    cold = MaternLinear.first_guess(3).optimised([(X, Y)], 60)
    assert cold.relevance[0] > 5 * cold.relevance[2]
    assert cold.stepped([(X, Y)]).theta == pytest.approx(cold.theta, abs=0.01)


def test_a_warm_step_raises_the_likelihood():
    start = MaternLinear.first_guess(3)
    assert start.stepped([(X, Y)]).log_likelihood(X, Y)[0] > start.log_likelihood(X, Y)[0]


def test_the_prepared_mean_matches_scikit_learn():
    other = reference(X[:50], Y[:50])
    assert KERNEL.mean(X[:50], other.alpha_)(X[50:]) == pytest.approx(other.predict(X[50:]))


def test_jitter_mends_duplicate_inputs_but_not_a_wrong_matrix():
    singular = np.tile(KERNEL.with_noise(X), (2, 2))
    factor = cholesky_with_jitter(singular)
    assert factor @ factor.T == pytest.approx(singular, abs=1e-5)
    with pytest.raises(LinAlgError, match="jitter"):
        cholesky_with_jitter(np.array([[1.0, 2], [2, 1]]))


def test_the_additive_gp_matches_its_function_space_twin():
    both, priors = np.c_[X, Y] / 0.5, np.array([2.0, 0.1])
    fitted = AdditiveGP.fit(both.T @ both, np.array([0, 0, 1]), priors, rounds=1)
    scaled = X * np.sqrt([2, 2, 0.1])
    twin = GaussianProcessRegressor(kernels.DotProduct(0, "fixed"), alpha=0.25, optimizer=None).fit(scaled, Y)
    assert X @ fitted.weights == pytest.approx(twin.predict(scaled), abs=1e-5)


def test_evidence_updates_switch_off_a_useless_group():
    both = np.c_[X, 2 * X[:, 0] + 0.1 * Y - 0.03 * X[:, 1]] / 0.1
    priors = AdditiveGP.fit(both.T @ both, np.arange(3), np.ones(3), rounds=10).priors
    assert priors[0] == pytest.approx(4, rel=0.1)
    assert priors[2] < 1e-3


def loadings(n):
    random = np.random.default_rng(n)
    drifting, passing = random.normal(size=(2, n, 4))
    return residual.Loadings(random.uniform(0.5, 2, n), np.arange(n) // 24 % 7 > 4, drifting, passing)


def test_the_residual_kernels_gradient_matches_finite_differences():
    variances, hours, y = np.full(len(residual.COMPONENTS), 0.1), loadings(200), np.sin(np.arange(200.0))
    numeric = approx_fprime(variances, lambda v: multivariate_normal(cov=residual.covariance(v, hours)).logpdf(y), 1e-7)
    slope = Evidence.of(residual.covariance(variances, hours), y).slope
    assert residual.traces(slope, hours) == pytest.approx(numeric, rel=1e-3, abs=1e-3)


def test_fitting_the_residuals_variances_raises_the_likelihood():
    hours, y = loadings(200), np.sin(np.arange(200) / 9) + 0.1 * RANDOM.normal(size=200)
    start = np.full(len(residual.COMPONENTS), 0.1)
    fits = [residual.fit_variances([(hours, y)], start, rounds) for rounds in (0, 2, 8)]
    likelihoods = [Evidence.of(residual.covariance(each, hours), y).log_likelihood for each in fits]
    assert likelihoods[0] < likelihoods[1] < likelihoods[2]
