import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import signal, special, stats
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import SMM, CopulaModel, FactorCovariateSMM, PseudoMLE
from skcopula.copulas import ClaytonCopula, FactorCopula, GaussianCopula, ObservedFactor
from skcopula.datasets import make_copula_returns
from skcopula.distributions import Exponential, Normal, StudentT
from skcopula.exceptions import AccuracyWarning
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, Margin, ParametricMargins
from tests.checks import on_tiny_samples

ignore_bounds = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


@on_tiny_samples(r"With \d+ parameters and \d+ rows")
@parametrize_with_checks([CopulaModel(), CopulaModel(ParametricMargins(), PseudoMLE())])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def returns():
    values = make_copula_returns(900, 3, copula=GaussianCopula(0.5), random_state=0)
    return pd.DataFrame(values, pd.bdate_range("2015-01-01", periods=900), list("abc"))


def test_normal_margins_give_the_multivariate_normal():
    X = np.random.default_rng(0).multivariate_normal([1, -2], [[4, 1.2], [1.2, 1]], 20_000)
    model = CopulaModel(ParametricMargins(Normal())).fit(X)
    mean, covariance = X.mean(axis=0), np.cov(X.T, bias=True)
    expected = stats.multivariate_normal(mean, covariance).logpdf(X[:50])
    assert_allclose(model.score_samples(X[:50]), expected, atol=1e-3)
    slope = covariance[0, 1] / covariance[1, 1]
    median, spread = (
        mean[0] + slope * (X[:50, 1] - mean[1]),
        np.sqrt(covariance[0, 0] - slope * covariance[0, 1]),
    )
    assert_allclose(model.predict(X[:50])[:, 0], median, atol=1e-3)
    assert_allclose(
        model.predict_quantile(X[:50], [0.5, special.ndtr(1)], columns=0)[1, :, 0],
        median + spread,
        atol=1e-3,
    )
    assert_allclose(np.cov(model.sample(20_000, random_state=0).T), covariance, rtol=0.05)
    # The sample correlation's variance is known, and so is its covariance with a scale.
    assert model.std_errors_["corr"] * np.sqrt(20_000) == pytest.approx(1 - 0.6**2, rel=0.03)
    scale, corr = (list(model.params_).index(name) for name in ("scale[x0]", "corr"))
    assert model.covariance_[scale, corr] * 20_000 == pytest.approx(0.6 * (1 - 0.6**2), rel=0.1)


@pytest.mark.parametrize(
    ("margins", "estimator"),
    [
        (ParametricMargins(Exponential()), PseudoMLE(ClaytonCopula())),
        (
            ParametricMargins(Exponential()),
            SMM(
                ClaytonCopula(),
                moments=["spearman"],
                n_simulations="exact",
                n_bootstrap=100,
                random_state=0,
            ),
        ),
    ],
    ids=["likelihood", "moments"],
)
def test_covariance_matches_the_spread_of_the_estimates(margins, estimator):
    model = CopulaModel(margins, estimator)
    draws = -np.log1p(-ClaytonCopula(3).sample(200 * 400, random_state=0)).reshape(200, 400, 2)
    results = [(list(model.fit(X).params_.values()), model.covariance_) for X in draws]
    assert_covariance(*zip(*results, strict=True))


def test_a_later_margin_inherits_the_error_of_an_earlier_one():
    """The residuals' mean is zero whatever the intercept's error, so it has no variance."""
    X = signal.lfilter([1], [1, -0.5], 1 + np.random.default_rng(0).normal(size=(2000, 2)), axis=0)
    model = CopulaModel(make_pipeline(ARFilter(), ParametricMargins(Normal()))).fit(X)
    assert model.std_errors_["loc[x0]"] < model.margins_[1].std_errors_["loc[x0]"] / 10


def assert_covariance(estimates, covariances):
    actual, reported = np.cov(np.transpose(estimates)), np.mean(covariances, axis=0)
    units = np.sqrt(np.outer(np.diag(actual), np.diag(actual)))
    assert_allclose(reported / units, actual / units, atol=3 * np.sqrt(2 / len(estimates)))


@ignore_bounds
@pytest.mark.parametrize("estimator", [PseudoMLE(), SMM(ClaytonCopula(), random_state=0)], ids=repr)
def test_with_ranks_it_reports_what_the_pipeline_does(returns, estimator):
    pipe = make_pipeline(GARCHFilter(), EmpiricalMargins(), estimator)
    model = CopulaModel(pipe[:-1], pipe[-1]).fit(returns)
    pipe.set_output(transform="pandas").fit(returns)
    assert model.params_ == pytest.approx(pipe[0].params_ | pipe[-1].params_)
    assert model.std_errors_ == pytest.approx(pipe[0].std_errors_ | pipe[-1].std_errors_, rel=1e-4)
    assert model.summary().tests == pipe[-1].summary().tests
    residuals = pipe[0].transform(returns)
    jacobians = pipe[0].log_jacobian(returns) + pipe[1].log_jacobian(residuals)
    assert_allclose(
        model.score_samples(returns), pipe.score_samples(returns) + jacobians.sum(axis=1)
    )
    assert pickle.loads(pickle.dumps(model)).score(returns) == model.score(returns)


@ignore_bounds
def test_dynamic_quantiles_are_calibrated_out_of_sample():
    X = make_copula_returns(6000, 3, copula=ClaytonCopula(2), random_state=0)
    margins = make_pipeline(GARCHFilter(start="continue"), EmpiricalMargins())
    model = CopulaModel(margins, PseudoMLE(ClaytonCopula())).fit(X[:3000])
    below = X[3000:, :1] <= model.predict_quantile(X[3000:], 0.1, columns=0)
    volatility = model.margins_[0].conditional_volatility(X[3000:])[:, 0]
    assert below.mean() == pytest.approx(0.1, abs=0.025)
    assert below[volatility > np.quantile(volatility, 0.75)].mean() == pytest.approx(0.1, abs=0.04)


@ignore_bounds
def test_a_search_over_margins_with_exog(returns):
    X, market = returns[["a", "b"]], returns["c"]
    margins = make_pipeline(GARCHFilter(start="continue", exog_lag=1), EmpiricalMargins())
    grid = {"margins__garchfilter__exog_lag": [0, 1]}
    search = GridSearchCV(CopulaModel(margins), grid, cv=TimeSeriesSplit(2))
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, exog=market)
    assert search.best_index_ == 0
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        search.best_estimator_.score(X)


@ignore_bounds
def test_repeated_names_get_their_steps_class(returns):
    margins = make_pipeline(GARCHFilter(distribution="t"), ParametricMargins(StudentT()))
    heavy = returns * np.sqrt(np.random.default_rng(0).exponential(size=(900, 1)))
    model = CopulaModel(margins).fit(heavy)
    assert {"garchfilter.df[a]", "parametricmargins.df[a]", "corr[a,b]"} <= set(model.params_)


def test_factors_reach_the_estimator(returns):
    copula = FactorCopula([("z", ObservedFactor())], noise="normal")
    estimator = FactorCovariateSMM(
        copula, condition_on_factors=True, factor_lag=1, n_bootstrap=30, random_state=0
    )
    Z = returns.mean(axis=1).shift(-1).fillna(0)
    model = CopulaModel(ParametricMargins(), estimator).fit(returns, factors=Z)
    assert np.isfinite(model.covariance_).all()
    assert model.score(returns, factors=Z) > model.score(returns, factors=-Z)
    assert model.predict(returns[:3], factors=Z[:3]).shape == (3, 3)


class ExponentialMargins(Margin):
    """A user's margin, whose scale is `shrink` times the likelihood's maximum."""

    def __init__(self, shrink=1.0):
        self.shrink = shrink

    def fit(self, X, y=None):
        self.params_ = {"scale": self.shrink * np.mean(X)}
        return self

    def free_parameters(self):
        return ["scale"], [self.params_["scale"]], [(0, None)]

    def transform(self, X):
        return -np.expm1(-X / self.params_["scale"])

    def inverse_transform(self, X):
        return -np.log1p(-X) * self.params_["scale"]

    def log_jacobian(self, X):
        return -X / self.params_["scale"] - np.log(self.params_["scale"])


def test_a_users_margin_gets_numerical_derivatives():
    X = -1e-4 * np.log1p(-ClaytonCopula(2).sample(500, random_state=0))
    theirs, ours = (
        CopulaModel(margins, PseudoMLE(ClaytonCopula())).fit(X)
        for margins in (ExponentialMargins(), ParametricMargins(Exponential(), shared=True))
    )
    assert_allclose(theirs.covariance_, ours.covariance_, rtol=1e-2)
    assert_allclose(theirs.forecast(), X.mean(), rtol=1e-3)
    with pytest.warns(AccuracyWarning, match="do not maximise"):
        assert np.isnan(CopulaModel(ExponentialMargins(0.8)).fit(X).std_errors_["corr"])


def test_polars_keeps_its_names(returns):
    frame = pl.DataFrame(returns.to_numpy(), schema=list("abc"), orient="row")
    model, expected = CopulaModel().fit(frame), CopulaModel().fit(returns)
    assert model.params_ == expected.params_
    assert model.score(frame) == expected.score(returns)


@ignore_bounds
@pytest.mark.parametrize(
    ("model", "metadata", "message"),
    [
        (CopulaModel(GARCHFilter()), {}, "add EmpiricalMargins"),
        (CopulaModel(ClaytonCopula()), {}, "invertible transformer"),
        (CopulaModel(FrozenEstimator(EmpiricalMargins())), {}, "cannot be frozen"),
        (CopulaModel(estimator=ClaytonCopula()), {}, "must be a copula estimator"),
        (CopulaModel(), {"exog": np.arange(900)}, "none of the margins takes it"),
        (CopulaModel(), {"factors": np.arange(900)}, "only FactorCovariateSMM"),
    ],
)
def test_invalid_models(returns, model, metadata, message):
    with pytest.raises(ValueError, match=message):
        model.fit(returns, **metadata)
    assert not hasattr(model, "n_features_in_")


def test_a_step_without_a_jacobian_fits_but_cannot_score(returns):
    model = CopulaModel(make_pipeline(StandardScaler(), EmpiricalMargins())).fit(returns)
    assert_allclose(model.predict(returns), CopulaModel().fit(returns).predict(returns), atol=1e-6)
    with pytest.raises(ValueError, match="log_jacobian, unlike StandardScaler"):
        model.score(returns)
