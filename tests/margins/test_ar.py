import numpy as np
import pytest
from arch.univariate import ARX
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula.margins import ARFilter

X = signal.lfilter([1], [1, -0.5, 0.2], 1 + np.random.default_rng(0).normal(size=(300, 2)), axis=0)
ORDER_MATTERS = dict.fromkeys(
    ["check_methods_sample_order_invariance", "check_methods_subset_invariance"],
    "a row's residual depends on the rows before it",
)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.DataWarning")
@parametrize_with_checks([ARFilter()], expected_failed_checks=lambda estimator: ORDER_MATTERS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_agrees_with_arch(fit_intercept):
    ours = ARFilter(2, fit_intercept=fit_intercept).fit(X)
    theirs = ARX(X[:, 1], lags=2, constant=fit_intercept).fit(disp="off")
    second = slice(2 + fit_intercept, None)
    assert_allclose(list(ours.params_.values())[second], theirs.params[:-1])
    assert_allclose(ours.transform(X)[2:, 1], theirs.resid[2:])
    errors = np.linalg.norm(ours._influence(X), axis=0)
    assert_allclose(errors[second], theirs.std_err[:-1], rtol=0.02)


@pytest.mark.parametrize("arguments", [{"ar": 2}, {"ar": 0}, {"ar": 0, "fit_intercept": False}])
@pytest.mark.parametrize("scale", [1, 1e-18])
def test_round_trip_at_any_scale(arguments, scale):
    fit = ARFilter(**arguments).fit(scale * X)
    assert_allclose(fit.transform(scale * X) / scale, ARFilter(**arguments).fit_transform(X))
    assert_allclose(fit.inverse_transform(fit.transform(scale * X)), scale * X)
    assert_allclose(fit._inverse_given(fit.transform(scale * X), scale * X), scale * X)


def test_continuing_equals_filtering_the_whole_series():
    fit = ARFilter(2).fit(X[:200])
    whole = fit.transform(X)
    assert_allclose(fit.advance(X[:201]).transform(X[201:]), whole[201:])
    assert_allclose(fit.set_params(start="continue").transform(X[200:]), whole[200:])
    assert_allclose(fit.fit_transform(X[:200]), whole[:200])
