import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import SCAD, IterativeGLS
from skcopula.exceptions import ConvergenceWarning
from tests.checks import on_tiny_samples

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

A = np.array([[0.5, 0.3, 0], [0, 0.4, -0.3], [0.3, 0, 0.2]])
CORRELATION = 0.8 + 0.2 * np.eye(3)
RHO = np.array([-0.5, -0.4, -0.6])
ORDER_MATTERS = dict.fromkeys(
    ["check_methods_sample_order_invariance", "check_methods_subset_invariance"],
    "a row's law depends on the rows before it",
)
every_structure = pytest.mark.parametrize("errors", ["iid", "autocorrelated", "heteroskedastic"])


def draw(errors="iid", n=600, samples=1):
    """Return samples by rows by columns."""
    shocks = np.random.default_rng(0).multivariate_normal(
        np.zeros(3), CORRELATION, (n + 50, samples)
    )
    X, error, variance = np.zeros(shocks.shape), np.zeros((samples, 3)), 1.0
    for t in range(1, len(X)):
        if errors == "heteroskedastic":
            variance = 0.05 + 0.25 * error**2 + 0.7 * variance
        error = RHO * error * (errors == "autocorrelated") + np.sqrt(variance) * shocks[t]
        X[t] = 1 + X[t - 1] @ A.T + error
    return X[50:].swapaxes(0, 1)


@on_tiny_samples("X looks non-stationary")
@parametrize_with_checks(
    [IterativeGLS(penalty=SCAD(0.1))], expected_failed_checks=lambda estimator: ORDER_MATTERS
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_without_a_penalty_it_is_least_squares():
    (X,) = draw()
    Z = np.column_stack([np.ones(598), X[1:-1], X[:-2]])
    coefficients = np.linalg.lstsq(Z, X[2:])[0]
    covariance = np.cov((X[2:] - Z @ coefficients).T, bias=True)
    fit = IterativeGLS(2, covariance="hessian").fit(X)
    assert_allclose(list(fit.params_.values()), coefficients.T.ravel())
    assert_allclose(fit.covariance_, np.kron(covariance, np.linalg.inv(Z.T @ Z)), rtol=1e-6)
    assert_allclose(fit.error_covariance_, covariance)
    assert_allclose(fit.forecast()[0], np.r_[1, X[-1], X[-2]] @ coefficients, atol=1e-6)


@pytest.mark.parametrize("errors", ["iid", "autocorrelated"])
def test_the_limit_is_the_restricted_maximum_likelihood(errors):
    (X,) = draw(errors, 2000)
    fit = IterativeGLS(errors=errors, penalty=SCAD()).fit(X)
    assert_array_equal(fit.A_[0] != 0, A != 0)

    def innovations(point):
        matrix = np.zeros((3, 3))
        matrix[A != 0] = point[3:9]
        e = X[1:] - point[:3] - X[:-1] @ matrix.T
        return e if errors == "iid" else e[1:] - point[9:] * e[:-1]

    def loss(point):
        return np.linalg.slogdet(innovations(point).T @ innovations(point))[1]

    best = optimize.minimize(loss, np.r_[1, 1, 1, A[A != 0], RHO], tol=1e-9).x
    assert_allclose(fit.A_[0][A != 0], best[3:9], atol=1e-4)
    law = stats.multivariate_normal(cov=fit.error_covariance_)
    assert fit.loglik_ == pytest.approx(law.logpdf(innovations(best)).sum())


@pytest.mark.parametrize(("errors", "held"), [("iid", 1), ("autocorrelated", 2)])
def test_loglik_is_the_sum_of_the_scores(errors, held):
    (X,) = draw(errors)
    fit = IterativeGLS(errors=errors, penalty=SCAD()).fit(X)
    assert fit.score_samples(X)[held:].sum() == pytest.approx(fit.loglik_, abs=1e-6)


def test_heteroskedastic_scores_start_their_variances_one_row_before_loglik():
    (X,) = draw("heteroskedastic")
    fit = IterativeGLS(errors="heteroskedastic", penalty=SCAD()).fit(X)
    garch, scales = fit.margins_[1], list(fit.margins_[2].params_.values())
    errors = X - fit.intercept_ - np.vstack([X.mean(axis=0), X[:-1]]) @ fit.A_[0].T

    def logpdf(rows):
        spreads = garch.conditional_volatility(rows) * scales
        joint = stats.multivariate_normal(cov=fit.copula_.corr).logpdf(rows / spreads)
        return joint - np.log(spreads).sum(axis=1)

    assert_allclose(fit.score_samples(X), logpdf(errors), atol=1e-8)
    assert fit.loglik_ == pytest.approx(logpdf(errors[1:]).sum(), abs=1e-6)


@every_structure
def test_scale_does_not_matter(errors):
    X = pd.DataFrame(draw(errors)[0], pd.date_range("2020-01-01", periods=600), list("abc"))
    fit = IterativeGLS(errors=errors, penalty=SCAD()).fit(X)
    units = np.array([1e-4, 1, 100])
    scaled = IterativeGLS(errors=errors, penalty=SCAD()).fit(X * units)
    assert_allclose(scaled.A_, fit.A_ * np.outer(units, 1 / units), rtol=1e-5)
    assert scaled.std_errors_["A[a,b]"] == pytest.approx(1e-4 * fit.std_errors_["A[a,b]"], rel=1e-4)
    assert np.isnan(fit.std_errors_["A[a,c]"])
    assert pickle.loads(pickle.dumps(fit)).simulate(2, 3).shape == (3, 2, 3)


@every_structure
def test_intervals_cover_and_it_beats_least_squares(errors):
    # A strong penalty on the true zeros alone takes the selection out of the experiment.
    known = SCAD(10, params=["A[x0,x2]", "A[x1,x0]", "A[x2,x1]"])
    names = [f"A[x{i},x{j}]" for i, j in np.argwhere(A)]
    gaps, scores, plain = [], [], []
    for X in draw(errors, samples=30 if errors == "heteroskedastic" else 60):
        fit = IterativeGLS(errors=errors, penalty=known).fit(X)
        gaps.append(fit.A_[0][A != 0] - A[A != 0])
        scores.append(gaps[-1] / [fit.std_errors_[name] for name in names])
        least_squares = np.linalg.lstsq(np.column_stack([X[:-1], np.ones(599)]), X[1:])[0]
        plain.append((least_squares[:3].T - A)[A != 0])
    assert np.mean(np.abs(scores) < 1.96) > 0.89
    assert np.std(scores) == pytest.approx(1, abs=0.2)
    assert np.mean(np.square(gaps)) < 0.5 * np.mean(np.square(plain))


def test_targets_lists_and_the_holdout():
    (X,) = draw(n=3000)
    penalties = [SCAD("holdout"), SCAD(params="A[x0,x0]", target=0.5)]
    fit = IterativeGLS(penalty=penalties).fit(X)
    assert fit.params_["A[x0,x0]"] == pytest.approx(0.5, abs=1e-12)
    assert fit.A_[0][A != 0].all()
    assert not fit.A_[0].all()
    assert np.ptp(fit.alphas_[0]) == 0


def test_a_search_tunes_the_penalty():
    estimator = IterativeGLS(penalty=SCAD(), start="continue")
    search = GridSearchCV(estimator, {"penalty__alpha": [0.03, 10]}, cv=TimeSeriesSplit(2))
    assert search.fit(draw()[0]).best_index_ == 0


def test_running_out_of_steps_is_reported():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not IterativeGLS(penalty=SCAD(10), max_iter=1).fit(draw()[0]).converged_


@pytest.mark.filterwarnings(
    "ignore:The data do not identify", "ignore:The selection did not converge"
)  # The collinear columns warn before they are refused.
@pytest.mark.parametrize(
    ("arguments", "spoil", "message"),
    [
        ({"errors": "garch"}, None, "'heteroskedastic'"),
        ({"order": 0}, None, "order"),
        ({"penalty": 0.1}, None, "SCAD"),
        ({"penalty": [SCAD(), SCAD()]}, None, "penalty names .* twice"),
        ({}, lambda X: X.assign(d=X["a"] + X["b"]), "singular|collinear"),
        ({}, lambda X: X[::-1], "sort_index"),
        ({}, lambda X: X[:4], "needs at least"),
    ],
)
def test_invalid_input(arguments, spoil, message):
    X = pd.DataFrame(draw()[0], pd.date_range("2020-01-01", periods=600), list("abc"))
    with pytest.raises(ValueError, match=message):
        IterativeGLS(**arguments).fit(spoil(X) if spoil else X)
