"""What every display owes to the names of columns, and to a filter's `start`."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel, PseudoMLE, TwoSampleNPGMM, WaldIndependenceTest, plotting
from skcopula.datasets import make_copula_returns, make_two_samples
from skcopula.diagnostics import connectedness
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, VARMAFilter

NAME = "US$ % A$"
VALUES = make_copula_returns(500, 3, random_state=0)
DATED = pd.DataFrame(VALUES, pd.date_range("2020", periods=500), [NAME, "b", "c"])
U = EmpiricalMargins().set_output(transform="pandas").fit_transform(DATED)


def curves():
    data = make_two_samples(500, random_state=0)
    X = pd.DataFrame(data.X, columns=[NAME, NAME + "1", "z"])
    return plotting.CoefficientCurvesDisplay.from_estimator(
        TwoSampleNPGMM(bandwidth=2.0).fit(X, data.y)
    )


@pytest.mark.parametrize(
    "show",
    [
        lambda: plotting.PairsDisplay.from_data(U),
        lambda: plotting.PairsDisplay.from_estimator(PseudoMLE().fit(U), U),
        lambda: plotting.PairsDisplay.from_estimator(PseudoMLE().fit(U), U, columns=[0, 1]),
        lambda: plotting.CopulaDensityDisplay.from_estimator(PseudoMLE().fit(U)),
        lambda: plotting.CopulaDensityDisplay.from_estimator(PseudoMLE().fit(U), kind="surface"),
        lambda: plotting.SieveWeightsDisplay(weights=np.eye(2) / 2, labels=[NAME, NAME]).plot(),
        lambda: plotting.ConnectednessDisplay(connectedness(VARMAFilter().fit(DATED))).plot(),
        lambda: plotting.PanelDependenceDisplay.from_estimator(
            WaldIndependenceTest(n_resamples=19, random_state=0).fit(U)
        ),
        curves,
    ],
)
def test_a_name_with_dollar_signs_is_plain_text(show):
    figure = show().figure_
    figure.canvas.draw()
    texts = [text for text in figure.findobj(Text) if NAME in text.get_text()]
    assert texts
    assert not any(text.get_parse_math() for text in texts)


def joint(step):
    return CopulaModel(make_pipeline(step, EmpiricalMargins()))


def piped(step):
    return make_pipeline(make_pipeline(step, EmpiricalMargins()), PseudoMLE())


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize("X", [VALUES, DATED], ids=["array", "dated"])
@pytest.mark.parametrize("kind", [GARCHFilter, ARFilter, VARMAFilter])
@pytest.mark.parametrize("build", [joint, piped])
def test_training_rows_are_filtered_from_their_beginning(build, kind, X):
    continuing, restarting = (build(kind(start=s)).fit(X[:250]) for s in ("continue", "presample"))
    shown, expected = (
        plotting.PairsDisplay.from_estimator(model, X[:250], show_draws=False).data
        for model in (continuing, restarting)
    )
    assert_array_equal(shown, expected)

    margins = continuing.margins_ if build is joint else continuing[0]
    later = plotting.PairsDisplay.from_estimator(continuing, X[250:], show_draws=False)
    assert_allclose(later.data, margins.transform(X[250:]))


def test_the_joint_density_after_the_training_rows_is_that_after_the_fit():
    model = joint(GARCHFilter(start="continue")).fit(DATED)
    given, plain = (plotting.JointDensityDisplay.from_estimator(model, X) for X in (DATED, None))
    assert_array_equal(given.density, plain.density)
