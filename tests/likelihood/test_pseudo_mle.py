import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import PseudoMLE
from skcopula.copulas import ClaytonCopula, Copula, GaussianCopula, StudentCopula
from skcopula.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.joint._rank_covariance import RankEffects
from tests.checks import OnUnitInterval, on_tiny_samples

KINDS = ["rank", "rank_hessian", "known_margins"]
MATRIX = [[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]


def ranks(X):
    return stats.rankdata(X, axis=0) / (len(X) + 1)


def draw(copula, n=500, seed=0):
    return ranks(copula.sample(n, random_state=seed))


def values(by_name):
    return np.array(list(by_name.values()))


class CheckedPseudoMLE(OnUnitInterval, PseudoMLE):
    pass


@on_tiny_samples(r"With \d+ parameters and \d+ rows", r"(corr|theta) = \S+ is on a bound")
@parametrize_with_checks([CheckedPseudoMLE(), CheckedPseudoMLE(ClaytonCopula())])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("case", "method", "copula"),
    [
        ("clayton_2", "mpl", ClaytonCopula()),
        ("clayton_2", "ml", ClaytonCopula()),
        ("normal_0.6", "mpl", GaussianCopula()),
        ("normal_0.6", "ml", GaussianCopula()),
        ("normal_un_d3", "mpl", GaussianCopula()),
        ("t_un_d3", "mpl", StudentCopula()),
    ],
)
def test_matches_r(read_data, case, method, copula):
    U = read_data("rcopula_fit_samples.csv").set_index("case").loc[case].dropna(axis=1)
    table = read_data("rcopula_fit_reference.csv")
    expected = table[(table["case"] == case) & (table["method"] == method)]
    fit = PseudoMLE(copula, covariance="rank" if method == "mpl" else "known_margins").fit(U)
    assert_allclose(values(fit.params_), expected["estimate"], rtol=1e-4)
    assert fit.loglik_ == pytest.approx(expected["loglik"].iloc[0], abs=5e-4)
    if "df" in fit.params_:  # R gives no error for df, and treats it as known in the others.
        fit = PseudoMLE(StudentCopula(df=fit.params_["df"])).fit(U)
    assert_allclose(values(fit.std_errors_), expected["se"].dropna(), rtol=2e-3)


@pytest.mark.parametrize(
    ("truth", "model", "kind"),
    [
        (ClaytonCopula(2.0), ClaytonCopula(), "rank"),
        (ClaytonCopula(1.0, dim=3), ClaytonCopula(), "rank_hessian"),
        (ClaytonCopula(2.0), ClaytonCopula(), "known_margins"),
        (GaussianCopula(MATRIX), GaussianCopula(), "rank_hessian"),
        (StudentCopula(0.5, 4), StudentCopula(), "rank"),
    ],
)
def test_intervals_cover(truth, model, kind):
    target, hits = np.array([parameter.value for parameter in truth._parameters()]), []
    for seed in range(250):
        U = truth.sample(1000, random_state=seed)
        fit = PseudoMLE(model, covariance=kind).fit(U if kind == "known_margins" else ranks(U))
        hits.append(abs(values(fit.params_) - target) < 1.96 * values(fit.std_errors_))
    # Three binomial standard errors.
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.042)


def test_rank_effects_match_the_double_sum_with_ties():
    rng = np.random.default_rng(0)
    U, terms = np.column_stack([rng.random(40), rng.integers(0, 6, 40)]), rng.normal(size=(3, 40))
    for k, u in enumerate(U.T):
        weights = (u[:, None] > u) + (u[:, None] == u) / 2 - np.eye(40) / 2
        assert_allclose(RankEffects(U)(k, terms), terms @ weights / 40, atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_ties_warn_and_the_order_of_rows_is_immaterial(kind):
    U = ranks(np.round(draw(ClaytonCopula(2.0)), 1))
    with pytest.warns(DataWarning, match="ties"):
        one, other = (PseudoMLE(ClaytonCopula(), covariance=kind).fit(X) for X in (U, U[::-1]))
    assert_allclose(one.covariance_, other.covariance_)


class Wrapped:
    """A user's copula with the three methods and nothing else."""

    def __init__(self, inner):
        self.inner = inner

    def free_parameters(self):
        return tuple(self.inner.free_parameters())

    def with_parameters(self, values):
        return type(self)(self.inner.with_parameters(values))

    def logpdf(self, U):
        return self.inner.logpdf(U)


class Subclassed(Wrapped, Copula):
    pass


class Survival(ClaytonCopula):
    def logpdf(self, U):
        return super().logpdf(1 - U)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("own", "builtin"),
    [
        (Wrapped(ClaytonCopula()), ClaytonCopula()),
        (Subclassed(ClaytonCopula()), ClaytonCopula()),
        (Survival(), ClaytonCopula(rotation=180)),
        (Wrapped(StudentCopula(dim=3)), StudentCopula()),
    ],
)
def test_a_users_copula_gets_the_same_fit_by_differences(own, builtin, kind):
    U = draw(StudentCopula(0.5, 4, dim=3), 300)
    fit, expected = (PseudoMLE(copula, covariance=kind).fit(U) for copula in (own, builtin))
    assert_allclose(values(fit.params_), values(expected.params_), rtol=1e-3)
    assert_allclose(values(fit.std_errors_), values(expected.std_errors_), rtol=5e-3)


def test_noise_in_the_density_costs_few_evaluations():
    calls = []

    class Noisy(ClaytonCopula):
        def logpdf_derivatives(self, U, names=()):
            calls.append(self.theta)
            noise = 1e-6 * np.sin(1e9 * self.theta)
            return [part + noise for part in super().logpdf_derivatives(U, names)]

    U = draw(ClaytonCopula(2.0, dim=5), 2500)
    fit, exact = PseudoMLE(Noisy()).fit(U), PseudoMLE(ClaytonCopula()).fit(U)
    assert fit.params_ == pytest.approx(exact.params_, abs=1e-4)
    assert len(calls) <= 7


@pytest.mark.parametrize("theta", [0, 1e-3, 200])
def test_far_starts_reach_the_maximum(theta):
    U = draw(GaussianCopula(0.7))
    best = optimize.minimize_scalar(lambda x: -ClaytonCopula(x).logpdf(U).sum(), bounds=(0, 10))
    fit = PseudoMLE(ClaytonCopula(), init={"theta": theta}).fit(U)
    assert fit.params_["theta"] == pytest.approx(best.x, abs=2e-4)


def test_more_parameters_than_rows():
    U = draw(GaussianCopula(0.4, dim=20), 150)
    with pytest.warns(AccuracyWarning, match="NaN. Use 'rank_hessian'"):
        assert np.isnan(PseudoMLE().fit(U).covariance_).all()
    fit = PseudoMLE(covariance="rank_hessian").fit(U)
    assert fit.converged_
    assert np.median(values(fit.std_errors_)) == pytest.approx((1 - 0.4**2) / 150**0.5, rel=0.15)
    with pytest.warns(AccuracyWarning, match="too large"):
        PseudoMLE().fit(U[:, :10])


def test_a_huge_matrix_is_refused_and_one_correlation_is_not():
    U = draw(GaussianCopula(0.3, dim=200), 300)
    with pytest.raises(ValueError, match="19900 free parameters"):
        PseudoMLE().fit(U)
    fit = PseudoMLE(GaussianCopula("exchangeable")).fit(U)
    assert fit.params_["corr"] == pytest.approx(0.3, abs=4 * fit.std_errors_["corr"])


def test_memory_is_linear_in_the_rows():
    U = draw(ClaytonCopula(2.0), 100_000)
    tracemalloc.start()
    PseudoMLE(ClaytonCopula()).fit(U)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * U.nbytes


def test_fitted_interface():
    frame = pd.DataFrame(draw(StudentCopula(MATRIX, 4)), columns=["a", "<script>", "c"])
    fit = pickle.loads(pickle.dumps(PseudoMLE(StudentCopula()).fit(frame)))
    assert list(fit.params_) == ["corr[a,<script>]", "corr[a,c]", "corr[<script>,c]", "df"]
    assert fit.loglik_ == pytest.approx(500 * fit.score(frame))
    assert fit.loglik_ == pytest.approx(fit.copula_.logpdf(frame.to_numpy()).sum())
    assert (fit.aic_, fit.bic_) == pytest.approx(4 * np.array([2, np.log(500)]) - 2 * fit.loglik_)
    assert fit.sample(7, random_state=0).shape == (7, 3)
    assert "rank-corrected" in str(fit.set_params(covariance="known_margins").summary())
    assert "<script>" not in fit.summary()._repr_html_()


def test_nothing_to_estimate():
    U = draw(ClaytonCopula(2.0))
    fit = PseudoMLE(ClaytonCopula(2.0)).fit(U)
    assert fit.params_ == {}
    assert fit.aic_ == fit.bic_ == pytest.approx(-2 * ClaytonCopula(2.0).logpdf(U).sum())
    assert "Log-likelihood" in str(fit.summary())


def test_grid_search_finds_the_family():
    grid = {
        "copula": [GaussianCopula("exchangeable"), ClaytonCopula(), ClaytonCopula(rotation=180)]
    }
    search = GridSearchCV(PseudoMLE(), grid, cv=TimeSeriesSplit(3))
    assert search.fit(draw(ClaytonCopula(2.0, dim=3))).best_index_ == 1


def test_containers_and_exact_ends():
    U = draw(GaussianCopula(0.5)).astype(np.float32)
    U[0], U[1] = 0, 1
    before, expected = U.copy(), PseudoMLE().fit(U.astype(float))
    assert np.isfinite(expected.covariance_).all()
    for X in (U, np.asfortranarray(U), pd.DataFrame(U).astype("Float64"), pl.DataFrame(U)):
        assert PseudoMLE().fit(X).params_ == pytest.approx(expected.params_, rel=1e-12)
    assert_array_equal(U, before)


def test_negative_dependence_suggests_a_rotation():
    U = draw(ClaytonCopula(2.0, rotation=90))
    with pytest.warns(BoundaryWarning, match="rotation=90"):
        fit = PseudoMLE(ClaytonCopula()).fit(U)
    assert fit.params_ == {"theta": 0}
    assert "on a bound" in str(fit.summary())
    assert PseudoMLE(ClaytonCopula(rotation=90)).fit(U).params_["theta"] == pytest.approx(
        2, abs=0.5
    )


def test_light_tails_suggest_the_gaussian():
    with pytest.warns(BoundaryWarning, match="GaussianCopula"):
        PseudoMLE(StudentCopula()).fit(ranks(np.random.default_rng(0).random((500, 2)) @ np.tri(2)))


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("truth", "model"),
    [(ClaytonCopula(0.05), ClaytonCopula()), (StudentCopula(0.1, 2.05), StudentCopula())],
)
def test_short_weak_samples_stay_inside_the_bounds(truth, model, kind):
    for seed in range(10):
        fit = PseudoMLE(model, covariance=kind).fit(draw(truth, 100, seed))
        assert fit.converged_
        assert (values(fit.std_errors_) > 0).all()


@pytest.mark.parametrize("copula", [GaussianCopula(), StudentCopula(), ClaytonCopula()])
@pytest.mark.parametrize("dim", [2, 3])
def test_repeated_columns(copula, dim):
    U = draw(GaussianCopula(0.5, dim=dim))
    U[:, -1] = U[:, 0]
    with pytest.raises(ValueError, match=f"'x0' and 'x{dim - 1}'"):
        PseudoMLE(copula).fit(U)
    U[:, -1] += 1e-6 * np.random.default_rng(0).normal(size=len(U))
    with pytest.warns(UserWarning, match="perfectly|bound|identify") as caught:
        fit = PseudoMLE(copula).fit(U)
    assert caught[0].category is DataWarning
    assert np.isfinite(fit.score(U))


def test_an_idle_parameter_is_reported():
    class Idle(Wrapped):
        def free_parameters(self):
            return ["theta", "idle"], [1, 0], [(0, None), (None, None)]

        def with_parameters(self, values):
            return ClaytonCopula(values["theta"])

    with pytest.warns(IdentificationWarning, match="identify idle"):
        assert np.isnan(PseudoMLE(Idle(None)).fit(draw(ClaytonCopula(2.0))).covariance_).all()


def test_an_unfinished_search_says_so():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = PseudoMLE(init={"corr": -0.9}, max_iter=1).fit(draw(GaussianCopula(0.8)))
    assert not fit.converged_


@pytest.mark.parametrize(
    ("settings", "cell", "message"),
    [
        ({}, 1.2, "EmpiricalMargins"),
        ({}, np.nan, "column 'x1', row 3"),
        ({}, np.inf, "column 'x1', row 3"),
        ({"covariance": "robust"}, 0.5, "covariance must be one of"),
        ({"tol": 0}, 0.5, "tol must be"),
        ({"max_iter": 0}, 0.5, "max_iter must be"),
        ({"init": {"theta": 1}}, 0.5, "Unknown parameter 'theta'"),
        ({"init": {"corr[x0,x1]": -0.99}}, 0.5, "positive definite"),
        ({"copula": ClaytonCopula}, 0.5, "must be an instance"),
        ({"copula": "clayton"}, 0.5, "needs a copula with logpdf"),
        ({"copula": ClaytonCopula(rotation=90)}, 0.5, "pairs only"),
    ],
)
def test_bad_input_leaves_the_fit_as_it_was(settings, cell, message):
    U = draw(GaussianCopula(0.5, dim=3))
    fit = PseudoMLE().fit(U)
    before, U[3, 1] = fit.params_, cell
    with pytest.raises(ValueError, match=message):
        fit.set_params(**settings).fit(U)
    assert fit.params_ == before


def test_more_columns_than_rows_warn():
    U = np.random.default_rng(0).random((35, 40))
    with pytest.warns(DataWarning, match=r"more columns \(40\) than rows \(35\)"):
        PseudoMLE(GaussianCopula("exchangeable")).fit(U)
