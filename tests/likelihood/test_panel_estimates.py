"""QMLE, ImprovedQMLE and FullMLE against published figures, closed forms and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline

from skcopula import QMLE, CopulaModel, FullMLE, ImprovedQMLE
from skcopula.copulas import ClaytonCopula, FrankCopula, GaussianCopula, StudentCopula
from skcopula.datasets import make_copula_returns
from skcopula.distributions import Exponential, Gamma, Normal
from skcopula.margins import ARFilter, GARCHFilter, ParametricMargins

UNEQUAL = np.array([[1, 0.9, 0.3], [0.9, 1, 0], [0.3, 0, 1]])
ONE_MEAN = ParametricMargins(Normal(scale=1.0), shared=True)
ONE_SCALE = ParametricMargins(Exponential(), shared=True)


def values(model):
    return np.array(list(model.params_.values()))


def errors(model):
    return np.array(list(model.std_errors_.values()))


def normal_panel(n_rows, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.full(3, 5.0), UNEQUAL, n_rows)


def exponential_panel(n_rows, seed=0):
    return Exponential(0.5).ppf(GaussianCopula(UNEQUAL).sample(n_rows, seed))


@pytest.fixture(scope="module")
def claims(read_data):
    table = read_data("mass_bodily_injury.csv").pivot(index="TOWNCODE", columns="YEAR", values="AC")
    return table[[1995, 1997]]


def test_liu_table_2_1_qmle(claims):
    model = QMLE(ParametricMargins(Gamma(), shared=True)).fit(claims)
    assert_allclose([*values(model), model.loglik_], [14.7561, 9.7020, -290.8190], 0, 1e-4)
    assert_allclose(errors(model), [4.4702, 2.9080], 0, 1e-4)


def test_liu_table_2_1_t_copula(claims):
    model = FullMLE(ParametricMargins(Gamma(), shared=True), StudentCopula()).fit(claims)
    assert_allclose([*values(model)[:2], model.loglik_], [15.0103, 9.6806, -266.3389], 0, 1e-4)
    assert_allclose(errors(model)[:2], [4.3306, 2.8499], 0, 1e-4)


def test_qmle_of_a_common_mean_has_the_error_of_the_row_means():
    X = normal_panel(300)
    model = QMLE(ONE_MEAN).fit(X)
    assert_allclose(values(model), X.mean())
    assert_allclose(errors(model), X.mean(axis=1).std() / np.sqrt(300), 1e-6)
    assert_allclose(model.loglik_, stats.norm(X.mean()).logpdf(X).sum())
    assert_allclose([model.aic_, model.bic_], np.array([2, np.log(300)]) - 2 * model.loglik_)


@pytest.mark.parametrize("weighting", ["two_step", "iterated"])
def test_iqmle_of_a_common_mean_is_feasible_gls(weighting):
    X = normal_panel(300)
    model = ImprovedQMLE(ONE_MEAN, weighting=weighting, tol=1e-6).fit(X)

    def precision(mean):
        return np.linalg.inv((X - mean).T @ (X - mean))

    mean = X.mean()
    for _ in range(1 if weighting == "two_step" else 50):
        weights = precision(mean)
        mean = weights.sum(axis=0) @ X.mean(axis=0) / weights.sum()
    total = (X - mean).sum(axis=0)
    assert_allclose(values(model), mean, 1e-9)
    assert_allclose(errors(model), precision(mean).sum() ** -0.5 / 300, 1e-6)
    assert_allclose(model.j_test_.statistic, total @ weights @ total, 1e-6)
    assert_allclose(model.j_test_.pvalue, stats.chi2(2).sf(total @ weights @ total), 1e-6)


@pytest.mark.parametrize("weighting", ["two_step", "iterated"])
def test_iqmle_equals_qmle_with_distinct_parameters(weighting):
    X, margins = exponential_panel(200), ParametricMargins(Gamma())
    plain, improved = QMLE(margins).fit(X), ImprovedQMLE(margins, weighting=weighting).fit(X)
    assert improved.params_ == plain.params_
    assert_allclose(improved.covariance_, plain.covariance_)
    assert (improved.j_test_, improved.n_moments_, improved.dropped_moments_) == (None, 6, [])


def test_iqmle_drops_the_scores_of_a_trend_that_repeat_those_of_the_intercept():
    X = normal_panel(300)
    trend = np.broadcast_to(np.arange(3.0)[:, None], (300, 3, 1))
    model = ImprovedQMLE(ONE_MEAN, weighting="iterated", tol=1e-6).fit(X, exog=trend)
    assert model.dropped_moments_ == [("x0.loc", column) for column in ("x0", "x1", "x2")]
    assert (model.n_moments_, model.j_test_.df) == (3, 1)
    assert "x0.loc in x2" in str(model.summary())
    design = np.vander(np.arange(3.0), 2, increasing=True)
    weighted = design.T @ np.linalg.inv(np.cov(X.T))
    gls = np.linalg.solve(weighted @ design, weighted @ X.mean(axis=0))
    assert_allclose(values(model), gls, atol=1e-7)


def test_iqmle_beats_qmle_covers_and_its_j_test_has_the_right_size():
    panels = [exponential_panel(1000, seed) for seed in range(200)]
    fits = [ImprovedQMLE(ONE_SCALE).fit(X) for X in panels]
    misses = np.ravel([values(fit) - 0.5 for fit in fits])
    plain = np.array([X.mean() - 0.5 for X in panels])
    assert np.mean(misses**2) < 0.9 * np.mean(plain**2)
    assert 0.91 <= np.mean(np.abs(misses) < 1.96 * np.ravel([errors(fit) for fit in fits])) <= 0.99
    assert 0.01 <= np.mean([fit.j_test_.pvalue < 0.05 for fit in fits]) <= 0.09


def test_j_test_rejects_a_parameter_that_is_not_common():
    panels = [exponential_panel(500, seed) * [1, 1.15, 1] for seed in range(20)]
    assert np.mean([ImprovedQMLE(ONE_SCALE).fit(X).j_test_.pvalue < 0.05 for X in panels]) >= 0.9


def test_full_mle_of_the_multivariate_normal():
    X = normal_panel(400)[:, :2] * [1, 30]
    model, spread, corr = (
        FullMLE(covariance="hessian").fit(X),
        X.std(axis=0),
        np.corrcoef(X.T)[0, 1],
    )
    assert_allclose(values(model), [*np.column_stack([X.mean(axis=0), spread]).flat, corr], 1e-6)
    expected = np.append(np.outer(spread, [1, 0.5**0.5]), 1 - corr**2) / 20
    assert_allclose(errors(model), expected, 1e-3)
    law = stats.multivariate_normal(X.mean(axis=0), np.cov(X.T, bias=True))
    assert_allclose([model.loglik_, 400 * model.score(X)], law.logpdf(X).sum())


def test_full_mle_with_a_known_correlation_is_gls():
    X, weights = normal_panel(200), np.linalg.inv(UNEQUAL).sum(axis=0)
    model = FullMLE(ONE_MEAN, GaussianCopula(UNEQUAL)).fit(X)
    combined = X @ weights / weights.sum()
    assert_allclose(values(model), combined.mean(), 1e-8)
    assert_allclose(errors(model), combined.std() / np.sqrt(200), 1e-4)


def test_full_mle_with_a_covariate_matches_a_plain_search():
    age = np.random.default_rng(1).normal(size=300)
    X = Exponential(2.0).ppf(ClaytonCopula(2.0).sample(300, 0)) * np.exp(0.3 * age)[:, None]

    def loss(point):
        law, theta = stats.expon(scale=point[0] * np.exp(point[1] * age)[:, None]), point[2]
        U = law.cdf(X)
        joint = (2 + 1 / theta) * np.log((U**-theta).sum(axis=1) - 1)
        copula = np.log1p(theta) - (1 + theta) * np.log(U).sum(axis=1) - joint
        return -law.logpdf(X).sum() - copula.sum()

    plain = optimize.minimize(loss, [2, 0.3, 2], method="Nelder-Mead", options={"xatol": 1e-7})
    model = FullMLE(ONE_SCALE, ClaytonCopula()).fit(X, exog=age)
    assert_allclose([*values(model), -model.loglik_], [*plain.x, plain.fun], 1e-5)


def test_intervals_of_qmle_and_full_mle_cover():
    hits = []
    for seed in range(100):
        X = Exponential(0.5).ppf(FrankCopula(8.0).sample(300, seed))
        plain, full = QMLE(ONE_SCALE).fit(X), FullMLE(ONE_SCALE, FrankCopula()).fit(X)
        misses = np.append(values(plain), values(full)) - [0.5, 0.5, 8]
        hits.append(np.abs(misses) < 1.96 * np.append(errors(plain), errors(full)))
    assert (np.mean(hits, axis=0) >= 0.89).all()
    assert np.mean(hits) <= 0.99


@pytest.mark.parametrize("estimator", [QMLE, ImprovedQMLE, FullMLE])
def test_a_covariate_far_from_zero_changes_only_the_intercept(estimator):
    age = np.random.default_rng(1).normal(size=300)
    X, model = normal_panel(300) + age[:, None], estimator(ParametricMargins(shared=True))
    near, far = (
        [model.fit(X, exog=age + shift).params_["x0.loc"], model.std_errors_["x0.loc"]]
        for shift in (0, 2000)
    )
    assert_allclose(far, near, 1e-3)


def test_full_mle_improves_on_two_stages_with_dynamic_margins():
    X = make_copula_returns(600, 2, copula=GaussianCopula(0.7), random_state=0)
    margins = make_pipeline(GARCHFilter(0), ParametricMargins())
    model = FullMLE(margins).fit(X)
    two_stage = CopulaModel(make_pipeline(GARCHFilter(0), ParametricMargins(Normal(0, 1)))).fit(X)
    assert list(model.params_) == list(two_stage.params_)
    assert model.score(X) > two_stage.score(X)
    assert_allclose(model.loglik_, 600 * model.score(X))
    assert abs(model.params_["corr"] - 0.7) < 3 * model.std_errors_["corr"]
    assert model.value_at_risk(n_paths=2000) > 0


def test_a_filter_that_does_not_rescale_leaves_the_scale_to_the_law():
    X = normal_panel(200) * 7
    model = QMLE(make_pipeline(ARFilter(), ParametricMargins())).fit(X)
    lagged = np.append(X[:, 0].mean(), X[:-1, 0])
    line = np.polyfit(lagged, X[:, 0], 1)
    expected = [*line, np.std(X[:, 0] - np.polyval(line, lagged))]
    assert_allclose(
        [model.params_[f"{n}[x0]"] for n in ("ar1", "intercept", "scale")], expected, 1e-4
    )
    assert "loc[x0]" not in model.params_
