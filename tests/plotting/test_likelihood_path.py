import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skcopula import QMLE, IterativeMLE
from skcopula.copulas import ClaytonCopula
from skcopula.plotting import LikelihoodPathDisplay

X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200)


@pytest.fixture(scope="module")
def fit():
    return IterativeMLE(copula=ClaytonCopula(), max_iter=4, tol=None, covariance=None).fit(X)


def test_it_draws_the_path_or_its_gains(fit):
    display = LikelihoodPathDisplay.from_estimator(make_pipeline(fit))
    assert_array_equal(display.line_.get_data(), [[1, 2, 3, 4], fit.loglik_path_])
    assert all(tick.is_integer() for tick in display.ax_.get_xticks())
    display = LikelihoodPathDisplay.from_estimator(fit, kind="gain")
    assert_allclose(display.line_.get_data(), [[2, 3, 4], np.diff(fit.loglik_path_)])
    assert display.ax_.get_yscale() == "log"
    display.figure_.canvas.draw()


def test_fits_share_axes_and_a_gain_of_zero_is_left_out(fit):
    ax = LikelihoodPathDisplay.from_estimator(fit, kind="gain", name="first").ax_
    other = LikelihoodPathDisplay(np.array([1.0, 3.0, 3.0]), name="second").plot(ax, kind="gain")
    assert_array_equal(other.line_.get_ydata(), [2, np.nan])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["first", "second"]


def test_bad_input_is_refused(fit):
    with pytest.raises(NotFittedError):
        LikelihoodPathDisplay.from_estimator(IterativeMLE())
    with pytest.raises(ValueError, match="must be an IterativeMLE; got a QMLE"):
        LikelihoodPathDisplay.from_estimator(QMLE().fit(X))
    with pytest.raises(ValueError, match="kind must be"):
        LikelihoodPathDisplay.from_estimator(fit, kind="rise")
    with pytest.raises(ValueError, match="No sweep raised"):
        LikelihoodPathDisplay(np.array([1.0])).plot(kind="gain")
