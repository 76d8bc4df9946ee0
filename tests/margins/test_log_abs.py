import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula.exceptions import DataWarning
from skcopula.margins import LogAbs

DRAWS = np.random.default_rng(0).normal(size=(2000, 2))


def test_is_exact_without_zeros():
    assert_array_equal(LogAbs().fit_transform(DRAWS), np.log(np.abs(DRAWS)))


@pytest.mark.parametrize("scale", [1e-12, 1, 100])
@pytest.mark.parametrize("zero", [0, 1e-17])
def test_values_rounded_to_zero_keep_the_spread_of_the_factor(scale, zero):
    rounded = scale * np.where(np.abs(DRAWS) < 0.02, zero, DRAWS)
    with pytest.warns(DataWarning, match="zero in .* floor_"):
        logs = LogAbs().fit_transform(rounded) - np.log(scale)
    exact = np.log(np.abs(DRAWS))
    assert_allclose(logs.std(axis=0), exact.std(axis=0), rtol=0.12)
    assert_allclose(logs[np.abs(DRAWS) > 0.1], exact[np.abs(DRAWS) > 0.1], atol=1e-12)


def test_zero_gold_returns_are_no_outliers(read_data):
    returns = np.log(read_data("gold_london_pm.csv").dropna()).diff().dropna()
    with pytest.warns(DataWarning, match="gold_pm_usd"):
        logs = LogAbs().fit_transform(returns)
    others = np.log(np.abs(returns.to_numpy()[returns != 0]))
    assert logs.min() >= others.min()
    assert logs.std() < 1.05 * others.std()


def test_a_column_of_zeros_is_refused():
    with pytest.raises(ValueError, match="'x1' of X is zero in every row"):
        LogAbs().fit(DRAWS * [1, 0])
