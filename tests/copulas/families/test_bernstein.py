import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcopula.copulas import BernsteinCopula, FGMCopula
from skcopula.copulas._families import _bernstein_basis

UNEVEN = np.array([[3, 1, 0], [0, 2, 2], [1, 1, 2]]) / 12


def test_order_two_is_the_fgm_copula():
    theta = -0.6
    copula = BernsteinCopula(0.25 + theta / 4 * np.array([[1, -1], [-1, 1]]))
    U, fgm = np.random.default_rng(0).random((20, 2)), FGMCopula(theta)
    for method in ("pdf", "cdf", "conditional_cdf", "conditional_ppf"):
        assert_allclose(getattr(copula, method)(U), getattr(fgm, method)(U))
    assert_allclose([copula.spearman_rho(), copula.kendall_tau()], [theta / 3, 2 * theta / 9])


def test_density_is_a_mixture_of_betas_in_any_batches(monkeypatch):
    monkeypatch.setattr(_bernstein_basis, "_BATCH_CELLS", 30)
    weights = np.einsum("ab,c,d->abcd", UNEVEN, [0.5, 0.5], [1.0])
    U = np.random.default_rng(0).random((25, 4))
    expected = sum(
        weights[*cell] * stats.beta.pdf(U, cell + 1, weights.shape - cell).prod(axis=1)
        for cell in np.argwhere(weights)
    )
    assert_allclose(BernsteinCopula(weights).pdf(U), expected)


def test_log_density_survives_underflow():
    u, v = mpmath.mpf("1e-6"), 1 - mpmath.mpf("1e-6")
    terms = [
        128 * mpmath.binomial(127, a) ** 2 * (u * v) ** a * ((1 - u) * (1 - v)) ** (127 - a)
        for a in range(128)
    ]
    logpdf, _, slopes = BernsteinCopula(np.eye(128) / 128).logpdf_derivatives([1e-6, 1 - 1e-6])
    assert logpdf[0] == pytest.approx(float(mpmath.log(sum(terms))))
    assert_allclose(slopes[0], [63.5e6, -63.5e6], rtol=1e-5)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (None, "SieveMLE"),
        ([0.5, 0.5], "two or more axes"),
        ([[0.6, -0.1], [-0.1, 0.6]], "negative"),
        ([[0.5, 0], [0.25, 0.25]], "axis 1.*slice 0 sums to 0.75"),
        (np.full((2, 2, 2), 1 / 8), "3 axes"),
    ],
)
def test_invalid_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        BernsteinCopula(weights).logpdf([0.5, 0.5])
