import mpmath as mp
import numpy as np
import pytest

from skcopula import distributions as d

LEVELS = np.array([5e-324, 1e-315, 1e-300, 1e-250, 1e-200, 1e-101, 1e-99, 1e-50, 1e-17, 1e-8, 0.3])


def t_tail(df, x):
    with mp.workdps(40):
        return mp.betainc(df / 2, 0.5, 0, df / (df + mp.mpf(x) ** 2), regularized=True) / 2


@pytest.mark.parametrize("df", [0.2, 1, 2, 2.05, 3, 5, 12, 30, 45, 60, 100, 500])
def test_student_quantiles_match_mpmath(df):
    for level, x in zip(LEVELS, d.StudentT(df, 0, 1).ppf(LEVELS), strict=True):
        assert x < 0
        if np.isinf(x):  # Right only if the quantile is beyond the largest float.
            assert t_tail(df, np.finfo(float).max) > level
        else:
            assert float(t_tail(df, x) / level) == pytest.approx(1, rel=1e-9), level


@pytest.mark.parametrize(
    "law",
    [
        d.Normal(0, 1),
        d.StudentT(5, 0, 1),
        d.SkewT(3, -0.4, 0, 1),
        d.Exponential(1),
        d.Gamma(3, 1),
        d.Weibull(2, 1),
        d.LogNormal(1, 1),
        d.Standardized(d.StudentT(5)),
        d.ScipyDistribution("t", shapes={"df": 5}, loc=0, scale=1),
    ],
    ids=lambda law: type(law).__name__,
)
def test_extreme_quantiles_are_finite_and_invert_the_cdf(law):
    x = law.ppf([*LEVELS[2:], 1 - 1e-16])
    assert np.isfinite(x).all()
    assert (np.diff(x) > 0).all()
    np.testing.assert_allclose(law.cdf(x[:-1]), LEVELS[2:], rtol=1e-8)
