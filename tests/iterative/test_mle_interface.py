"""IterativeMLE as a scikit-learn estimator, and on hard inputs."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import SCAD, IterativeMLE
from skcopula.copulas import (
    ClaytonCopula,
    FGMCopula,
    GaussianCopula,
    IndependenceCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.datasets import make_copula_returns, make_vmem_series
from skcopula.diagnostics import connectedness
from skcopula.distributions import (
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    ScipyDistribution,
    StudentT,
    Weibull,
)
from skcopula.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.margins import (
    EmpiricalMargins,
    GARCHFilter,
    ParametricMargins,
    VARMAFilter,
    VMEMFilter,
)
from tests.checks import on_tiny_samples

U = GaussianCopula(0.6).sample(200, 0)
X = pd.DataFrame(Gamma(4.0, 50.0).ppf(U), columns=["a", "<script>"])
GAMMA = ParametricMargins(Gamma())
VMEM = make_pipeline(VMEMFilter(), ParametricMargins(Weibull()))
VARIANCES = make_vmem_series(400, 3, random_state=0).data
may_hit_bounds = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def table(model):
    return np.array([list(model.params_.values()), list(model.std_errors_.values())])


@on_tiny_samples("The log-likelihood has not settled after max_iter=2")
@parametrize_with_checks(
    [IterativeMLE(copula=GaussianCopula("exchangeable"), max_iter=2, covariance=None)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_do_not_matter(factor):
    expected, scaled = (table(IterativeMLE(GAMMA).fit(X * f)) for f in (1, factor))
    expected[:, [1, 3]] *= factor
    assert_allclose(scaled, expected, 1e-4)


def test_containers_do_not_matter():
    whole = np.round(X.to_numpy() * 100)
    expected, frozen = table(IterativeMLE().fit(whole)), np.asfortranarray(whole)
    frozen.flags.writeable = False
    nullable = pd.DataFrame(whole).astype("Int64")
    for data in (whole.astype(np.float32), frozen, nullable, pl.DataFrame(whole)):
        assert_allclose(table(IterativeMLE().fit(data)), expected, 1e-8)


@may_hit_bounds
@pytest.mark.parametrize(
    ("margins", "data"),
    [
        (VMEM, VARIANCES),
        (
            make_pipeline(GARCHFilter(), ParametricMargins(StudentT())),
            make_copula_returns(400, 3, random_state=0),
        ),
    ],
)
def test_fitted_model_is_public_and_forecasts_from_its_own_estimates(margins, data):
    fit = IterativeMLE(margins, covariance=None).fit(data)
    stored = pickle.dumps(fit)
    assert b"skcopula.iterative._" not in stored
    assert b"skcopula.joint" not in stored
    assert_allclose(pickle.loads(stored).score(data) * len(data), fit.loglik_)
    assert fit.margins_[0].params_.items() <= fit.params_.items()
    assert fit.sample(5, 0).shape == fit.predict(data[:5]).shape == (5, 3)
    assert np.isnan(fit.covariance_).all()
    median = fit.forecast(1, quantile=0.5)
    assert_allclose(fit.margins_.transform(np.vstack([data, median]))[-1], 0.5, atol=0.02)


def test_summary_tells_the_steps_and_escapes_names():
    summary = IterativeMLE(GAMMA, max_iter=3, tol=None).fit(X).summary()
    assert "3, over 3 blocks" in str(summary)
    assert "Spectral radius" in str(summary)
    assert "<script>" not in summary._repr_html_()


def test_blocks():
    def blocks(choice, margins=GAMMA):
        return IterativeMLE(margins, blocks=choice, covariance=None).fit(X.to_numpy()).blocks_

    shapes, scales = ["shape[x0]", "shape[x1]"], ["scale[x0]", "scale[x1]"]
    assert blocks("column") == [*map(list, zip(shapes, scales, strict=True)), ["corr"]]
    assert blocks("kind") == [shapes, scales, ["corr"]]
    assert blocks([["corr", "scale"]]) == [[*scales, "corr"], shapes]
    shared = ParametricMargins(Gamma(), shared=True)
    assert blocks("column", shared) == [["shape", "scale"], ["corr"]]


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (X.assign(a=1.0), {}, "'a' of X is constant"),
        (X.assign(b=X.a), {}, "'a' and 'b' of X are identical"),
        (X.pct_change(), {}, "NaN in column 'a', row 0"),
        (X.assign(a="1,5"), {}, "'a' of X is not numeric"),
        (X - 100, {}, "outside the support"),
        (X.assign(a=X.a.mask(X.index == 7, 0)), {"margins": VMEM}, "column 'a', row 7 of X is 0"),
        (X.set_index(pd.date_range("2020", periods=200)[::-1]), {"margins": VMEM}, "[Ss]ort"),
        (X, {"margins": EmpiricalMargins()}, "must have a likelihood"),
        (X, {"margins": GARCHFilter()}, "ParametricMargins"),
        (X, {"copula": GaussianCopula}, "must be an instance"),
        (X, {"copula": GaussianCopula(dim=3)}, "has dim=3"),
        (X, {"init": {"sacle": 1.0}}, "Unknown parameter 'sacle'"),
        (X, {"init": {"corr": 2.0}}, r"init\['corr'\] must be"),
        (X, {"init": [1.0]}, "init must be a dict"),
        (X, {"blocks": "row"}, "blocks must be"),
        (X, {"blocks": ["shape", "*[a]"]}, r"names shape\[a\] twice"),
        (X, {"blocks": ["loc"]}, "matches no parameter"),
        (X, {"covariance": "robust"}, "covariance must be"),
        (X, {"max_iter": 0}, "max_iter must be"),
        (X, {"tol": 0}, "tol must be"),
        (X, {"max_iter": 1, "warm_start": True}, "is below the . steps"),
    ],
)
def test_bad_input_leaves_the_fit_as_it_was(data, arguments, message):
    model = IterativeMLE(GAMMA, covariance=None).fit(X)
    before = model.params_
    with pytest.raises(ValueError, match=message):
        model.set_params(**arguments).fit(data)
    assert model.params_ == before


def test_a_model_beyond_memory_is_refused():
    data = np.random.default_rng(0).normal(size=(200, 145))
    with pytest.raises(ValueError, match="10440 free parameters, and the limit is 10000"):
        IterativeMLE(ParametricMargins(Normal(0.0, 1.0))).fit(data)


@may_hit_bounds
def test_warm_start_goes_on_sweeping():
    model = IterativeMLE(VMEM, penalty=SCAD(), max_iter=2, tol=None, warm_start=True)
    begun, cold = model.fit(VARIANCES).params_path_, clone(model).set_params(max_iter=4)
    model = pickle.loads(pickle.dumps(model)).set_params(max_iter=4).fit(VARIANCES)
    assert_array_equal(model.params_path_[:2], begun)
    assert_allclose(model.loglik_path_, cold.fit(VARIANCES).loglik_path_, atol=1e-3)
    assert_allclose(table(model), table(cold), 0.01, 1e-4)
    assert model.alpha_ == cold.alpha_


def test_warm_start_and_init_change_only_the_start_on_new_data():
    expected = IterativeMLE(GAMMA).fit(X[50:])
    warm = IterativeMLE(GAMMA, warm_start=True).fit(X).fit(X[50:])
    started = IterativeMLE(GAMMA, init={"shape[a]": 1.0, "corr": -0.5}).fit(X[50:])
    for model in (warm, started):
        assert_allclose(model.loglik_path_[0], expected.loglik_path_[0], atol=5e-3)
        assert_allclose(table(model), table(expected), 5e-3)


def test_too_few_steps_warn_unless_they_are_meant():
    with pytest.warns(ConvergenceWarning, match="not settled after max_iter=2"):
        model = IterativeMLE(GAMMA, ClaytonCopula(), max_iter=2).fit(X)
    assert "NO" in str(model.summary())
    assert model.set_params(tol=None).fit(X).converged_


def test_verbose_shows_progress(capsys):
    IterativeMLE(GAMMA, covariance=None).fit(X)
    assert not capsys.readouterr().err
    IterativeMLE(GAMMA, verbose=1).fit(X)
    shown = capsys.readouterr().err
    assert all(word in shown for word in ("Sweeps", "gain", "Covariance"))


def test_exog_is_routed_in_a_search():
    age = pd.DataFrame({"age": np.random.default_rng(0).normal(size=200)})
    data, grid = (
        X * np.exp(0.5 * age.to_numpy()),
        {"margins__distribution": [Exponential(), Gamma()]},
    )
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(IterativeMLE(GAMMA, tol=0.1), grid, cv=2, error_score="raise")
        best = search.fit(data, exog=age).best_estimator_
    assert search.best_index_ == 1
    assert abs(best.params_["age.scale[a]"] - 0.5) < 3 * best.std_errors_["age.scale[a]"]
    with pytest.raises(ValueError, match="no exog was given"):
        best.score(data)
    with pytest.raises(ValueError, match="index of exog differs"):
        best.fit(data, exog=age.set_index(age.index + 1))


@pytest.mark.parametrize("copula", [GaussianCopula(), IndependenceCopula()])
def test_a_part_may_have_no_free_parameter(copula):
    model = IterativeMLE(ParametricMargins(Gamma(4.0, 50.0)), copula).fit(X)
    assert list(model.params_) == copula.free_parameters()[0]
    assert_allclose(model.score(X) * len(X), model.loglik_)


def test_negative_dependence_puts_clayton_on_its_bound():
    data = X.assign(a=Gamma(4.0, 50.0).ppf(1 - U[:, 0]))
    with pytest.warns(BoundaryWarning, match="rotation"):
        model = IterativeMLE(GAMMA, ClaytonCopula()).fit(data)
    assert np.isnan(table(model)[1]).tolist() == [False] * 4 + [True]


def test_nearly_repeated_columns_give_a_bounded_estimate():
    noise = 1e-6 * np.random.default_rng(0).normal(size=200)
    with pytest.warns(DataWarning, match="almost perfectly"), pytest.warns(BoundaryWarning):
        model = IterativeMLE(ParametricMargins(Gamma(), shared=True)).fit(np.c_[X.a, X.a + noise])
    assert 0.999 < model.params_["corr"] < 1


def test_clipped_probabilities_and_short_samples_are_reported():
    with pytest.warns(AccuracyWarning, match="column 'a', row 3"):
        IterativeMLE().fit(X.assign(a=X.a.mask(X.index == 3, 3000.0)))
    with pytest.warns(DataWarning, match="25 rows are too few"):
        IterativeMLE().fit(X[:25])


def test_a_kink_gives_no_made_up_error():
    margins = ParametricMargins(ScipyDistribution(stats.laplace))
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        model = IterativeMLE(margins, tol=0.1).fit(stats.laplace.ppf(U[:199]))
    assert IdentificationWarning in [warning.category for warning in caught]
    assert np.isnan(model.covariance_).all()


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.AccuracyWarning")
def test_roots_are_judged_at_the_estimate_and_not_at_its_start():
    growing = np.random.default_rng(0).normal(size=(200, 2))
    for t in range(1, 200):
        growing[t] += [1.02, 0] * growing[t - 1]
    with pytest.warns(DataWarning, match="prices|not stationary"):
        model = IterativeMLE(make_pipeline(VARMAFilter(), ParametricMargins())).fit(growing)
    (root,) = (note for note in model.warnings_ if "spectral radius" in note)
    assert "prices" in model.warnings_[0]
    assert f"spectral radius is {model.margins_[0].spectral_radius_:.4f}" in root


class OwnFGM:
    def __init__(self, theta=None):
        self.theta = theta

    def free_parameters(self):
        return ["theta"], [0.0], [(-1, 1)]

    def with_parameters(self, values):
        return OwnFGM(values["theta"])

    def logpdf(self, U):
        return np.log1p(self.theta * (1 - 2 * U).prod(axis=1))


class OwnFilter(VARMAFilter):
    pass


def test_differences_for_a_users_parts_match_the_analytic_gradients():
    data = Normal(0.0, 1e-3).ppf(FGMCopula(0.4).sample(200, 0))
    ours, theirs = (
        IterativeMLE(make_pipeline(step, ParametricMargins()), copula).fit(data)
        for step, copula in [(VARMAFilter(), FGMCopula()), (OwnFilter(), OwnFGM())]
    )
    assert ours.blocks_ == theirs.blocks_
    assert_allclose((table(ours) - table(theirs)) / table(ours)[1], 0, atol=5e-3)


def test_a_name_that_margins_and_copula_share_is_told_apart():
    data = StudentT(4.0, 0.0, 1.0).ppf(StudentCopula(0.5, 3.0).sample(400, 0))
    model = IterativeMLE(ParametricMargins(StudentT(loc=0.0), shared=True), StudentCopula())
    assert model.fit(data).params_["df"] == model.copula_.df
    assert model.params_["parametricmargins.df"] == model.margins_.params_["df"]


@may_hit_bounds
def test_connectedness_of_a_vine_fit_is_near_the_truth():
    pytest.importorskip("pyvinecopulib")
    design = make_vmem_series(2000, 3, random_state=0)
    vine, data = VineCopula(pairs=GaussianCopula()), pd.DataFrame(design.data, columns=list("abc"))
    fit = IterativeMLE(VMEM, vine, covariance=None, tol=0.1).fit(data)
    shocks = design.data - design.data / design.errors
    sigma, powers = shocks.T @ shocks, np.linalg.matrix_power
    responses = [np.eye(3)] + [powers(design.A + design.B, k) @ design.A for k in range(9)]
    shares = sum((psi @ sigma) ** 2 for psi in responses) / sigma.diagonal()
    for method in ("gaussian", "simulated"):
        result = connectedness(fit, method=method)
        assert result.columns == list("abc")
        assert_allclose(result.table, shares / shares.sum(axis=1, keepdims=True), atol=0.05)


@may_hit_bounds
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.AccuracyWarning")
def test_realised_variances_need_no_rescaling(read_data):
    variances = read_data("oxford_man_medrv_21.csv")[["S.P.500", "FTSE.100", "DAX"]]
    model = IterativeMLE(make_pipeline(VMEMFilter(), ParametricMargins(LogNormal())))
    with pytest.raises(ValueError, match="NaN in column"):
        model.fit(variances)
    variances = variances[(variances > 0).all(axis=1)]
    A = model.set_params(covariance=None).fit(variances).margins_[0].A_
    assert model.converged_
    assert_allclose(model.fit(variances * 1e4).margins_[0].A_, A, atol=1e-4)
