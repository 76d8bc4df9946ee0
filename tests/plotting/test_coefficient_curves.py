import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skcopula import PseudoMLE, TwoSampleNPGMM
from skcopula.datasets import make_two_samples
from skcopula.plotting import CoefficientCurvesDisplay
from tests.npgmm.designs import complete_frame, model


@pytest.fixture(scope="module")
def fit():
    data = make_two_samples(500, random_state=0)
    return TwoSampleNPGMM(bandwidth=0.6, bias_correction=True, random_state=0).fit(data.X, data.y)


def test_it_draws_the_estimates_inside_nested_bands(fit):
    display = CoefficientCurvesDisplay.from_estimator(make_pipeline(fit), n_points=9, level=0.9)
    assert [axes.get_ylabel() for axes in display.axes_] == ["intercept", "x0"]
    assert_allclose(display.lines_[1].get_ydata(), fit.coef(display.grid)[:, 1])
    lower, upper = fit.confidence_band(display.grid, 0.9)
    drawn = display.axes_[1].collections[1].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(drawn), np.unique([lower[:, 1], upper[:, 1]]))
    assert_allclose(display.axes_[1].lines[1].get_ydata(), (lower + upper)[:, 1] / 2)
    assert (display.bands["uniform"][0] < lower).all()
    assert "90% uniform" in display.axes_[0].get_legend_handles_labels()[1]


def test_slopes_along_the_second_variable_on_given_axes():
    frame = complete_frame()
    fit, ax = model(smooth=["s", "t"], bandwidth=[[0.5, 3]]).fit(frame, frame.y), plt.subplots()[1]
    display = CoefficientCurvesDisplay.from_estimator(
        fit, [6, 4], coefs="a", along="t", derivative=True, band=None, ax=ax
    )
    median = frame.s.quantile(interpolation="nearest")
    assert_allclose(display.curves[:, 0], fit.derivative([[median, 4], [median, 6]])[:, 1, 1])
    assert (ax.get_ylabel(), ax.get_xlabel()[:8]) == ("Slope of a", "t, at s=")
    assert not ax.collections


def test_a_discrete_variable_is_drawn_at_its_values():
    data = make_two_samples(500, design="multinomial", random_state=0)
    fit = TwoSampleNPGMM(fit_intercept=False, bandwidth=0.5).fit(data.X, data.y)
    display = CoefficientCurvesDisplay.from_estimator(fit, band="pointwise")
    assert_allclose(display.grid, [6, 8.5, 11, 13.5, 16])
    assert len(display.axes_[0].collections[0].get_segments()) == 5


def test_bad_arguments(fit):
    for options in [{"coefs": "z"}, {"along": 1}, {"band": "wide"}, {"ax": plt.subplots()[1]}]:
        with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
            CoefficientCurvesDisplay.from_estimator(fit, [0.0], **options)
    with pytest.raises(ValueError, match="must be a TwoSampleNPGMM"):
        CoefficientCurvesDisplay.from_estimator(PseudoMLE())
    with pytest.raises(NotFittedError):
        CoefficientCurvesDisplay.from_estimator(TwoSampleNPGMM())
