import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skcopula import PseudoMLE
from skcopula.copulas import GumbelCopula, PlackettCopula
from skcopula.plotting import PanelDependenceDisplay
from tests.panel.panels import quick, wide


@pytest.fixture(scope="module")
def frame():
    data = pd.DataFrame(wide(5, 60, loading=0), columns=["a", "$b^$", "c", "d", "e"])
    return data.assign(e=data["e"] + 2 * data["a"])


def test_the_cells_are_the_estimates_and_the_dots_the_significant_pairs(frame):
    pipe = make_pipeline(quick(n_resamples=199)).fit(frame)
    display = PanelDependenceDisplay.from_estimator(pipe, alpha=0.01)
    display.figure_.canvas.draw()
    assert_array_equal(display.image_.get_array().filled(np.nan), pipe[-1].pair_params_["corr"])
    assert display.dots_.get_offsets().tolist() == [[4, 0], [0, 4]]
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == list(frame)
    z = PanelDependenceDisplay.from_estimator(pipe, values="z").values
    assert_allclose(z, pipe[-1].pair_params_["corr"] / pipe[-1].pair_std_errors_["corr"])


def test_units_can_be_clustered_or_chosen(frame):
    test = quick().fit(frame)
    clustered = PanelDependenceDisplay.from_estimator(test, order="cluster").labels
    assert abs(clustered.index("a") - clustered.index("e")) == 1
    chosen = PanelDependenceDisplay.from_estimator(test, order=["e", "a"], values="correlation")
    assert chosen.values[0, 1] == pytest.approx(frame["a"].corr(frame["e"]))


@pytest.mark.parametrize(("copula", "centre"), [(GumbelCopula(), 1), (PlackettCopula(), 0)])
def test_independence_is_the_middle_of_the_colours(frame, copula, centre):
    display = PanelDependenceDisplay.from_estimator(quick(copula, n_resamples=1).fit(frame))
    assert display.image_.norm(centre) == pytest.approx(0.5)
    assert np.nanmedian(display.values) == pytest.approx(centre, abs=0.5)


def test_a_joint_test_shows_correlations(frame):
    test = quick(structure="joint", n_resamples=1).fit(frame)
    assert_array_equal(PanelDependenceDisplay.from_estimator(test).values, test.correlations_)
    with pytest.raises(ValueError, match="needs structure='pairwise'"):
        PanelDependenceDisplay.from_estimator(test, values="z")


def test_bad_arguments_are_refused(frame):
    test = quick().fit(frame)
    for options in [{"order": "size"}, {"order": ["a", "z"]}, {"order": ["a", "a"]}, {"alpha": 5}]:
        with pytest.raises(ValueError, match=next(iter(options))):
            PanelDependenceDisplay.from_estimator(test, **options)
    with pytest.raises(ValueError, match="must be a WaldIndependenceTest"):
        PanelDependenceDisplay.from_estimator(PseudoMLE())
    with pytest.raises(NotFittedError):
        PanelDependenceDisplay.from_estimator(quick())
