"""What every family must satisfy. A new one joins by a line in FAMILIES."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone

from skcopula._utils.seeds import open_uniforms
from skcopula.copulas import (
    AMHCopula,
    BernsteinCopula,
    ClaytonCopula,
    FactorCopula,
    FGMCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    IndependenceCopula,
    JoeCopula,
    LatentFactor,
    PlackettCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.copulas._derivatives import numerical_derivatives

MATRIX = [[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]
FAMILIES = [
    BernsteinCopula(np.array([[2, 1, 0], [0, 1, 2]]) / 6),
    BernsteinCopula(np.einsum("ab,ac->abc", np.eye(3), np.eye(3)[::-1]) / 3),
    GaussianCopula(-0.6),
    GaussianCopula(0.4, dim=4),
    GaussianCopula(MATRIX),
    StudentCopula(0.5, 2.5),
    StudentCopula(-0.2, 8, dim=3),
    StudentCopula(MATRIX, 4),
    *(ClaytonCopula(1.5, rotation=rotation) for rotation in (0, 90, 180, 270)),
    ClaytonCopula(0.8, dim=3),
    ClaytonCopula(1.2, rotation=180, dim=4),
    *(GumbelCopula(1.6, rotation=rotation) for rotation in (0, 90, 180, 270)),
    GumbelCopula(1.3, dim=4),
    *(JoeCopula(2, rotation=rotation) for rotation in (0, 90, 180, 270)),
    JoeCopula(1.5, rotation=180, dim=3),
    FrankCopula(5),
    FrankCopula(-3),
    FrankCopula(-4, rotation=270),
    FrankCopula(3, dim=4),
    AMHCopula(0.8),
    AMHCopula(-0.7, rotation=180),
    AMHCopula(0.6, rotation=90),
    AMHCopula(0.7, dim=3),
    FGMCopula(0.8),
    FGMCopula(-0.5, rotation=90),
    PlackettCopula(6),
    PlackettCopula(0.2),
    PlackettCopula(0.5, rotation=270),
    IndependenceCopula(),
    IndependenceCopula(dim=3),
]
# Kendall's tau is 0.98 or -0.98, or the parameter is at the end of its search.
EXTREMES = [
    GaussianCopula(0.9995),
    GaussianCopula(-0.9995),
    StudentCopula(0.9995, 1, dim=3),
    StudentCopula(-0.9995, 500),
    ClaytonCopula(98, rotation=90),
    ClaytonCopula(200, dim=5),
    ClaytonCopula(0, dim=3),
    GumbelCopula(50, rotation=270),
    GumbelCopula(100, dim=5),
    GumbelCopula(1, dim=3),
    JoeCopula(99, rotation=90),
    JoeCopula(200, dim=5),
    JoeCopula(1, dim=3),
    FrankCopula(98),
    FrankCopula(-198),
    FrankCopula(400, dim=5),
    FrankCopula(0, dim=3),
    AMHCopula(-1),
    AMHCopula(0.9999),
    AMHCopula(0.999, dim=5),
    AMHCopula(0, dim=3),
    FGMCopula(-1),
    FGMCopula(-1, rotation=90),
    PlackettCopula(15_000),
    PlackettCopula(1 / 15_000),
]


def label(copula):
    return "".join(repr(copula).split())


every_family = pytest.mark.parametrize("copula", FAMILIES, ids=label)
every_pair = pytest.mark.parametrize("copula", [c for c in FAMILIES if c._dim == 2], ids=label)
every_case = pytest.mark.parametrize("copula", FAMILIES + EXTREMES, ids=label)


def mass_below(copula, corner):
    """Integrate the density by Gauss-Legendre in the normal scores."""
    nodes, weights = special.roots_legendre({2: 150, 3: 60, 4: 28}[len(corner)])
    halves = (special.ndtri(np.minimum(corner, 1 - 1e-7)) + 5.2) / 2
    scores = [half * (nodes + 1) - 5.2 for half in halves]
    grid = np.stack(np.meshgrid(*map(special.ndtr, scores), indexing="ij"), axis=-1)
    mass = copula.pdf(grid.reshape(-1, len(corner))).reshape(grid.shape[:-1])
    for half, score in zip(halves, scores, strict=True):
        mass = np.tensordot(half * weights * stats.norm.pdf(score), mass, 1)
    return mass


@every_family
def test_density_integrates_to_one_and_to_the_cdf(copula):
    tolerance = {2: 1e-5, 3: 2e-4, 4: 2e-3}[copula._dim]
    corner = np.array([0.3, 0.8, 0.6, 0.9])[: copula._dim]
    assert mass_below(copula, np.ones(copula._dim)) == pytest.approx(1, abs=tolerance)
    assert mass_below(copula, corner) == pytest.approx(copula.cdf(corner)[0], abs=tolerance)


@every_case
def test_draws_match_the_dependence_measures(copula):
    n = 100_000
    u, v = copula.sample(n, random_state=0).T[[0, -1]]
    terms = {
        "spearman_rho": 1 - 6 * (u - v) ** 2,
        "blomqvist_beta": np.sign((u - 0.5) * (v - 0.5)),
        "gini_gamma": 2 * (abs(u + v - 1) - abs(u - v)),
        "kendall_tau": np.sign((u[::2] - u[1::2]) * (v[::2] - v[1::2])),
    }
    checks = [(getattr(copula, name)(), term) for name, term in terms.items()]
    checks.append((copula.quantile_dependence(0.1), u[v <= 0.1] <= 0.1))
    checks.append((copula.quantile_dependence(0.9), u[v > 0.9] > 0.9))
    for exact, term in checks:
        error = max(term.std() / np.sqrt(len(term)), 1 / len(term))  # All terms may be equal.
        assert term.mean() == pytest.approx(np.atleast_2d(exact)[0, -1], abs=4.5 * error)


@every_case
def test_margins_are_uniform_and_the_density_is_finite(copula):
    U = copula.sample(5000, random_state=1)
    assert 0 < U.min() < U.max() < 1
    assert min(stats.kstest(column, "uniform").pvalue for column in U.T) > 1e-4
    corners = np.random.default_rng(0).choice([0, 0.5, 1], (50, copula._dim))
    names = [parameter.name for parameter in copula._parameters()]
    for part in copula.logpdf_derivatives(np.vstack([U, corners]), names):
        assert np.isfinite(part).all()


@every_family
def test_tail_dependence_is_the_limit(copula):
    assert_allclose(
        copula.tail_dependence(), copula.quantile_dependence([1e-9, 1 - 1e-9]), atol=2e-3
    )


@every_family
@pytest.mark.parametrize("n", [20, 2000])
def test_derivatives_match_differences(copula, n):
    U = 0.01 + 0.98 * copula.sample(n, random_state=2)
    every = [parameter.name for parameter in copula._parameters()]
    for names in (every, every[::-1], every[:1], []):
        expected = numerical_derivatives(copula, U, names)
        for part, reference in zip(copula.logpdf_derivatives(U, names), expected, strict=True):
            assert_allclose(part, reference, rtol=1e-5, atol=1e-5)


@every_case
def test_simulator_ranks_as_from_uniforms_does(copula):
    V = open_uniforms(3, (5000, copula.n_uniforms))
    simulate = copula._simulator(V)
    draws, expected = simulate(copula), copula.from_uniforms(V).T
    assert draws.flags.c_contiguous
    assert np.isfinite(draws).all()
    assert (np.diff(np.sort(draws)) > 0).all()
    assert_array_equal(np.argsort(draws), np.argsort(expected))
    assert not np.shares_memory(draws, simulate(copula))
    assert_array_equal(draws, simulate(copula))


@pytest.mark.parametrize("copula", [c for c in FAMILIES + EXTREMES if c._parameters()], ids=label)
def test_draws_are_continuous_in_the_parameters(copula):
    V = open_uniforms(4, (2000, copula.n_uniforms))
    values = {p.name: p.value + 1e-7 * (min(abs(p.value), 1) or 1) for p in copula._parameters()}
    moved = copula.with_parameters(values)
    assert 0 < np.abs(moved.from_uniforms(V) - copula.from_uniforms(V)).max() < 1e-4


@every_pair
@pytest.mark.parametrize("given", [0, 1])
def test_conditionals_differentiate_the_cdf_and_invert_each_other(copula, given):
    U = np.random.default_rng(5).uniform(0.05, 0.95, (50, 2))
    step = 1e-5 * np.eye(2)[given]
    levels = copula.conditional_cdf(U, given=given)
    assert_allclose(levels, (copula.cdf(U + step) - copula.cdf(U - step)) / 2e-5, atol=1e-6)
    asked = U.copy()
    asked[:, 1 - given] = levels
    assert_allclose(copula.conditional_ppf(asked, given=given), U[:, 1 - given], atol=1e-9)


@every_family
def test_copies_agree_and_the_data_stay_as_they_were(copula):
    U = copula.sample(10, random_state=6)
    U.setflags(write=False)
    for twin in (clone(copula), pickle.loads(pickle.dumps(copula))):
        assert_allclose(twin.logpdf(np.asfortranarray(U)), copula.logpdf(U), rtol=1e-13)
    assert b"copulas._" not in pickle.dumps(copula)
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        copula.logpdf(np.full(copula._dim, 1.2))


@pytest.mark.parametrize(
    "copula",
    [
        *FAMILIES,
        FactorCopula([("f", LatentFactor(loading=1, skew=-0.5))], inv_df=0.25, dim=2),
        VineCopula([[(0, 1)]], [[IndependenceCopula()]]),
        VineCopula([[(0, 1)]], [[ClaytonCopula(1.5, rotation=90)]]),
    ],
    ids=label,
)
def test_no_method_changes_or_returns_the_array_it_is_given(copula):
    U = copula.sample(6, random_state=7)
    before = U.copy()
    results = [copula.logpdf(U), copula.cdf(U), *copula.logpdf_derivatives(U)]
    for given in (0, 1) if U.shape[1] == 2 else ():
        results += [copula.conditional_cdf(U, given=given), copula.conditional_ppf(U, given=given)]
    assert_array_equal(U, before)
    assert not any(np.shares_memory(result, U) for result in results)
