"""Means and expected shortfalls where draws alone miss the tails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel, FullMLE
from skcopula.copulas import GumbelCopula
from skcopula.datasets import make_copula_returns, make_vmem_series
from skcopula.distributions import Exponential, LogNormal, Normal, ScipyDistribution, StudentT
from skcopula.margins import ARFilter, GARCHFilter, ParametricMargins, VARMAFilter, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
U = GumbelCopula(1.5).sample(400, random_state=0)


def lomax(shape):
    return ScipyDistribution("lomax", shapes={"c": shape}, loc=0, scale=2.0)


def model_of(*laws):
    X = np.column_stack([law.ppf(u) for law, u in zip(laws, U.T, strict=True)])
    return CopulaModel(ParametricMargins(list(laws))).fit(X)


@pytest.mark.filterwarnings("ignore:.*Heavy ties")
def test_claims_have_the_mean_of_their_distribution(read_data):
    margins = ParametricMargins(ScipyDistribution("lomax", loc=0))
    model = FullMLE(margins, GumbelCopula()).fit(read_data("loss_alae.csv")[["loss", "alae"]])
    assert model.forecast(1)[0, 0] == pytest.approx(74_020, rel=1e-4)


@pytest.mark.parametrize("n_paths", [100, 20_000])
@pytest.mark.parametrize(
    ("law", "mean"),
    [(lomax(1.02), 100), (lomax(1.5), 4), (LogNormal(3, 1), np.exp(4.5)), (StudentT(1.1, 3, 1), 3)],
)
def test_finite_means(law, mean, n_paths):
    forecast = model_of(law, Exponential(1.0)).forecast(2, n_paths=n_paths)
    assert_allclose(forecast, [[mean, 1]] * 2, rtol=1e-3)


@pytest.mark.parametrize("shape", [1.1, 2.0])
def test_finite_shortfall(shape):
    threshold = stats.lomax(shape, scale=2).isf(0.01)
    shortfall = model_of(lomax(shape), Normal(0, 1)).expected_shortfall([-1, 0], 0.01)
    assert shortfall == pytest.approx(threshold + (2 + threshold) / (shape - 1), rel=1e-3)


@pytest.mark.filterwarnings("ignore:X has .* far from all the other values")
@pytest.mark.parametrize("shape", [0.3, 1.0])
def test_only_what_a_tail_without_a_mean_reaches_is_infinite(shape):
    model = model_of(lomax(shape), Exponential(1.0))
    assert_allclose(model.forecast(2), [[np.inf, 1]] * 2, rtol=1e-4)
    assert_array_equal(model.expected_shortfall([-1e-6, 1], [0.05, 0.01]), np.inf)
    assert model.expected_shortfall([0, -1], 0.05) == pytest.approx(1 - np.log(0.05), rel=1e-3)
    assert np.isfinite([model.expected_shortfall([1, 1]), model.value_at_risk([-1, 0])]).all()
    assert np.isfinite(model.forecast(quantile=0.99)).all()


def test_two_tails_without_a_mean_behind_garch():
    margins = ParametricMargins([StudentT(1, 0, 1), StudentT(3, 0, 1)])
    model = CopulaModel(make_pipeline(GARCHFilter(), margins))
    model.fit(make_copula_returns(500, 2, random_state=0))
    assert_array_equal(np.isnan(model.forecast(3)), [[True, False]] * 3)
    shortfalls = [model.expected_shortfall(w, horizon=2) for w in ([1, 0], [-1, 0], [0, 1])]
    assert_array_equal(np.isposinf(shortfalls), [True, True, False])


def test_an_infinite_mean_spreads_with_the_sign_of_its_coefficient():
    shocks = np.random.default_rng(0).normal(size=(400, 2))
    shocks[1:, 1] -= 0.5 * shocks[:-1, 0]
    heavy = ScipyDistribution("lomax", shapes={"c": 0.8}, loc=-10, scale=10)
    margins = make_pipeline(VARMAFilter(), ParametricMargins([heavy, Normal()]))
    model = CopulaModel(margins).fit(shocks)
    first, second = model.forecast(2)[:, 1]
    assert np.isfinite([first, model.expected_shortfall([0, 1])]).all()
    assert (second, model.expected_shortfall([0, 1], horizon=2)) == (-np.inf, np.inf)


def test_finite_means_behind_filters():
    X = make_vmem_series(400, 2, random_state=0).data
    model = CopulaModel(make_pipeline(VMEMFilter(), ParametricMargins(lomax(1.2)))).fit(X)
    next_mean = model.margins_[0].conditional_mean(np.vstack([X, X[-1:]]))[-1]
    assert_allclose(model.forecast(1)[0], 10 * next_mean, rtol=1e-4)

    shifted = ScipyDistribution("lomax", shapes={"c": 1.2}, loc=-50, scale=20)
    model = CopulaModel(make_pipeline(ARFilter(fit_intercept=False), ParametricMargins(shifted)))
    powers = model.fit(X).params_["ar1[x0]"] ** np.arange(4)
    means = powers[1:] * X[-1, 0] + 50 * powers[:-1].cumsum()
    assert_allclose(model.forecast(3)[:, 0], means, rtol=1e-4)
