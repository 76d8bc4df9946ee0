"""The classes in doc/extending.rst work wherever a built-in part does.

Each has a built-in twin or a plain formula, which gives the expected numbers.
"""

import ast
import textwrap
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import SMM, CopulaModel, FullMLE, IterativeMLE, PseudoMLE
from skcopula.copulas import ClaytonCopula, FGMCopula, GaussianCopula, VineCopula
from skcopula.datasets import make_panel_regression
from skcopula.diagnostics import goodness_of_fit_test
from skcopula.distributions import Normal, Weibull
from skcopula.exceptions import AccuracyWarning
from skcopula.margins import EmpiricalMargins, GARCHFilter, Margin, ParametricMargins
from tests.toolkit.test_docs import BLOCK, ROOT


def classes_in_the_manual():
    names = {"__name__": __name__}
    for _, code in BLOCK.findall((ROOT / "doc" / "extending.rst").read_text("utf-8")):
        tree = ast.parse(textwrap.dedent(code))
        kinds = (ast.Import, ast.ImportFrom, ast.ClassDef)
        tree.body = [node for node in tree.body if isinstance(node, kinds)]
        exec(compile(tree, "extending.rst", "exec"), names)
    return SimpleNamespace(**names)


manual = classes_in_the_manual()


class DuckFarlie:
    """The same family without a base class, as release 0.1.0 documented it."""

    n_uniforms = 2
    __init__ = manual.Farlie.__init__
    free_parameters = manual.Farlie.free_parameters
    logpdf = manual.Farlie.logpdf
    from_uniforms = manual.Farlie.from_uniforms

    def with_parameters(self, values):
        return DuckFarlie(values.get("theta", self.theta))


def ewma_returns(U, decay=0.9):
    variance, rows = np.ones(U.shape[1]), []
    for shocks in stats.norm.ppf(U):
        rows.append(shocks * np.sqrt(variance))
        variance = decay * variance + (1 - decay) * rows[-1] ** 2
    return pd.DataFrame(rows, pd.date_range("2020-01-01", periods=len(U)), ["a", "b"])


def ewma_variances(X, decay, first):
    variances = [first]
    for row in np.asarray(X):
        variances.append(decay * variances[-1] + (1 - decay) * row**2)
    return np.array(variances)


U = FGMCopula(0.5).sample(500, random_state=0)
CLAIMS = Weibull(2, 3).ppf(U)
RETURNS = ewma_returns(U)
TRAINING = RETURNS[:400]
FAMILIES = pytest.mark.parametrize("family", [manual.Farlie, DuckFarlie])
JOINT = {
    "CopulaModel": lambda margins, copula: CopulaModel(margins, PseudoMLE(copula)),
    "FullMLE": FullMLE,
    "IterativeMLE": lambda margins, copula: IterativeMLE(margins, copula, tol=1e-8),
}
MARGINAL = {
    "QMLE": lambda margins, copula: skcopula.QMLE(margins),
    "ImprovedQMLE": lambda margins, copula: skcopula.ImprovedQMLE(margins),
    "SieveMLE": lambda margins, copula: skcopula.SieveMLE(margins, order=2),
    "Dantzig": lambda margins, copula: skcopula.DantzigSieveMLE(margins, order=2, tolerance=1e-3),
}
EVERY = JOINT | MARGINAL


def estimates(fit):
    return np.array([list(fit.params_.values()), list(fit.std_errors_.values())])


def risk(fit, X=None):
    return fit.value_at_risk(level=0.05, X=X, n_paths=4000)


@FAMILIES
@pytest.mark.parametrize(
    "make",
    # SMM's objective moves in steps, so both searches must begin at the same point.
    [PseudoMLE, lambda copula: SMM(copula, n_bootstrap=50, init={"theta": 0.5}, random_state=0)],
    ids=["PseudoMLE", "SMM"],
)
def test_a_family_on_ranks(family, make):
    own, twin = (make(copula()).fit(U) for copula in (family, FGMCopula))
    assert_allclose(estimates(own), estimates(twin), rtol=1e-4)
    assert_allclose(own.predict(U[:5]), twin.predict(U[:5]), atol=1e-3)
    assert_allclose(own.sample(5, 0), twin.sample(5, 0), atol=1e-4)


@FAMILIES
@pytest.mark.parametrize("name", JOINT)
def test_a_family_in_a_joint_model(family, name):
    margins = ParametricMargins(Weibull())
    own, twin = (JOINT[name](margins, copula()).fit(CLAIMS) for copula in (family, FGMCopula))
    assert_allclose(estimates(own), estimates(twin), rtol=1e-3)
    assert risk(own) == pytest.approx(risk(twin), rel=1e-4)


@FAMILIES
def test_a_family_in_a_vine(family):
    V = VineCopula("D", FGMCopula(0.5), dim=3).sample(300, random_state=0)
    own, twin = (PseudoMLE(VineCopula("D", copula())).fit(V) for copula in (family, FGMCopula))
    assert list(own.params_) == list(twin.params_)
    assert_allclose(estimates(own), estimates(twin), atol=1e-3)
    assert_allclose(own.sample(5, 0), twin.sample(5, 0), atol=1e-3)


@FAMILIES
def test_a_family_in_the_tests(family):
    X, y = make_panel_regression(4, 60, random_state=0)
    options = {"entity": 0, "time": 1, "independence": {"theta": 0}, "n_resamples": 19}
    own, twin = (
        skcopula.WaldIndependenceTest(copula(), random_state=0, **options).fit(X, y)
        for copula in (family, FGMCopula)
    )
    assert own.statistic_ == pytest.approx(twin.statistic_, rel=1e-3)
    own, twin = (
        goodness_of_fit_test(
            PseudoMLE(copula()).fit(U), U, n_bootstrap=19, n_simulations=10, random_state=0
        )
        for copula in (family, FGMCopula)
    )
    assert own.statistic == pytest.approx(twin.statistic, rel=1e-3)


@pytest.mark.parametrize("name", EVERY)
def test_a_distribution(name):
    own, twin = (
        EVERY[name](ParametricMargins(distribution, shared=True), FGMCopula()).fit(CLAIMS)
        for distribution in (manual.Rayleigh(), Weibull(shape=2))
    )
    # The scale of our Weibull distribution is its mean.
    ratios = [np.sqrt(np.pi / 2) if name == "scale" else 1 for name in own.params_]
    assert_allclose(estimates(own) * ratios, estimates(twin), rtol=2e-3)
    assert risk(own) == pytest.approx(risk(twin), rel=1e-4)


@pytest.mark.parametrize("name", EVERY)
def test_a_filter_follows_the_rows_seen(name):
    margins = make_pipeline(manual.EWMA(), ParametricMargins(Normal(0, 1)))
    fit = EVERY[name](margins, manual.Farlie()).fit(TRAINING)
    decay = fit.params_["decay"]
    assert abs(decay - 0.9) < 3 * fit.std_errors_["decay"] < 0.1
    spreads = np.sqrt(ewma_variances(RETURNS, decay, np.mean(TRAINING.to_numpy() ** 2, axis=0)))
    for n_rows in (400, 401, 500):
        quantiles = fit.forecast(X=RETURNS[400:n_rows], quantile=0.05, n_paths=1000)[0]
        assert_allclose(quantiles, stats.norm.ppf(0.05) * spreads[n_rows], rtol=1e-3)
        loss = fit.value_at_risk({"a": 1}, X=RETURNS[400:n_rows], n_paths=4000)
        # The simulation's standard error is 2%.
        assert loss == pytest.approx(stats.norm.isf(0.05) * spreads[n_rows, 0], rel=0.07)


@pytest.mark.parametrize("name", ["FullMLE", "IterativeMLE"])
def test_a_filter_and_a_family_reach_the_plain_maximum(name):
    X = TRAINING.to_numpy()

    def loss(values):
        spreads = np.sqrt(ewma_variances(X, values[0], np.mean(X**2, axis=0))[:-1])
        copula = np.log1p(values[1] * np.prod(1 - 2 * stats.norm.cdf(X / spreads), axis=1))
        return -stats.norm.logpdf(X, 0, spreads).sum() - copula.sum()

    plain = optimize.minimize(loss, [0.9, 0.5], method="Nelder-Mead", options={"xatol": 1e-6})
    margins = make_pipeline(manual.EWMA(), ParametricMargins(Normal(0, 1)))
    fit = JOINT[name](margins, manual.Farlie()).fit(TRAINING)
    assert_allclose(list(fit.params_.values()), plain.x, rtol=1e-3)
    assert fit.loglik_ == pytest.approx(-plain.fun, abs=1e-5)


def test_a_filter_predicts_each_row_from_the_observed_past():
    margins = make_pipeline(manual.EWMA(), ParametricMargins(Normal(0, 1)))
    fit = CopulaModel(margins, PseudoMLE(GaussianCopula())).fit(TRAINING)
    decay, corr = fit.params_.values()
    X = TRAINING.to_numpy()
    spreads = np.sqrt(ewma_variances(X, decay, np.mean(X**2, axis=0))[:-1])
    assert_allclose(fit.predict(TRAINING), corr * (X / spreads)[:, ::-1] * spreads, atol=1e-8)


def test_a_filter_before_ranks_and_smm():
    estimator = SMM(manual.Farlie(), n_bootstrap=50, random_state=0)
    pipeline = make_pipeline(manual.EWMA(), EmpiricalMargins(), estimator).fit(TRAINING)
    model = CopulaModel(pipeline[:-1], estimator).fit(TRAINING)
    assert model.params_["theta"] == pipeline[-1].params_["theta"]
    assert risk(model, 10 * RETURNS[400:]) > 5 * risk(model, RETURNS[400:])


def test_a_filter_that_cannot_advance_warns():
    class Forgetful(manual.EWMA):
        advance = Margin.advance

    fit = CopulaModel(make_pipeline(Forgetful(), EmpiricalMargins()), PseudoMLE()).fit(TRAINING)
    for use in (risk, lambda model: model.predict(TRAINING)):
        with pytest.warns(AccuracyWarning, match="Forgetful looks back .* no method advance"):
            use(fit)


def test_a_margin_without_a_state_needs_no_advance():
    margins = make_pipeline(manual.Log(), ParametricMargins(Normal()))
    fit = CopulaModel(margins, PseudoMLE()).fit(CLAIMS)
    assert risk(fit, CLAIMS[:9]) == risk(fit)


def test_a_subclass_that_replaces_a_formula_is_believed():
    class Survival(ClaytonCopula):
        def logpdf(self, U):
            return super().logpdf(1 - U)

    class Logistic(Normal):
        def logpdf(self, x):
            return stats.logistic.logpdf(x, self.loc, self.scale)

        def cdf(self, x):
            return stats.logistic.cdf(x, self.loc, self.scale)

    own, twin = (PseudoMLE(copula).fit(U) for copula in (Survival(), ClaytonCopula(rotation=180)))
    assert_allclose(estimates(own), estimates(twin), rtol=1e-4)
    fit = skcopula.QMLE(ParametricMargins(Logistic(), shared=True)).fit(RETURNS)
    expected = stats.logistic.fit(RETURNS.to_numpy().ravel())
    assert_allclose(list(fit.params_.values()), expected, atol=1e-5)


def test_a_subclass_that_replaces_nothing_keeps_every_shortcut():
    for parent in (GARCHFilter, ParametricMargins, ClaytonCopula, VineCopula, Normal):
        child = type("Child", (parent,), {})
        for name in parent._shortcuts:
            assert getattr(child, name) is getattr(parent, name)


class Started(manual.EWMA):
    def __init__(self, start="presample"):
        self.start = start


def test_a_filter_continues_into_later_rows_on_request():
    fresh, later, other = (
        CopulaModel(make_pipeline(Started(start), EmpiricalMargins())).fit(TRAINING)
        for start in ("presample", "continue", 4.0)
    )
    assert_allclose(later.score_samples(RETURNS[400:]), fresh.score_samples(RETURNS)[400:])
    assert_allclose(later.predict(RETURNS[400:]), fresh.predict(RETURNS)[400:])
    assert [step.start for step in other._end_steps[:1]] == [4.0]


def test_draws_of_the_wrong_dimension_are_refused():
    class Pairs(DuckFarlie):
        def free_parameters(self):
            return [], [], []

        def with_parameters(self, values):
            return self

    fit = PseudoMLE(Pairs(0.5)).fit(np.column_stack([U, U[::-1, 0]]))
    with pytest.raises(ValueError, match="draws 2 variables, but the data have 3"):
        fit.sample(2)
