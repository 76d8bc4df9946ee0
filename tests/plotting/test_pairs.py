import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcopula import CopulaModel, PseudoMLE
from skcopula.copulas import ClaytonCopula
from skcopula.margins import EmpiricalMargins
from skcopula.plotting import PairsDisplay

U = pd.DataFrame(ClaytonCopula(2.0, dim=3).sample(300, 0), columns=list("abc"))


def shown(ax):
    return ax.collections[0].get_offsets()


def test_draws_mirror_the_data():
    X = np.log(U)
    model = CopulaModel(EmpiricalMargins(), PseudoMLE(ClaytonCopula())).fit(X)
    display = PairsDisplay.from_estimator(model, X, random_state=0)
    assert_allclose(shown(display.axes_[2, 0]), U[["a", "c"]].rank() / 301)
    assert_allclose(shown(display.axes_[0, 2]), model.copula_.sample(300, 0)[:, [0, 2]])
    assert [ax.texts[0].get_text() for ax in display.axes_.diagonal()] == list("abc")


def test_two_columns_stand_side_by_side():
    display = PairsDisplay.from_estimator(ClaytonCopula(2.0), U, columns=["c", 0], scale="normal")
    assert [ax.get_title() for ax in display.axes_[0]] == ["Data", "Model"]
    assert_allclose(shown(display.axes_[0, 0]), stats.norm.ppf(U[["c", "a"]]))


def test_data_alone_fill_a_triangle():
    for display in [
        PairsDisplay.from_data(U),
        PairsDisplay.from_estimator(ClaytonCopula(2.0), U, show_draws=False),
    ]:
        assert [ax.get_visible() for ax in display.axes_.ravel()] == [True, False, True, True]
        assert_allclose(shown(display.axes_[1, 1]), U[["b", "c"]])
        assert (display.axes_[1, 0].get_xlabel(), display.axes_[1, 0].get_ylabel()) == ("a", "c")


def test_bad_input():
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        PairsDisplay.from_data(U - 1)
    with pytest.raises(ValueError, match="columns="):
        PairsDisplay.from_data(np.tile(U, 4))
    with pytest.raises(ValueError, match="scale"):
        PairsDisplay.from_data(U, scale="log")
