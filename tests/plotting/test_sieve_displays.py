import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import LogNorm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel, DantzigSieveMLE, SieveMLE
from skcopula.copulas import BernsteinCopula, ClaytonCopula
from skcopula.datasets import make_short_panel
from skcopula.margins import EmpiricalMargins
from skcopula.plotting import SieveWeightsDisplay, TolerancePathDisplay


@pytest.fixture(scope="module")
def panel():
    X = make_short_panel(200, 3, copula=ClaytonCopula(2.0), random_state=0)
    return pd.DataFrame(X, columns=["a", "b", "c"])


@pytest.fixture(scope="module")
def pipe(panel):
    sieve = DantzigSieveMLE(order=(3, 4, 5), tolerance="bic")
    return make_pipeline(EmpiricalMargins(), sieve).fit(panel)


def test_the_first_column_runs_across_and_zeros_are_blank():
    ax = plt.subplots()[1]
    SieveWeightsDisplay.from_estimator(BernsteinCopula(np.roll(np.eye(3), 1, axis=1) / 3), ax=ax)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    for cell in np.ndindex(3, 3):
        x, y = ax.transData.transform((np.array(cell) + 0.5) / 3).astype(int)
        assert (pixels[y, x] == 255).all() == (cell not in [(0, 1), (1, 2), (2, 0)])


def test_a_pair_shows_its_own_margin(pipe):
    display = SieveWeightsDisplay.from_estimator(pipe, columns=("c", 0))
    assert_allclose(display.weights, pipe[-1].weights_.sum(axis=1).T)
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("c", "a")
    assert display.mesh_.to_rgba(1e-12)[0] < 0.85
    assert display.plot(cmap="Greens", norm=LogNorm()).mesh_.cmap.name == "Greens"


def test_the_path_draws_each_weight_that_was_ever_used(pipe):
    sieve, display = pipe[-1], TolerancePathDisplay.from_estimator(pipe)
    weights = sieve.path_["weights"]
    assert_array_equal([line.get_ydata() for line in display.lines_], weights[:, weights[0] > 0].T)
    solid = [line.get_linestyle() == "-" for line in display.lines_]
    assert_array_equal(solid, sieve.support_[weights[0] > 0])
    assert not all(solid)
    tolerances, criterion = display.criterion_line_.get_data()
    assert criterion.min() == sieve.bic_
    assert display.chosen_line_.get_xdata()[0] == tolerances[criterion.argmin()]
    other = TolerancePathDisplay.from_estimator(pipe, criterion="aic")
    assert_array_equal(other.criterion, sieve.path_["aic"])
    assert other.criterion_ax_.get_ylabel() == "AIC"


@pytest.mark.parametrize("display", [SieveWeightsDisplay, TolerancePathDisplay])
def test_a_copula_model_is_taken_apart(display, pipe, panel):
    model = CopulaModel(pipe[:-1], pipe[-1]).fit(panel)
    assert_allclose(display.from_estimator(model).weights, display.from_estimator(pipe).weights)


@pytest.mark.parametrize("display", [SieveWeightsDisplay, TolerancePathDisplay])
def test_other_models_are_refused(display):
    with pytest.raises(NotFittedError):
        display.from_estimator(DantzigSieveMLE())
    with pytest.raises(ValueError, match="estimator must be a"):
        display.from_estimator(ClaytonCopula(2.0))
    assert not plt.get_fignums()


def test_bad_arguments(pipe, panel):
    U = pipe[0].transform(panel)
    with pytest.raises(ValueError, match="exactly two"):
        SieveWeightsDisplay.from_estimator(pipe, columns=(0, 1, 2))
    with pytest.raises(ValueError, match="criterion"):
        TolerancePathDisplay.from_estimator(pipe, criterion="cv")
    with pytest.raises(ValueError, match="must be a DantzigSieveMLE"):
        TolerancePathDisplay.from_estimator(SieveMLE(order=2).fit(U))
    with pytest.raises(ValueError, match="tolerance 0 alone"):
        TolerancePathDisplay.from_estimator(DantzigSieveMLE(order=1).fit(U))
