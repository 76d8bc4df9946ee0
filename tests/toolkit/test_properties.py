"""Properties that hold for any parameters and data, on examples that hypothesis chooses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skcopula import SMM, PseudoMLE, copulas, dependence, margins
from skcopula.distributions import Gamma, LogNormal, Normal, SkewT, StudentT, Weibull
from tests.toolkit.cases import MARGINS, each, fitted

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def quick(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def _rotated(family, lowest, highest):
    rotations = st.sampled_from([0, 90, 180, 270])
    return st.builds(family, st.floats(lowest, highest), rotation=rotations, dim=st.just(2))


pairs = st.one_of(
    _rotated(copulas.ClaytonCopula, 0, 100),
    _rotated(copulas.GumbelCopula, 1, 50),
    _rotated(copulas.JoeCopula, 1, 100),
    _rotated(copulas.FrankCopula, -200, 200),
    _rotated(copulas.AMHCopula, -1, 0.999),
    _rotated(copulas.FGMCopula, -1, 1),
    _rotated(copulas.PlackettCopula, 1e-4, 1e4),
    st.builds(copulas.GaussianCopula, st.floats(-0.999, 0.999), dim=st.just(2)),
    st.builds(copulas.StudentCopula, st.floats(-0.99, 0.99), st.floats(1, 200), dim=st.just(2)),
)
inner = st.floats(1e-4, 1 - 1e-4)
anywhere = st.floats(0, 1)
seeds = st.integers(0, 2**32 - 1)
spreads = st.floats(1e-4, 1e4)
laws = st.one_of(
    st.builds(Normal, st.floats(-10, 10), spreads),
    st.builds(StudentT, st.floats(1, 200), st.just(0.0), spreads),
    st.builds(SkewT, st.floats(2.1, 200), st.floats(-0.95, 0.95), st.just(0.0), spreads),
    st.builds(Gamma, st.floats(0.1, 100), spreads),
    st.builds(Weibull, st.floats(0.2, 20), spreads),
    st.builds(LogNormal, st.floats(0.01, 5), spreads),
)
increasing = st.sampled_from([np.exp, np.arcsinh, lambda x: x**3, lambda x: 1e-6 * x + 7])


@quick(300)
@given(pairs, anywhere, anywhere, anywhere, anywhere)
def test_a_copula_gives_every_rectangle_a_probability(copula, a, b, c, d):
    (u0, u1), (v0, v1) = sorted([a, b]), sorted([c, d])
    corners = [[u1, v1], [u0, v1], [u1, v0], [u0, v0]]
    assert -1e-7 <= copula.cdf(corners) @ [1, -1, -1, 1] <= min(u1 - u0, v1 - v0) + 1e-7
    assert_allclose(copula.cdf([[a, 1], [1, a], [a, 0]]), [a, a, 0], atol=1e-7)
    assert np.isfinite(copula.logpdf(corners)).all()


@quick(300)
@given(pairs, inner, inner, st.sampled_from([0, 1]))
def test_conditional_quantiles_invert_conditional_probabilities(copula, u, level, given):
    row = np.roll([[u, level]], given)
    row[0, 1 - given] = copula.conditional_ppf(row, given=given)[0]
    assert copula.conditional_cdf(row, given=given)[0] == pytest.approx(level, abs=1e-5)


@quick(200)
@given(laws, inner)
def test_a_laws_quantiles_invert_its_probabilities(law, level):
    assert law.cdf(law.ppf(level)) == pytest.approx(level, abs=1e-8)


@each(MARGINS)
@quick(20)
@given(seed=seeds, n_rows=st.integers(1, 60), stretch=st.floats(0.2, 2))
def test_margins_invert_on_new_rows_and_never_look_ahead(case, seed, n_rows, stretch):
    X = stretch * case.X.sample(n_rows, replace=True, random_state=seed).reset_index(drop=True)
    margin = fitted(case)
    transformed = margin.transform(X)
    assert_allclose(margin.inverse_transform(transformed), X, rtol=1e-5, atol=1e-9)
    half = (n_rows + 1) // 2
    assert_allclose(margin.transform(X[:half]), transformed[:half], rtol=1e-9, atol=1e-12)


@quick(15)
@given(seeds, increasing, increasing)
def test_rank_methods_ignore_increasing_maps_and_the_order_of_rows(seed, first, second):
    rng = np.random.default_rng(seed)
    X = Normal(0, 1).ppf(copulas.FrankCopula(4.0, dim=2).sample(80, rng))
    mapped = rng.permutation(np.column_stack([first(X[:, 0]), second(X[:, 1])]))
    for name in ("spearman_rho", "kendall_tau", "blomqvist_beta", "gini_gamma"):
        assert_allclose(getattr(dependence, name)(mapped), getattr(dependence, name)(X), atol=1e-12)
    assert_array_equal(*(dependence.quantile_dependence(data, [0.1, 0.9]) for data in (X, mapped)))
    frank = copulas.FrankCopula()
    exact = SMM(frank, n_simulations="exact", n_bootstrap=10, random_state=0)
    for estimator in (PseudoMLE(frank), exact):
        pipe = make_pipeline(margins.EmpiricalMargins(), estimator)
        before = pipe.fit(X)[-1].params_["theta"]
        assert pipe.fit(mapped)[-1].params_["theta"] == pytest.approx(before, rel=1e-2)
