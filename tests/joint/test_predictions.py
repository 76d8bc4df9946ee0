import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from skcopula import SMM, FactorCovariateSMM, PseudoMLE
from skcopula.copulas import (
    ClaytonCopula,
    FactorCopula,
    GaussianCopula,
    LatentFactor,
    ObservedFactor,
    StudentCopula,
)
from skcopula.joint._conditional import conditional_quantiles

LEVELS = np.array([0.001, 0.05, 0.5, 0.9])
MATRIX = [[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]


class DensityOnly:
    def __init__(self, copula):
        self.logpdf = copula.logpdf


@pytest.mark.parametrize(
    "copula",
    [
        GaussianCopula(MATRIX),
        GaussianCopula(0.9995, dim=4),
        StudentCopula(MATRIX, 2.5),
        StudentCopula(0.3, 6, dim=8),
        ClaytonCopula(2, rotation=90),
        ClaytonCopula(60),
    ],
    ids=repr,
)
def test_formulas_and_quadrature_agree(copula):
    U, columns = copula.sample(100, random_state=0), [0, copula._dim - 1]
    exact, traced = (
        special.ndtri(conditional_quantiles(c, U, LEVELS, columns))
        for c in (copula, DensityOnly(copula))
    )
    assert (np.abs(exact - traced) < 2e-3 * (exact[-1] - exact[0])).all()


@pytest.mark.parametrize(
    "copula",
    [
        ClaytonCopula(2, dim=3),
        StudentCopula(MATRIX, 3),
        FactorCopula([("f", LatentFactor(loading=1.5, skew=-0.5))], inv_df=0.3, dim=3),
    ],
    ids=["clayton", "student", "factor"],
)
def test_quantiles_are_calibrated_where_the_others_are_low(copula):
    U = copula.sample(4000, random_state=0)
    low = U[U[:, 1] < 0.25]
    quantiles = PseudoMLE(copula).fit(U).predict_quantile(low, [0.1, 0.5], columns=0)
    assert_allclose((low[:, :1] <= quantiles).mean(axis=(1, 2)), [0.1, 0.5], atol=0.05)


def test_a_cell_does_not_see_its_own_value():
    U = pd.DataFrame(ClaytonCopula(2, dim=3).sample(200, random_state=0), columns=list("abc"))
    fit = SMM(ClaytonCopula(), n_bootstrap=20, random_state=0).fit(U)
    medians = fit.predict(U)
    assert medians.shape == U.shape
    assert_allclose(fit.predict(U.assign(b=1.0))[:, 1], medians[:, 1])
    assert_allclose(fit.predict_quantile(U, 0.5, columns=["c", 0]), medians[:, [2, 0]])
    with pytest.raises(ValueError, match="columns names 'd'"):
        fit.predict_quantile(U, 0.5, columns="d")
    with pytest.raises(ValueError, match=r"quantile must be a number in \(0, 1\)"):
        fit.predict_quantile(U, 5)


def test_given_the_only_factor_the_other_columns_say_nothing():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=300)
    U = special.ndtr((Z[:, None] + rng.normal(size=(300, 3))) / np.sqrt(2))
    copula = FactorCopula([("z", ObservedFactor(loading=1))], noise="normal")
    fit = FactorCovariateSMM(copula, condition_on_factors=True, n_bootstrap=20, random_state=0)
    medians = fit.fit(U, factors=Z).predict(U[:10], factors=Z[:10])
    expected = special.ndtr(Z[:10, None] - Z).mean(axis=1)
    assert_allclose(medians, np.tile(expected, (3, 1)).T, atol=1e-3)
    assert fit.set_params(factor_lag=1).predict_quantile(U[:4], LEVELS, factors=Z[:4]).shape == (
        4,
        4,
        3,
    )
