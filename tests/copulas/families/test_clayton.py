import mpmath as mp
import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import integrate

from skcopula.copulas import ClaytonCopula


def exact_logpdf(theta, row):
    row = [mp.mpf(u) for u in row]
    total = 1 + sum(u**-theta - 1 for u in row)
    constant = sum(mp.log(1 + k * theta) for k in range(len(row)))
    return constant - (1 + theta) * sum(map(mp.log, row)) - (1 / theta + len(row)) * mp.log(total)


def test_known_value_in_three_dimensions():
    assert ClaytonCopula(2).logpdf([0.7, 0.7, 0.7])[0] == pytest.approx(0.960559, abs=1e-6)


@pytest.mark.parametrize("theta", [1e-12, 9e-8, 2e-7, 1e-3, 2, 98, 1e4])
@pytest.mark.parametrize("row", [(0.3, 0.6), (1e-10, 0.9), (1e-9, 1e-9, 0.5), (0.999,) * 5])
def test_density_and_score_match_mpmath(theta, row):
    logpdf, score, _ = ClaytonCopula(theta).logpdf_derivatives(row, ["theta"])
    with mp.workdps(60):
        expected = exact_logpdf(mp.mpf(theta), row)
        slope = mp.diff(lambda value: exact_logpdf(value, row), mp.mpf(theta))
    assert logpdf[0] == pytest.approx(float(expected), rel=1e-10, abs=1e-12)
    assert score[0, 0] == pytest.approx(float(slope), rel=1e-7, abs=1e-8)


def test_zero_is_independence():
    U = np.random.default_rng(0).random((100, 2))
    copula = ClaytonCopula(0)
    assert_allclose(copula.pdf(U), 1, rtol=1e-13)
    assert_allclose(copula.cdf(U), U.prod(axis=1), rtol=1e-13)
    assert_allclose(copula.conditional_cdf(U), U[:, 1], rtol=1e-12)
    assert_allclose(copula.from_uniforms(U), U, rtol=1e-12)
    assert_allclose(copula.logpdf_derivatives(U, ["theta"]).scores[:, 0], (1 + np.log(U)).prod(1))


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_rotations_match_pyvinecopulib(rotation):
    U = np.random.default_rng(1).random((200, 2))
    peer = pv.Bicop(family=pv.BicopFamily.clayton, rotation=rotation, parameters=np.array([[3.0]]))
    copula = ClaytonCopula(3, rotation=rotation)
    assert_allclose(copula.pdf(U), peer.pdf(U), rtol=1e-9)
    assert_allclose(copula.cdf(U), peer.cdf(U), atol=1e-12)
    assert_allclose(copula.conditional_cdf(U), peer.hfunc1(U), atol=1e-9)
    assert_allclose(copula.conditional_ppf(U, given=1), peer.hinv2(U), atol=1e-7)


@pytest.mark.parametrize("theta", [0.05, 1, 8, 200])
def test_quadrature_is_accurate(theta):
    copula = ClaytonCopula(theta)

    def cdf(v, u):  # For v below u.
        return v * (1 + (v / u) ** theta - v**theta) ** (-1 / theta)

    def diagonals(u):
        return cdf(u, u) + cdf(*sorted([u, 1 - u]))

    half = integrate.dblquad(cdf, 0, 1, 0, lambda u: u, epsabs=1e-10)[0]
    assert copula.spearman_rho() == pytest.approx(24 * half - 3, abs=1e-6)
    gini = 4 * integrate.quad(diagonals, 0, 1, points=[0.5])[0] - 2
    assert copula.gini_gamma() == pytest.approx(gini, abs=1e-6)


@pytest.mark.parametrize("theta", [0.05, 1, 8, 50])
@pytest.mark.parametrize("rotation", [0, 90, 180])
def test_a_family_without_closed_forms_gets_kendalls_tau(theta, rotation):
    class Plain(ClaytonCopula):
        def _closed_forms(self, theta):
            return {}

    expected = ClaytonCopula(theta, rotation=rotation).kendall_tau()
    assert Plain(theta, rotation=rotation).kendall_tau() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("copula", "dim", "message"),
    [
        (ClaytonCopula(-0.1), 2, r"theta must be a number in \[0, inf\)"),
        (ClaytonCopula(), 2, "no value for theta"),
        (ClaytonCopula(1, rotation=45), 2, "rotation must be one of"),
        (ClaytonCopula(1, rotation=90), 3, "pairs only"),
        (type("Pairs", (ClaytonCopula,), {"_pairs_only": True})(1), 3, "pairs only"),
        (ClaytonCopula(1, dim=3), 2, "dim=3"),
        (ClaytonCopula(1, rotation=180), 30, r"2\*\*30 terms"),
    ],
)
def test_bad_arguments(copula, dim, message):
    with pytest.raises(ValueError, match=message):
        copula.cdf(np.full(dim, 0.5))


def test_bad_requests():
    with pytest.raises(ValueError, match="for pairs"):
        ClaytonCopula(1).conditional_cdf([0.5, 0.5, 0.5])
    with pytest.raises(ValueError, match="given must be"):
        ClaytonCopula(1).conditional_ppf([0.5, 0.5], given=2)
    with pytest.raises(ValueError, match="Unknown parameter 'df'"):
        ClaytonCopula(1).logpdf_derivatives([0.5, 0.5], ["df"])
