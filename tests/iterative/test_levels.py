"""SCAD selects the same coefficients whatever the level and the scale of the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone, config_context
from sklearn.pipeline import make_pipeline

from skcopula import SCAD, IterativeGLS, IterativeMLE
from skcopula.datasets import make_copula_returns, make_varma_series
from skcopula.distributions import Gamma
from skcopula.margins import GARCHFilter, ParametricMargins, VARMAFilter

SERIES = np.asarray(make_varma_series(400, random_state=0).data)[:, :3]
UNITS, LEVELS = np.array([1e-3, 1, 100]), np.array([10, -300, 1e6])
every_rule = pytest.mark.parametrize("alpha", ["bic", "holdout", 0.1])


def assert_same_fit(first, second, log_units=0.0):
    assert 0 < np.sum(~first.support_) < len(first.alpha_)
    assert_array_equal(second.support_, first.support_)
    assert second.loglik_ + log_units == pytest.approx(first.loglik_, abs=0.02)


@every_rule
@pytest.mark.parametrize("errors", ["iid", "autocorrelated"])
def test_gls(errors, alpha):
    first, second = (
        IterativeGLS(2, errors=errors, penalty=SCAD(alpha)).fit(X)
        for X in (SERIES, (SERIES + 1e4) * UNITS)
    )
    assert first.A_.any()
    assert not first.A_.all()
    assert_allclose(second.A_, first.A_ * np.outer(UNITS, 1 / UNITS), rtol=1e-6)
    assert_allclose(second.forecast(2) / UNITS - 1e4, first.forecast(2), atol=1e-5)
    name = "A[x1,x1]"
    assert second.std_errors_[name] == pytest.approx(first.std_errors_[name], rel=1e-6)


def test_gls_on_the_log_variances_of_four_markets(read_data):
    X = read_data("dy2012_log_range_variance.csv").select_dtypes("number")
    fits = [IterativeGLS(penalty=SCAD()).fit(X + level) for level in (0, -10, 100)]
    assert [np.count_nonzero(fit.A_) for fit in fits] == [12] * 3


def test_gls_keeps_a_penalised_intercept_on_its_target():
    fit = IterativeGLS(penalty=SCAD(10, params="intercept")).fit(SERIES + 1)
    assert not fit.intercept_.any()
    assert_allclose(fit.A_, IterativeGLS(fit_intercept=False).fit(SERIES + 1).A_)


@every_rule
def test_varma(alpha):
    margins = make_pipeline(VARMAFilter(), ParametricMargins())
    first, second = (
        IterativeMLE(margins, penalty=SCAD(alpha), covariance=None).fit(X)
        for X in (SERIES, SERIES * UNITS + LEVELS)
    )
    assert_same_fit(first, second, len(SERIES) * np.log(UNITS).sum())


@pytest.mark.parametrize("alpha", ["bic", 0.1])
@pytest.mark.parametrize("model", ["loc", "shared", "scale", "garch"])
def test_covariates(model, alpha):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(500, 3))
    effect = Z[:, :1] * [0.5, 0.3]
    X, margins = effect + rng.normal(size=(500, 2)), ParametricMargins()
    params, level = ["*.loc"], 0
    if model == "shared":
        margins = ParametricMargins(shared=["x0.loc", "x1.loc"])
    elif model == "scale":
        X = np.exp(effect / 5) * rng.gamma(30, size=(500, 2))
        margins, params = ParametricMargins(Gamma()), ["*.scale"]
    elif model == "garch":
        returns = np.asarray(make_copula_returns(500, random_state=0).data)[:, :2]
        X, params, level = effect + returns / returns.std(), ["*.coef", "ar1"], 100
        with config_context(enable_metadata_routing=True):
            margins = make_pipeline(GARCHFilter(exog_lag=0), margins.set_fit_request(exog=False))
    estimator = IterativeMLE(margins, penalty=SCAD(alpha, params=params), covariance=None)
    if model == "shared":
        # The slopes and the constants are in different blocks, so only step 1 ignores the level.
        estimator.set_params(max_iter=1, tol=None)
    first = clone(estimator).fit(X, exog=Z)
    assert_same_fit(first, estimator.fit(X + level, exog=(Z + 100) * UNITS))
