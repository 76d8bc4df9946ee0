import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from linearmodels.datasets import wage_panel
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import QMLE, CopulaModel, DantzigSieveMLE, SieveMLE
from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula.copulas import BernsteinCopula, FrankCopula, IndependenceCopula, PlackettCopula
from skcopula.datasets import make_short_panel
from skcopula.distributions import Exponential, Gamma, Normal, ScipyDistribution, StudentT
from skcopula.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.joint import Likelihood, fit_steps
from skcopula.margins import EmpiricalMargins, ParametricMargins
from skcopula.sieve._profile import Profile
from tests.checks import on_tiny_samples

EXPONENTIAL = ParametricMargins(Exponential())
both_sieves = pytest.mark.parametrize("sieve", [SieveMLE, DantzigSieveMLE])


def draw(copula, n=400, seed=0):
    return -0.5 * np.log1p(-copula.sample(n, random_state=seed))


@on_tiny_samples("The AIC chose the highest order")
@parametrize_with_checks(
    [SieveMLE(ParametricMargins(), max_order=2), DantzigSieveMLE(ParametricMargins(), order=2)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_claims_of_massachusetts(read_data):
    claims = read_data("mass_bodily_injury.csv").pivot(
        index="TOWNCODE", columns="YEAR", values="AC"
    )
    with pytest.warns(DataWarning, match="29 rows are too few .* 10 parameters and non-zero"):
        fit = SieveMLE(ParametricMargins(Gamma(), shared=True), order=8).fit(claims[[1995, 1997]])
    assert fit.params_ == pytest.approx({"shape": 15.75, "scale": 8.97}, abs=0.005)
    assert fit.loglik_ == pytest.approx(-272.816, abs=5e-4)


def test_order_one_is_the_fit_under_independence():
    X = draw(FrankCopula(5))
    fit, margins = (
        SieveMLE(EXPONENTIAL, order=1, covariance="sandwich").fit(X),
        sklearn.clone(EXPONENTIAL).fit(X),
    )
    assert fit.params_ == pytest.approx(margins.params_)
    assert fit.std_errors_ == pytest.approx(margins.std_errors_, rel=0.01)
    assert fit.loglik_ == pytest.approx(margins.loglik_)


def test_order_two_maximises_the_fgm_likelihood():
    X = draw(FrankCopula(-1))

    def loss(point):
        law = stats.expon(scale=point[:2])
        return -law.logpdf(X).sum() - np.log1p(point[2] * (1 - 2 * law.cdf(X)).prod(axis=1)).sum()

    best = optimize.minimize(loss, [0.5, 0.5, 0], bounds=[(0.1, 1)] * 2 + [(-1, 1)], tol=1e-12)
    fit = SieveMLE(EXPONENTIAL, order=2).fit(X)
    assert_allclose([*fit.params_.values(), 4 * fit.weights_[0, 0] - 1], best.x, atol=1e-4)
    assert fit.loglik_ == pytest.approx(-best.fun)
    assert fit.score(X) == pytest.approx(fit.loglik_ / len(X))
    assert fit.aic_ == pytest.approx(2 * best.fun + 2 * (2 + 4))


def test_profile_gradient_matches_differences():
    margins = fit_steps(ParametricMargins(Gamma()), Sample.of(read_table(draw(FrankCopula(-5)))))
    point = np.full(4, 0.05)
    profile = Profile(Likelihood(margins), point, 100, 1e-3)
    numerical = [
        (
            profile.at((5, 6), None, point + m, None).loglik
            - profile.at((5, 6), None, point - m, None).loglik
        )
        / 2e-4
        for m in 1e-4 * np.eye(4)
    ]
    assert_allclose(profile.at((5, 6), None, point, None).scores.sum(axis=0), numerical, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The sieve is too coarse")
def test_it_beats_independence_and_its_errors_match_its_spread():
    samples = draw(FrankCopula(-18), 100 * 300).reshape(100, 300, 2)
    fits = [SieveMLE(EXPONENTIAL, order=16).fit(X) for X in samples]
    errors = np.array([list(fit.params_.values()) for fit in fits]) - 0.5
    reported = np.array([list(fit.std_errors_.values()) for fit in fits])
    assert np.mean(errors**2) < 0.65 * np.mean((samples.mean(axis=1) - 0.5) ** 2)
    assert reported.mean() == pytest.approx(errors.std(), rel=0.2)
    assert np.mean(np.abs(errors) < 1.96 * reported) > 0.88


@both_sieves
def test_the_three_covariances_agree_when_the_sieve_is_right(sieve):
    X = draw(BernsteinCopula(0.5 * np.eye(3)[::-1] / 3 + 0.5 / 9), 2000)
    opg, sandwich, bootstrap = (
        sieve(EXPONENTIAL, order=3, covariance=kind, n_bootstrap=60, random_state=0).fit(X)
        for kind in ("opg", "sandwich", "bootstrap")
    )
    assert sandwich.std_errors_ == pytest.approx(opg.std_errors_, rel=0.1)
    assert bootstrap.std_errors_ == pytest.approx(opg.std_errors_, rel=0.3)


@pytest.mark.filterwarnings("ignore:The sieve is too coarse")
def test_a_coarse_sieve_warns_where_its_intervals_fail():
    shared = ParametricMargins(Exponential(), shared=True)

    def shares_warned_and_covered(copula):
        samples = draw(copula, 20 * 1000).reshape(20, 1000, 2)
        fits = [SieveMLE(shared, order=16).fit(X) for X in samples]
        warned = [any("too coarse" in note for note in fit.warnings_) for fit in fits]
        covered = [abs(f.params_["scale"] - 0.5) < 1.96 * f.std_errors_["scale"] for f in fits]
        return np.mean(warned), np.mean(covered)

    warned, covered = shares_warned_and_covered(PlackettCopula(0.002))  # Liu's Table 3.5.
    assert warned > 0.5 > covered
    warned, covered = shares_warned_and_covered(FrankCopula(-10))
    assert warned <= 0.1
    assert covered >= 0.8


@both_sieves
def test_no_covariance_leaves_the_estimates_as_they_are(sieve):
    X = draw(FrankCopula(-5))
    bare = sieve(EXPONENTIAL, order=8, covariance=None).fit(X)
    assert bare.params_ == sieve(EXPONENTIAL, order=8).fit(X).params_
    assert np.isnan(list(bare.std_errors_.values())).all()
    assert "not computed" in str(bare.summary())


def test_dropping_weights_never_narrows_the_intervals():
    X = draw(FrankCopula(-9))
    plain = SieveMLE(EXPONENTIAL, order=11).fit(X)
    sparse = DantzigSieveMLE(EXPONENTIAL, order=11, tolerance=0.05).fit(X)
    for name, error in plain.std_errors_.items():
        shift = sparse.params_[name] - plain.params_[name]
        assert sparse.std_errors_[name] == pytest.approx(np.hypot(error, shift))
        assert sparse.std_errors_[name] > error


@pytest.mark.parametrize("kind", ["sandwich", "opg", "bootstrap"])
def test_an_estimate_on_a_bound_has_no_error(kind):
    X = FrankCopula(3).sample(200, random_state=0)  # Tails lighter than any t law's.
    margins = ParametricMargins(StudentT(), shared=True)
    with pytest.warns(BoundaryWarning, match="df"):
        fit = SieveMLE(margins, order=2, covariance=kind, n_bootstrap=5, random_state=0).fit(X)
    assert [name for name, error in fit.std_errors_.items() if np.isnan(error)] == ["df"]


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.ConvergenceWarning")
def test_a_kink_in_the_margins_leaves_no_errors():
    X = stats.laplace.ppf(FrankCopula(3).sample(201, random_state=0))
    with pytest.warns(IdentificationWarning, match="not smooth"):
        fit = SieveMLE(ParametricMargins(ScipyDistribution(stats.laplace)), order=2).fit(X)
    assert np.isnan(fit.covariance_).all()


def test_the_path_converges_where_a_fixed_penalty_on_the_margins_stalls():
    fit = DantzigSieveMLE(EXPONENTIAL, order=32).fit(make_short_panel(random_state=10_000))
    assert fit.converged_
    assert_allclose(fit.path_["weights"].sum(axis=1), 1 / 32, atol=1e-8)


def test_bootstrap_does_not_depend_on_n_jobs():
    estimator = SieveMLE(
        EXPONENTIAL, order=4, covariance="bootstrap", n_bootstrap=6, random_state=0
    )
    one, two = (
        estimator.set_params(n_jobs=n).fit(draw(FrankCopula(4))).covariance_ for n in (1, 2)
    )
    assert_array_equal(one, two)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_order_follows_the_dependence(criterion):
    independent = SieveMLE(EXPONENTIAL, order=criterion).fit(draw(IndependenceCopula()))
    strong = SieveMLE(EXPONENTIAL, order=criterion).fit(draw(FrankCopula(-12)))
    assert independent.order_ == (1, 1)
    assert strong.order_[0] >= 8
    assert strong.order_criteria_[strong.order_[0]] == getattr(strong, f"{criterion}_")
    assert min(strong.order_criteria_.values()) == getattr(strong, f"{criterion}_")
    with pytest.warns(BoundaryWarning, match="Raise max_order"):
        assert SieveMLE(EXPONENTIAL, order=criterion, max_order=5).fit(
            draw(FrankCopula(-12))
        ).order_ == (5, 5)


def test_selector_finds_a_sparse_truth_and_the_refit_undoes_its_shrinkage():
    truth = np.array([[0, 0, 0.5, 0.5], [0, 0, 0.5, 0.5], [0, 1, 0, 0], [1, 0, 0, 0]]) / 4
    U = BernsteinCopula(truth).sample(20_000, random_state=0)
    fit = DantzigSieveMLE(order=4, tolerance="bic").fit(U)
    assert_array_equal(fit.support_, truth > 0)
    assert_allclose(fit.weights_, truth, atol=0.015)
    assert fit.bic_ == fit.path_["bic"].min()
    assert fit.path_["n_weights"][0] > 6 >= fit.path_["n_weights"][-1]
    refitted, shrunk = (
        DantzigSieveMLE(order=4, tolerance=fit.tolerance_, refit=refit).fit(U)
        for refit in (True, False)
    )
    assert_allclose(refitted.weights_, fit.weights_, atol=1e-5)
    assert refitted.loglik_ > shrunk.loglik_


def test_zero_tolerance_is_the_plain_sieve():
    X = draw(FrankCopula(5))
    plain = SieveMLE(EXPONENTIAL, order=6).fit(X)
    fit = DantzigSieveMLE(EXPONENTIAL, order=6, tolerance=0, tolerances=[1e-3, 0.1]).fit(X)
    assert (fit.params_, fit.std_errors_) == (plain.params_, plain.std_errors_)
    assert_array_equal(fit.path_["tolerance"], [0, 1e-3, 0.1])
    assert fit.path_["weights"].shape == (3, 6, 6)
    assert 6 <= fit.path_["n_weights"][-1] < plain.support_.sum()


@both_sieves
def test_without_margins_it_is_a_copula_estimator(sieve):
    U = FrankCopula(6, dim=3).sample(600, random_state=0)
    fit = sieve(order=(3, 4, 5)).fit(U)
    assert (fit.params_, fit.weights_.shape) == ({}, (3, 4, 5))
    assert_allclose(fit.score_samples(U), fit.copula_.logpdf(U))
    assert np.isfinite(fit.score([[0, 1, 0]]))
    assert (fit.predict_quantile(U, 0.3) >= U).mean() == pytest.approx(0.3, abs=0.08)
    assert "of 60 are not zero" in str(fit.summary())
    assert b"sieve._" not in pickle.dumps(fit)
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        fit.score(2 * U)
    model = CopulaModel(EmpiricalMargins(), sieve(order=3)).fit(stats.norm.ppf(U))
    assert model.value_at_risk(n_paths=2000) > 1


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_scale_of_the_data_changes_only_the_units(scale):
    X = draw(FrankCopula(-8))
    plain, scaled = (DantzigSieveMLE(EXPONENTIAL, order=6).fit(k * X) for k in (1, scale))
    assert_allclose(scaled.weights_, plain.weights_, atol=1e-6)
    assert_allclose(
        list(scaled.params_.values()), scale * np.array(list(plain.params_.values())), 1e-6
    )
    assert_allclose(scaled.covariance_, scale**2 * plain.covariance_, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:The sieve is too coarse")
def test_a_search_over_order_and_tolerance_with_covariates():
    age = pd.Series(np.random.default_rng(0).normal(size=600), name="age")
    X = pd.DataFrame(stats.norm.ppf(FrankCopula(-9).sample(600, 0)), columns=["a", "b"]).add(
        2 * age, axis=0
    )
    margins = ParametricMargins(Normal(), shared=True)
    search = GridSearchCV(DantzigSieveMLE(margins), {"order": [1, 8], "tolerance": [0, 1e-3]}, cv=2)
    with sklearn.config_context(enable_metadata_routing=True):
        fit = search.fit(X, exog=age).best_estimator_
    assert fit.order_ == (8, 8)
    assert abs(fit.params_["age.loc"] - 2) < 4 * fit.std_errors_["age.loc"] < 0.1


def test_a_covariate_far_from_zero_changes_only_the_intercept():
    year = np.random.default_rng(0).normal(size=(400, 1))
    X = stats.norm.ppf(FrankCopula(-9).sample(400, random_state=0)) + year
    estimator = SieveMLE(ParametricMargins(Normal(), shared=True), order=8)
    near, far = (sklearn.clone(estimator).fit(X, exog=year + shift) for shift in (0, 2000))
    assert abs(far.params_["x0.loc"] - near.params_["x0.loc"]) < 0.01 * near.std_errors_["x0.loc"]
    assert far.std_errors_["x0.loc"] == pytest.approx(near.std_errors_["x0.loc"], rel=0.01)


def test_running_out_of_steps_is_reported():
    estimator = SieveMLE(EXPONENTIAL, order=6, max_iter=1, init={"scale[x0]": 5})
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not estimator.fit(draw(FrankCopula(5))).converged_


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": 50}, "97,656,250,000,000,000 weights"),
        ({"order": (2, 3)}, "2 entries"),
        ({"order": 0}, "order must be"),
        ({"order": "cv"}, "'aic', 'bic'"),
        ({"tolerance": -1}, "tolerance"),
        ({"tolerances": [np.nan]}, "tolerances"),
        ({"covariance": "hessian"}, "'opg'"),
        ({"init": {"theta": 1}}, "Unknown parameter 'theta'"),
        ({"margins": None}, "EmpiricalMargins first"),
        ({"margins": EmpiricalMargins()}, "ParametricMargins"),
    ],
)
def test_invalid_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        DantzigSieveMLE(**{"margins": EXPONENTIAL, **arguments}).fit(draw(FrankCopula(2, dim=10)))


def wages(first_year):
    """Return three years of log wages, and seven covariates for each."""
    panel = wage_panel.load().query(f"{first_year} <= year <= {first_year + 2}")
    covariates = panel[["educ", "exper", "expersq", "black", "hisp", "married", "union"]]
    return panel["lwage"].to_numpy().reshape(-1, 3), covariates.to_numpy(float).reshape(-1, 3, 7)


@pytest.mark.parametrize(("sieve", "first_year"), [(SieveMLE, 1985), (DantzigSieveMLE, 1980)])
def test_the_default_order_is_one_that_the_rows_can_bear(sieve, first_year):
    (X, Z), margins = wages(first_year), ParametricMargins(shared=True)
    fit = sieve(margins).fit(X, exog=Z)
    assert 5 * (fit.support_.sum() + len(fit.params_)) <= len(X)
    assert "the highest that the rows can bear" in str(fit.summary())
    # Both are consistent, and the sieve gains little on these data.
    plain = QMLE(margins).fit(X, exog=Z).std_errors_
    assert_allclose(np.log([fit.std_errors_[name] / plain[name] for name in plain]), 0, atol=0.7)


def test_the_sandwich_does_not_depend_on_how_collinear_the_covariates_are():
    X, Z = wages(1985)
    flat = Z.reshape(-1, 7)
    mixing = np.linalg.inv(np.linalg.cholesky(np.cov(flat.T))).T
    raw, orthogonal = (
        SieveMLE(ParametricMargins(shared=True), order=6).fit(X, exog=exog)
        for exog in (Z, (Z - flat.mean(axis=0)) @ mixing)
    )
    expected = mixing @ orthogonal.covariance_[2:, 2:] @ mixing.T
    assert_allclose(np.diag(raw.covariance_)[2:] ** 0.5, np.diag(expected) ** 0.5, rtol=0.1)
