import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.copulas import ClaytonCopula, FrankCopula
from skcopula.datasets import make_short_panel
from skcopula.distributions import Exponential, Gamma


def test_the_default_is_the_design_of_the_thesis():
    assert make_short_panel().shape == (500, 2)
    X = make_short_panel(20_000, random_state=0)
    assert stats.kendalltau(*X.T).statistic == pytest.approx(-0.8, abs=0.004)
    assert (stats.kstest(X, stats.expon(scale=0.5).cdf).pvalue > 0.001).all()


def test_each_period_may_have_its_own_law():
    laws = [Gamma(15, 10), stats.norm(5), Exponential(2.0)]
    X = make_short_panel(50, 3, copula=ClaytonCopula(2.0), distribution=laws, random_state=0)
    references = [stats.gamma(15, scale=10), stats.norm(5), stats.expon(scale=2)]
    U = np.column_stack([law.cdf(x) for law, x in zip(references, X.T, strict=True)])
    assert_allclose(U, ClaytonCopula(2.0, dim=3).sample(50, random_state=0))


def test_a_seed_fixes_the_sample():
    assert_array_equal(make_short_panel(random_state=1), make_short_panel(random_state=1))
    assert (make_short_panel(random_state=1) != make_short_panel(random_state=2)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_samples": 0}, "n_samples"),
        ({"n_features": 1}, "n_features"),
        ({"n_features": 3}, "default copula is for two periods"),
        ({"copula": FrankCopula}, "instance"),
        ({"copula": FrankCopula()}, "theta"),
        ({"copula": FrankCopula(2.0, dim=3)}, "3"),
        ({"distribution": Exponential}, "must be a law"),
        ({"distribution": Exponential()}, "scale"),
        ({"distribution": [Exponential(1.0)]}, "1 entries, but n_features is 2"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        make_short_panel(**options)
