"""The estimates and standard errors of ParametricMargins."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula.distributions import (
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    ScipyDistribution,
    SkewT,
    StudentT,
    Weibull,
)
from skcopula.exceptions import BoundaryWarning, ConvergenceWarning, IdentificationWarning
from skcopula.joint import Likelihood, MarginTerm
from skcopula.margins import ParametricMargins
from tests.distributions.laws import Logistic


def dependent_levels(n_rows, seed=0):
    scores = np.random.default_rng(seed).normal(size=(n_rows, 2)) @ [[1, 0.8], [0, 0.6]]
    return stats.norm.cdf(scores)


def search_units(margins, X, exog):
    """Return how far a step of 1 in each coordinate of a joint search moves its parameter."""
    likelihood = Likelihood(MarginTerm(margins, Sample.of(read_table(X), exog)))
    return likelihood.box.jacobian(np.zeros(likelihood.n_margin)).diagonal()


def estimates(margins):
    return np.array([list(margins.params_.values()), list(margins.std_errors_.values())])


U = dependent_levels(400)
Z = np.random.default_rng(1).normal(size=(400, 3))
CLAIMS = Gamma(3, 2).ppf(U)
RETURNS = SkewT(5, -0.3, 1, 2).ppf(U)


def test_liu_table_2_1(read_data):
    claims = read_data("mass_bodily_injury.csv").pivot(index="TOWNCODE", columns="YEAR")["AC"]
    margins = ParametricMargins(Gamma(), shared=True).fit(claims[[1995, 1997]])
    assert list(margins.params_) == ["shape", "scale"]
    assert_allclose(estimates(margins), [[14.7561, 9.7020], [4.4702, 2.9080]], atol=5e-5, rtol=0)
    assert margins.loglik_ == pytest.approx(-290.8190, abs=5e-5)


@pytest.mark.parametrize(
    ("law", "X", "peer", "held"),
    [
        (Normal(), RETURNS, stats.norm, {}),
        (StudentT(), RETURNS, stats.t, {}),
        (SkewT(skew=0), RETURNS, stats.t, {}),
        (Exponential(), CLAIMS, stats.expon, {"floc": 0}),
        (Gamma(), CLAIMS, stats.gamma, {"floc": 0}),
        (Gamma(scale=1), CLAIMS, stats.gamma, {"floc": 0, "fscale": 1}),
        (Weibull(), CLAIMS, stats.weibull_min, {"floc": 0}),
        (LogNormal(), CLAIMS, stats.lognorm, {"floc": 0}),
        (ScipyDistribution(stats.genextreme), CLAIMS, stats.genextreme, {}),
        (ScipyDistribution(stats.gamma), CLAIMS, stats.gamma, {}),
        (Logistic(), RETURNS, stats.logistic, {}),
    ],
)
def test_reaches_scipys_maximum(law, X, peer, held):
    margins, x = ParametricMargins(law).fit(X[:, :1]), X[:, 0]
    reference = peer(*peer.fit(x, **held))
    assert -1e-9 < margins.loglik_ - reference.logpdf(x).sum() < 1e-4
    assert_allclose(margins.distributions_[0].cdf(x), reference.cdf(x), atol=1e-4)
    assert np.all(np.abs(margins._influence(X[:, :1]).sum(axis=0)) < 1e-6 * estimates(margins)[1])


@pytest.mark.parametrize("factor", [1e-8, 1e6])
@pytest.mark.parametrize(
    ("law", "X"), [(SkewT(), RETURNS), (Weibull(), CLAIMS), (ScipyDistribution("t"), RETURNS)]
)
def test_units_do_not_matter(law, X, factor):
    X, exog = X[:, :1], Z[:, 0]
    plain = ParametricMargins(law, exog_in="scale").fit(X, exog=exog)
    scaled = ParametricMargins(law, exog_in="scale").fit(X * factor, exog=exog / factor)
    ratios = np.array([1 if name[:2] in ("df", "sk", "sh") else factor for name in plain.params_])
    assert_allclose(estimates(scaled), estimates(plain) * ratios, rtol=1e-4)
    units = search_units(scaled, X * factor, exog / factor)
    assert_allclose(units, search_units(plain, X, exog) * ratios, rtol=1e-4)
    assert_allclose(scaled.transform(X * factor, exog / factor), plain.transform(X, exog), 1e-6)


@pytest.mark.parametrize("factor", [1e-5, 1e5])
def test_a_users_law_is_fitted_from_far_starts(factor):
    plain = ParametricMargins(Logistic()).fit(RETURNS[:, :1])
    scaled = ParametricMargins(Logistic()).fit(RETURNS[:, :1] * factor)
    assert_allclose(estimates(scaled), estimates(plain) * factor, rtol=1e-4)


def test_location_covariates_give_least_squares():
    exog = pd.DataFrame({"year": 2000 + Z[:, 0], "size": Z[:, 1]})
    x = RETURNS[:, 0] + 50 * Z[:, 0]
    margins = ParametricMargins().fit(x[:, None], exog=exog)
    assert list(margins.params_) == ["loc[x0]", "scale[x0]", "year.loc[x0]", "size.loc[x0]"]
    peer = sm.OLS(x, sm.add_constant(exog)).fit(cov_type="HC0")
    assert_allclose(estimates(margins)[:, [0, 2, 3]], [peer.params, peer.bse], rtol=1e-3)


def test_panel_covariates_give_a_pooled_gamma_regression():
    exog = pd.DataFrame(Z, columns=["age", "income[1995]", "income[1997]"])
    exog["trend[1995]"], exog["trend[1997]"] = 0, 2
    X = pd.DataFrame(CLAIMS * np.exp(0.3 * Z[:, :1] - 0.5 * Z[:, 1:]), columns=[1995, 1997])
    margins = ParametricMargins(Exponential(), shared=True).fit(X, exog=exog)
    assert list(margins.params_) == ["scale", "age.scale", "income.scale", "trend.scale"]
    long = np.column_stack([np.ones(800), Z[:, 0].repeat(2), Z[:, 1:].ravel(), [0, 2] * 400])
    peer = sm.GLM(X.to_numpy().ravel(), long, sm.families.Gamma(sm.families.links.Log())).fit(
        tol=1e-12,
        cov_type="cluster",
        cov_kwds={"groups": np.arange(400).repeat(2), "use_correction": False},
    )
    assert_allclose(estimates(margins)[:, 1:], [peer.params[1:], peer.bse[1:]], rtol=1e-5)
    unnamed = ParametricMargins(Exponential(), shared=True).fit(
        X, exog=long[:, 1:].reshape(400, 2, 3)
    )
    assert_allclose(estimates(unnamed), estimates(margins))


def test_intervals_cover_under_dependence():
    margins, truth, covered = ParametricMargins(Gamma(), shared=True), [3, 2], []
    for seed in range(300):
        values, errors = estimates(margins.fit(Gamma(*truth).ppf(dependent_levels(300, seed))))
        covered.append(np.abs(values - truth) < 1.96 * errors)
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)


def test_influence_on_other_data_is_a_newton_step():
    margins = ParametricMargins(StudentT(), shared=["df"]).fit(RETURNS)
    moved = RETURNS + 1e-4 * Z[:, :2]
    change = estimates(ParametricMargins(StudentT(), shared=["df"]).fit(moved)) - estimates(margins)
    assert_allclose(margins._influence(moved).sum(axis=0), change[0], rtol=1e-2)


@pytest.mark.parametrize("law", [StudentT(), StudentT(loc=0.5), Logistic()])
def test_cell_derivatives_match_differences(law):
    exog = Z[:, :1]
    margins = ParametricMargins(law, shared=["x0.scale"], exog_in="both").fit(RETURNS, exog=exog)
    values, pieces = (
        np.array(list(margins.params_.values())),
        margins._analytic_pieces(RETURNS, exog),
    )
    cells = [
        piece.run(values[piece.positions], x)
        for piece, x in zip(pieces, np.asarray(RETURNS).T, strict=True)
    ]
    ones = np.ones(len(RETURNS))
    gradients = {
        "log_jacobian": [cell.scores(None) for cell in cells],
        "transform": [cell.scores(ones) - cell.scores(None) for cell in cells],
    }
    for k, (name, value) in enumerate(margins.params_.items()):
        up, down = (margins.with_parameters({name: value + step}) for step in (1e-6, -1e-6))
        for method, by_column in gradients.items():
            change = getattr(up, method)(RETURNS, exog) - getattr(down, method)(RETURNS, exog)
            found = [
                own @ (piece.positions == k) for own, piece in zip(by_column, pieces, strict=True)
            ]
            assert_allclose(np.transpose(found), change / 2e-6, atol=1e-6)
    for method, slopes in (
        (margins.log_jacobian, [cell.pullback(None) for cell in cells]),
        (margins.transform, [cell.pullback(ones) - cell.pullback(None) for cell in cells]),
    ):
        change = method(RETURNS + 1e-6, exog) - method(RETURNS - 1e-6, exog)
        assert_allclose(np.transpose(slopes), change / 2e-6, atol=1e-6)
    assert_allclose(margins.inverse_transform(margins.transform(RETURNS, exog), exog), RETURNS)


def test_a_bound_warns_and_holds_the_parameter():
    with pytest.warns(BoundaryWarning, match=r"df\[x0\] = 500.*use Normal"):
        margins = ParametricMargins(StudentT()).fit(U[:, :1])
    assert margins.converged_
    assert np.isnan(margins.std_errors_["df[x0]"])
    fixed = ParametricMargins(StudentT(500)).fit(U[:, :1])
    assert_allclose(estimates(margins)[:, 1:], estimates(fixed), rtol=1e-6)


def test_stopping_early_warns():
    with pytest.warns(ConvergenceWarning, match="columns 'x0', 'x1'"):
        margins = ParametricMargins(StudentT(), max_iter=1, init={"df": 100}).fit(RETURNS)
    assert not margins.converged_
    assert len(margins.warnings_) == 1


def test_collinear_covariates_warn():
    with pytest.warns(IdentificationWarning, match="collinear"):
        margins = ParametricMargins().fit(RETURNS, exog=Z[:, :1] * [1, 2])
    assert np.isnan(estimates(margins)[1]).all()


def test_a_kink_gives_the_estimate_but_no_errors():
    x = RETURNS[:399, :1]
    with pytest.warns((ConvergenceWarning, IdentificationWarning), match="kink|not smooth"):
        margins = ParametricMargins(ScipyDistribution(stats.laplace)).fit(x)
    assert margins.params_["loc[x0]"] == pytest.approx(np.median(x), abs=1e-4)
    assert np.isnan(estimates(margins)[1]).all()
