import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.copulas import ClaytonCopula, FactorCopula, GaussianCopula
from skcopula.datasets import make_copula_returns
from skcopula.datasets._garch_paths import ar_garch_paths
from skcopula.dependence import kendall_tau, pairwise_dependence


class Countermonotone:
    n_uniforms = 1

    def from_uniforms(self, V):
        return np.hstack([V, 1 - V])


def test_paths_follow_the_recursion():
    # By hand, from the unconditional mean 0.01 / 0.95 and variance 1.
    first = 0.01 / 0.95 + 2
    second = 0.01 + 0.05 * first - np.sqrt(1.3)
    third = 0.01 + 0.05 * second + 0.5 * np.sqrt(0.05 + 0.95 * 1.3)
    paths = ar_garch_paths(np.array([[2.0, 0], [-1, 0], [0.5, 0]]))
    assert_allclose(paths, np.column_stack([[first, second, third], [0.01 / 0.95] * 3]))


def test_arch_recovers_the_dynamics():
    from arch import arch_model

    returns = make_copula_returns(20_000, 2, random_state=0)
    fit = arch_model(returns[:, 1], mean="AR", lags=1).fit(disp="off")
    assert np.all(np.abs(fit.params - [0.01, 0.05, 0.05, 0.10, 0.85]) < 4 * fit.std_err)


def test_default_is_the_papers_factor_copula():
    measures = ["spearman", 0.05, 0.95]
    X = make_copula_returns(50_000, 4, garch=False, random_state=0)
    paper = {"common.loading": 1.0, "common.skew": -0.5, "inv_df": 0.25}
    copula = FactorCopula().with_parameters(paper)
    expected = [copula.spearman_rho(), *copula.quantile_dependence(measures[1:])]
    assert_allclose(pairwise_dependence(X, measures, average=True), expected, atol=0.025)
    assert stats.kstest(X[:, 0], "norm").pvalue > 1e-3


def test_copula_takes_the_dimension_and_is_left_alone():
    copula = ClaytonCopula(2.0)
    X = make_copula_returns(5000, 3, copula=copula, garch=False, random_state=0)
    assert X.shape == (5000, 3)
    assert kendall_tau(X, average=True) == pytest.approx(0.5, abs=0.03)
    assert copula.dim is None


def test_users_copula():
    X = make_copula_returns(50, 2, copula=Countermonotone(), garch=False, random_state=0)
    assert_allclose(X[:, 0], -X[:, 1])


def test_seed_decides_the_result():
    first, again, other = (make_copula_returns(20, random_state=seed) for seed in (1, 1, 2))
    assert first.shape == (20, 10)
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_samples": 0}, "n_samples must be"),
        ({"n_features": 1}, "n_features must be"),
        ({"garch": "no"}, "garch must be"),
        ({"copula": ClaytonCopula}, "must be an instance"),
        ({"copula": "clayton"}, "needs a copula with"),
        ({"copula": ClaytonCopula()}, "no value for theta"),
        ({"copula": GaussianCopula(0.5, dim=3)}, "dim=3"),
        ({"copula": Countermonotone()}, "Pass n_features=2"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_copula_returns(**arguments)
