import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.copulas import ClaytonCopula
from skcopula.datasets import make_panel_regression


def errors(n_units, n_periods, **design):
    options = {"coef": [], "entity_scale": 0, "random_state": 0, **design}
    return make_panel_regression(n_units, n_periods, **options)[1].reshape(n_units, n_periods)


def test_a_seed_repeats_and_the_ids_come_first():
    (X, y), (_, again) = (make_panel_regression(3, 4, random_state=0) for _ in range(2))
    assert_array_equal(y, again)
    assert_array_equal(X[:, :2], [(unit, period) for unit in range(3) for period in range(4)])
    assert len(make_panel_regression(100, 100, missing=0.2, random_state=0)[1]) in range(7800, 8200)


def test_the_slopes_are_those_asked_for():
    design = {"coef": [2, -1], "lagged_outcome": 0.5, "entity_scale": 0}
    X, y = make_panel_regression(2, 5000, random_state=0, **design)
    slopes = np.linalg.lstsq(np.column_stack([X[1:5000, 2:], y[:4999]]), y[1:5000])[0]
    assert_allclose(slopes, [2, -1, 0.5], atol=0.05)


def test_the_errors_have_the_asked_for_structure():
    persistent = errors(4000, 2, ar=0.6)
    assert_allclose(np.cov(persistent.T), [[1, 0.6], [0.6, 1]], atol=0.07)
    scales = errors(1000, 200, scale_spread=0.5).std(axis=1)
    assert np.log(scales).std() == pytest.approx(0.5, abs=0.04)
    assert np.corrcoef(errors(2, 5000, loading_mean=1))[0, 1] == pytest.approx(0.5, abs=0.04)
    mixed = np.corrcoef(errors(100, 500, loading_spread=1))[np.triu_indices(100, 1)]
    assert abs(mixed.mean()) < 0.05 < 0.2 < mixed.std()
    tau = stats.kendalltau(*errors(2, 3000, copula=ClaytonCopula(2.0))).statistic
    assert tau == pytest.approx(0.5, abs=0.03)
    effects = errors(500, 500, entity_scale=2, time_scale=3)
    assert_allclose([effects.mean(axis=1).std(), effects.mean(axis=0).std()], [2, 3], rtol=0.1)


@pytest.mark.parametrize(
    "options", [{"n_units": 1}, {"ar": 1}, {"missing": 1}, {"scale_spread": -1}, {"coef": ["a"]}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_panel_regression(**options)
