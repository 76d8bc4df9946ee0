"""The one-parameter families against mpmath, pyvinecopulib and their own definitions."""

import mpmath as mp
import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from skcopula.copulas import (
    AMHCopula,
    FGMCopula,
    FrankCopula,
    GumbelCopula,
    IndependenceCopula,
    JoeCopula,
    PlackettCopula,
)

# The generator phi and its inverse psi, as textbooks give them.
GENERATORS = {
    GumbelCopula: (lambda a, u: (-mp.log(u)) ** a, lambda a, t: mp.exp(-(t ** (1 / a)))),
    JoeCopula: (
        lambda a, u: -mp.log1p(-((1 - u) ** a)),
        lambda a, t: 1 - (-mp.expm1(-t)) ** (1 / a),
    ),
    FrankCopula: (
        lambda a, u: -mp.log(mp.expm1(-a * u) / mp.expm1(-a)),
        lambda a, t: -mp.log1p(mp.expm1(-a) * mp.exp(-t)) / a,
    ),
    AMHCopula: (lambda a, u: mp.log((1 - a * (1 - u)) / u), lambda a, t: (1 - a) / (mp.exp(t) - a)),
}
PAIRS = [
    *(GumbelCopula(theta) for theta in (1 + 1e-9, 2.5, 100)),
    *(JoeCopula(theta) for theta in (1 + 1e-9, 2.5, 200)),
    *(FrankCopula(theta) for theta in (-400, -3, -1e-9, 1e-9, 0.009, 3, 400)),
    *(AMHCopula(theta) for theta in (-1, -1e-9, 1e-9, 0.6, 0.9999)),
    *(FGMCopula(theta) for theta in (-1, 0.4)),
    *(PlackettCopula(theta) for theta in (1e-5, 0.3, 1 + 1e-9, 1e5)),
]
ARCHIMEDEAN = [copula for copula in PAIRS if type(copula) in GENERATORS and copula.theta > 0]
FINE = mp.mpf(2) ** -200
ROWS = [(0.3, 0.6), (1e-10, 0.9), (1e-9, 2e-9), (1 - 1e-6, 1 - 2e-6), (0.501, 0.5)]


def exact_cdf(family, theta, u, v):
    if family is FGMCopula:
        return u * v * (1 + theta * (1 - u) * (1 - v))
    if family is PlackettCopula:
        linear = 1 + (theta - 1) * (u + v)
        return (linear - mp.sqrt(linear**2 - 4 * theta * (theta - 1) * u * v)) / (2 * (theta - 1))
    phi, psi = GENERATORS[family]
    return psi(theta, phi(theta, u) + phi(theta, v))


def exact_logpdf(family, theta, *row):
    """Differentiate the distribution function, or the generator, in high precision."""
    if family not in GENERATORS:
        return mp.log(mp.diff(lambda u, v: exact_cdf(family, theta, u, v), row, (1, 1)))
    phi, psi = GENERATORS[family]
    t = sum(phi(theta, u) for u in row)
    scale = t if family is GumbelCopula else min(t, 1)  # Over this, psi changes moderately.
    step, dim = scale / mp.mpf(10**9), len(row)
    outer = mp.difference([psi(theta, t + (k - dim / 2) * step) for k in range(dim + 1)], dim)
    slopes = {u: (phi(theta, u + FINE) - phi(theta, u)) / FINE for u in set(row)}
    return mp.log(outer * mp.fprod(slopes[u] / step for u in row))


def check_against_mpmath(copula, row, digits):
    logpdf, score, slopes = copula.logpdf_derivatives(row, ["theta"])
    with mp.workdps(digits):
        family, step = type(copula), mp.mpf("1e-25")
        theta, first, *rest = map(mp.mpf, (copula.theta, *row))
        expected = exact_logpdf(family, theta, first, *rest)
        by_theta = (exact_logpdf(family, theta + step, first, *rest) - expected) / step
        by_first = (exact_logpdf(family, theta, first + step, *rest) - expected) / step
    assert_allclose([logpdf, copula.logpdf(row)], float(expected), rtol=1e-9, atol=1e-10)
    assert score[0, 0] == pytest.approx(float(by_theta), rel=1e-6, abs=1e-8)
    nearest = min(row[0], 1 - row[0])
    assert slopes[0, 0] == pytest.approx(float(by_first), rel=1e-6, abs=1e-10 / nearest)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_pairs_match_mpmath(copula):
    for row in ROWS:
        check_against_mpmath(copula, row, 300)
        with mp.workdps(300):
            family, (theta, u, v) = type(copula), map(mp.mpf, (copula.theta, *row))
            cdf = exact_cdf(family, theta, u, v)
            level = mp.diff(lambda x: exact_cdf(family, theta, x, v), u)  # noqa: B023
        assert_allclose(copula.cdf(row), float(cdf), rtol=1e-9, atol=1e-25)
        assert_allclose(copula.conditional_cdf(row), float(level), rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
def test_five_dimensions_match_mpmath(copula):
    for row in [(0.3, 0.6, 0.5, 0.9, 0.2), (1e-9, 1e-9, 0.5, 0.5, 0.5), (0.999,) * 5]:
        check_against_mpmath(copula, row, 300)


@pytest.mark.parametrize("copula", [GumbelCopula(3), JoeCopula(3), FrankCopula(8), AMHCopula(0.9)])
def test_fifty_dimensions_match_mpmath(copula):
    check_against_mpmath(copula, [0.2, 0.5, 0.6, 0.7, 0.95] * 10, 650)


def test_known_values_at_a_large_theta():
    logpdf = FrankCopula(500).logpdf([[0.5, 0.5], [0.1, 0.9]])
    assert_allclose(logpdf, [4.828314, -393.785392], atol=1e-6)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("family", [GumbelCopula, JoeCopula, FrankCopula])
def test_rotations_match_pyvinecopulib(family, rotation):
    U, copula = np.random.default_rng(1).random((200, 2)), family(3, rotation=rotation)
    name, theta = family.__name__.removesuffix("Copula").lower(), 3.0
    if family is FrankCopula:  # The peer does not rotate it.
        theta, rotation = -theta if rotation in (90, 270) else theta, 0
    peer = pv.Bicop(
        family=getattr(pv.BicopFamily, name), rotation=rotation, parameters=np.array([[theta]])
    )
    assert_allclose(copula.pdf(U), peer.pdf(U), rtol=1e-9)
    assert_allclose(copula.cdf(U), peer.cdf(U), atol=1e-12)
    assert_allclose(copula.conditional_cdf(U), peer.hfunc1(U), atol=1e-9)
    assert_allclose(copula.conditional_ppf(U, given=1), peer.hinv2(U), atol=1e-7)
    assert copula.kendall_tau() == pytest.approx(peer.tau, abs=1e-8)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_conditional_quantiles_hold_in_the_corners(copula):
    grid = special.expit(np.linspace(-23, 23, 47))
    given, level = (axis.ravel() for axis in np.meshgrid(grid, grid))
    v = copula.conditional_ppf(np.column_stack([given, level]))
    margin, inside = 1e-7 * np.minimum(v, 1 - v) + 1e-15, (v > 2e-10) & (v < 1 - 2e-10)
    below, above = (copula.conditional_cdf(np.c_[given, v + x]) for x in (-margin, margin))
    assert np.isfinite(v).all()
    assert (below <= level + 1e-15)[inside].all()
    assert (above >= level - 1e-15)[inside].all()


@pytest.mark.parametrize(
    "copula",
    [
        *(family(1, dim=dim) for family in (GumbelCopula, JoeCopula) for dim in (2, 50)),
        *(family(0, dim=dim) for family in (FrankCopula, AMHCopula) for dim in (2, 50)),
        FGMCopula(0, dim=2),
        PlackettCopula(1, dim=2),
        IndependenceCopula(dim=2),
    ],
    ids=repr,
)
def test_independence(copula):
    U = np.random.default_rng(0).random((100, copula.dim))
    U[0], U[1] = 1 - 1e-10, 1e-10
    names = [parameter.name for parameter in copula._parameters()]
    assert_allclose(copula.pdf(U), 1, rtol=1e-10)
    assert_allclose(copula.cdf(U), U.prod(axis=1), rtol=1e-10, atol=1e-300)
    assert all(np.isfinite(part).all() for part in copula.logpdf_derivatives(U, names))
    assert_allclose([copula.kendall_tau(), copula.spearman_rho()], 0, atol=1e-7)
    if copula.dim == 2:
        assert_allclose(copula.from_uniforms(U), U, rtol=1e-12)


@pytest.mark.parametrize(
    "copula", [*PAIRS, JoeCopula(2), FrankCopula(0.11), PlackettCopula(1.009)], ids=repr
)
def test_closed_forms_match_quadrature(copula, monkeypatch):
    known = [copula.kendall_tau(), copula.spearman_rho(), copula.gini_gamma()]
    monkeypatch.setattr(type(copula), "_closed_forms", lambda self, theta: {})
    assert_allclose(
        [copula.kendall_tau(), copula.spearman_rho(), copula.gini_gamma()], known, atol=1e-6
    )


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
@pytest.mark.parametrize("dim", [3, 50])
def test_the_tabulated_radius_gives_uniform_margins(copula, dim):
    """A margin's phi(U) is R times a Beta(1, dim - 1), so P(U <= u) is a mean over R."""
    u, logits = np.array([0.01, 0.3, 0.7, 0.99]), np.linspace(-20, 20, 200_001)
    gaps = copula._log_phi(copula.theta, u)[:, None] - copula._log_radii(copula.theta, dim, logits)
    chances = (-np.expm1(np.minimum(gaps, 0))) ** (dim - 1)
    assert_allclose(integrate.trapezoid(chances * stats.logistic.pdf(logits), logits), u, atol=1e-6)


@pytest.mark.parametrize(
    "copula", [GumbelCopula(1.5), JoeCopula(20), FrankCopula(4), AMHCopula(0.8)], ids=repr
)
def test_draws_in_fifty_dimensions_match_the_cdf_and_the_density(copula):
    copula, corner = copula._replace(dim=50), np.linspace(0.8, 0.999, 50)
    U = copula.sample(10_000, random_state=0)
    scores = copula.logpdf_derivatives(U, ["theta"]).scores[:, 0]
    for terms, mean in [((corner >= U).all(axis=1), copula.cdf(corner)[0]), (scores, 0)]:
        assert terms.mean() == pytest.approx(mean, abs=4 * stats.sem(terms))


@pytest.mark.parametrize(
    ("copula", "dim", "message"),
    [
        (GumbelCopula(0.9), 2, r"theta must be a number in \[1, inf\)"),
        (JoeCopula(0.9), 2, r"theta must be a number in \[1, inf\)"),
        (AMHCopula(1), 2, r"theta must be a number in \[-1, 1\)"),
        (FGMCopula(1.1), 2, r"theta must be a number in \[-1, 1\]"),
        (PlackettCopula(0), 2, r"theta must be a number in \(0, inf\)"),
        (FrankCopula(-1), 3, "negative theta is for pairs only"),
        (AMHCopula(-0.1), 3, "negative theta is for pairs only"),
        (FGMCopula(0.5), 3, "for pairs only"),
        (PlackettCopula(2), 3, "for pairs only"),
        (IndependenceCopula(dim=3), 2, "dim=3"),
    ],
)
def test_bad_arguments(copula, dim, message):
    with pytest.raises(ValueError, match=message):
        copula.logpdf(np.full(dim, 0.5))
