"""QMLE, ImprovedQMLE and FullMLE as scikit-learn estimators, and on hard inputs."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import QMLE, FullMLE, ImprovedQMLE
from skcopula.copulas import ClaytonCopula, FGMCopula, GaussianCopula, StudentCopula
from skcopula.distributions import Exponential, Gamma, Normal, ScipyDistribution, StudentT
from skcopula.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.margins import EmpiricalMargins, Margin, ParametricMargins
from tests.checks import on_tiny_samples

every_estimator = pytest.mark.parametrize("estimator", [QMLE, ImprovedQMLE, FullMLE])
U = GaussianCopula(0.6).sample(200, 0)
X = pd.DataFrame(Gamma(4.0, 50.0).ppf(U), columns=["a", "<script>"])
SHARED = ParametricMargins(Gamma(), shared=True)


def table(model):
    return np.array([list(model.params_.values()), list(model.std_errors_.values())])


@on_tiny_samples()
@parametrize_with_checks([QMLE(), ImprovedQMLE(), FullMLE(copula=GaussianCopula("exchangeable"))])
def test_estimator_checks(estimator, check):
    check(estimator)


@every_estimator
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_do_not_matter(estimator, factor):
    expected, scaled = (table(estimator(SHARED).fit(X * f)) for f in (1, factor))
    expected[:, 1] *= factor
    assert_allclose(scaled, expected, 1e-5)


@every_estimator
def test_containers_do_not_matter(estimator):
    whole = np.round(X.to_numpy() * 100)
    expected, frozen = table(estimator(SHARED).fit(whole)), np.asfortranarray(whole)
    frozen.flags.writeable = False
    nullable = pd.DataFrame(whole).astype("Int64")
    for data in (whole.astype(np.float32), frozen, nullable, pl.DataFrame(whole)):
        assert_allclose(table(estimator(SHARED).fit(data)), expected, 1e-9)


@every_estimator
def test_fitted_model_is_public_and_complete(estimator):
    model = estimator(SHARED).fit(X)
    stored = pickle.dumps(model)
    assert b"skcopula.joint" not in stored
    assert_allclose(pickle.loads(stored).score(X) * len(X), model.loglik_)
    assert model.margins_.params_.items() <= model.params_.items()
    assert model.sample(5, 0).shape == model.predict(X[:5]).shape == (5, 2)
    assert "Log-likelihood" in str(model.summary())
    assert "<script>" not in estimator().fit(X).summary()._repr_html_()


@every_estimator
def test_exog_is_routed_in_a_search(estimator):
    age = pd.DataFrame({"age": np.random.default_rng(0).normal(size=200)})
    data = X * np.exp(0.5 * age.to_numpy())
    grid = {"margins__distribution": [Exponential(), Gamma()]}
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(estimator(SHARED), grid, cv=2, error_score="raise")
        best = search.fit(data, exog=age).best_estimator_
    assert search.best_index_ == 1
    assert abs(best.params_["age.scale"] - 0.5) < 3 * best.std_errors_["age.scale"]
    with pytest.raises(ValueError, match="no exog was given"):
        best.score(data)
    with pytest.raises(ValueError, match="index of exog differs"):
        best.fit(data, exog=age.set_index(age.index + 1))


@every_estimator
@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (X.assign(a=1.0), {}, "'a' of X is constant"),
        (X.assign(b=X.a), {}, "'a' and 'b' of X are identical"),
        (X.pct_change(), {}, "NaN in column 'a', row 0"),
        (X.assign(a="1,5"), {}, "'a' of X is not numeric"),
        (X - 100, {}, "outside the support"),
        (X, {"margins": EmpiricalMargins()}, "must have a likelihood"),
        (X, {"init": {"sacle": 1.0}}, "Unknown parameter 'sacle'"),
        (X, {"init": [1.0]}, "init must be a dict"),
        (X, {"tol": 0}, "tol must be"),
    ],
)
def test_bad_input_leaves_the_fit_as_it_was(estimator, data, arguments, message):
    model = estimator(SHARED).fit(X)
    before = model.params_
    with pytest.raises(ValueError, match=message):
        model.set_params(**arguments).fit(data)
    assert model.params_ == before


@every_estimator
def test_init_is_where_the_search_starts(estimator):
    model = estimator(SHARED, init={"shape": 1.0, "scale": 500.0})
    assert_allclose(table(model.fit(X)), table(estimator(SHARED).fit(X)), 1e-3)
    with pytest.warns(UserWarning, match="Raise max_iter|does not identify") as caught:
        model.set_params(max_iter=1).fit(X)
    assert caught[0].category is ConvergenceWarning
    assert "NO" in str(model.summary())


@every_estimator
def test_margins_may_have_no_free_parameter(estimator):
    model = estimator(ParametricMargins(Gamma(4.0, 50.0))).fit(X)
    assert list(model.params_) == ["corr"] * (estimator is FullMLE)
    assert_allclose(model.score(X) * len(X), model.loglik_)


@every_estimator
def test_a_margin_on_a_bound_is_held_there(estimator):
    with pytest.warns(BoundaryWarning):
        model = estimator(ParametricMargins(StudentT(), shared=True)).fit(U)
    assert [name for name, error in model.std_errors_.items() if np.isnan(error)] == ["df"]


@every_estimator
def test_a_kink_gives_no_made_up_error(estimator):
    margins = ParametricMargins(ScipyDistribution(stats.laplace))
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        model = estimator(margins).fit(stats.laplace.ppf(U[:199]))
    assert IdentificationWarning in [warning.category for warning in caught]
    assert np.isnan(model.covariance_).all()


def test_iqmle_needs_more_rows_than_moments():
    data = np.random.default_rng(0).normal(size=(12, 6))
    with pytest.raises(ValueError, match="12 moments need more rows"):
        ImprovedQMLE(ParametricMargins(shared=True)).fit(data)
    with pytest.warns(DataWarning, match="too few for reliable inference on 4 moments"):
        ImprovedQMLE(ParametricMargins(shared=True)).fit(data[:, :2])


def test_negative_dependence_puts_clayton_on_its_bound():
    with pytest.warns(BoundaryWarning, match="rotation"):
        model = FullMLE(SHARED, ClaytonCopula()).fit(X.assign(a=Gamma(4.0, 50.0).ppf(1 - U[:, 0])))
    assert np.isnan(model.std_errors_["theta"])
    assert model.std_errors_["shape"] > 0


def test_nearly_repeated_columns_give_a_bounded_estimate():
    noise = 1e-6 * np.random.default_rng(0).normal(size=200)
    with pytest.warns(DataWarning, match="almost perfectly"), pytest.warns(BoundaryWarning):
        model = FullMLE(SHARED).fit(np.column_stack([X.a, X.a + noise]))
    assert 0.999 < model.params_["corr"] < 1


def test_clipped_probabilities_are_reported():
    with pytest.warns(AccuracyWarning, match="column 'a', row 3"):
        FullMLE().fit(X.assign(a=X.a.mask(X.index == 3, 3000.0)))


def test_a_name_that_margins_and_copula_share_is_told_apart():
    data = StudentT(4.0, 0.0, 1.0).ppf(StudentCopula(0.5, 3.0).sample(400, 0))
    margins = ParametricMargins(StudentT(loc=0.0), shared=True)
    model = FullMLE(margins, StudentCopula(), init={"df": 5, "parametricmargins.df": 6}).fit(data)
    assert model.params_["df"] == model.copula_.df
    assert model.params_["parametricmargins.df"] == model.margins_.params_["df"]


class OwnFGM:
    def __init__(self, theta=None):
        self.theta = theta

    def free_parameters(self):
        return (["theta"], [0.0], [(-1, 1)]) if self.theta is None else ([], [], [])

    def with_parameters(self, values):
        return OwnFGM(values.get("theta", self.theta))

    def logpdf(self, U):
        return np.log1p(self.theta * (1 - 2 * U).prod(axis=1))


class OwnExponential(Margin):
    def fit(self, X, y=None):
        self.params_ = {"scale": float(np.median(X))}
        return self

    def transform(self, X):
        return -np.expm1(-np.asarray(X) / self.params_["scale"])

    def inverse_transform(self, X):
        return -np.log1p(-X) * self.params_["scale"]

    def log_jacobian(self, X):
        return stats.expon.logpdf(X, scale=self.params_["scale"])

    def free_parameters(self):
        return ["scale"], [self.params_["scale"]], [(0, None)]


@pytest.mark.parametrize("theta", [None, 0.4])
def test_a_users_copula_and_margins_match_the_built_in_ones(theta):
    data = Exponential(1e-5).ppf(FGMCopula(0.4).sample(400, 0))
    built_in = ParametricMargins(Exponential(), shared=True)
    expected = table(FullMLE(built_in, FGMCopula(theta)).fit(data))
    assert_allclose(table(FullMLE(OwnExponential(), OwnFGM(theta)).fit(data)), expected, 1e-3)
    assert_allclose(table(QMLE(OwnExponential()).fit(data)), table(QMLE(built_in).fit(data)), 1e-3)


def test_columns_may_have_different_laws():
    model = ImprovedQMLE(ParametricMargins([Gamma(), Normal(scale=100.0)])).fit(X)
    assert list(model.params_) == ["shape[a]", "scale[a]", "loc[<script>]"]
