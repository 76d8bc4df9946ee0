import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import special, stats

from skcopula.distributions._hansen import HansenLaw

X = np.linspace(-8, 8, 41)


@pytest.mark.parametrize(("df", "skew"), [(2.2, -0.9), (4, -0.5), (30, 0.3), (8, 0)])
def test_agrees_with_arch(df, skew):
    law, theirs, u = HansenLaw(1 / df, skew), SkewStudent(), np.linspace(0.001, 0.999, 21)
    assert_allclose(law.logpdf(X), theirs.loglikelihood([df, skew], X, 1.0, individual=True))
    assert_allclose(law.cdf(X), theirs.cdf(X, [df, skew]), atol=1e-12)
    assert_allclose(law.ppf(u), theirs.ppf(u, [df, skew]), atol=1e-9)
    slopes = (law.logpdf(X + 1e-6) - law.logpdf(X - 1e-6)) / 2e-6
    assert_allclose(law.logpdf_slope(X), slopes, atol=1e-6)


@pytest.mark.parametrize("inv_df", [0, 1e-14, 1e-12])
def test_is_normal_at_and_next_to_zero(inv_df):
    law = HansenLaw(inv_df)
    assert_allclose(law.logpdf(X), stats.norm.logpdf(X), atol=1e-8)
    assert_allclose(law.cdf(X), special.ndtr(X), rtol=1e-7)
    assert_allclose(law.from_scores(X), X, atol=1e-8)
