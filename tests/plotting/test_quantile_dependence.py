import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skcopula import SMM, CopulaModel, FactorCovariateSMM, PseudoMLE
from skcopula.copulas import ClaytonCopula, Copula, GaussianCopula
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import QuantileDependenceDisplay

CLAYTON = ClaytonCopula(1.0, dim=3)
LEVELS = np.array([0.1, 0.5, 0.8])
# At theta = 1, C(q, q) = q / (2 - q).
CLAYTON_CURVE = [1 / 1.9, 1 / 1.5, (1 - 1.6 + 0.8 / 1.2) / 0.2]


class DrawsOnly:
    n_uniforms = CLAYTON.n_uniforms

    def from_uniforms(self, V):
        return CLAYTON.from_uniforms(V)


class SubclassWithDrawsOnly(DrawsOnly, Copula):
    pass


@pytest.fixture(scope="module")
def returns():
    return make_copula_returns(1000, 3, copula=CLAYTON, random_state=0)


@pytest.fixture(scope="module")
def U():
    return CLAYTON.sample(500, random_state=0)


def show(estimator, X, **arguments):
    defaults = {"levels": LEVELS, "n_bootstrap": 0, "random_state": 0}
    return QuantileDependenceDisplay.from_estimator(estimator, X, **defaults | arguments)


def plain_curve(X):
    U = stats.rankdata(X, axis=0) / (len(X) + 1)
    tails = [(U <= q, q) if q <= 0.5 else (U > q, 1 - q) for q in LEVELS]  # noqa: SIM300
    return [np.mean([a & b for a, b in combinations(tail.T, 2)]) / size for tail, size in tails]


def test_draws_the_data_the_band_and_each_copula(U):
    fit = PseudoMLE(ClaytonCopula()).fit(U)
    display = show({"fit": fit, "truth": CLAYTON}, U, n_bootstrap=100)
    assert_allclose(display.sample_line_.get_data(), [LEVELS, plain_curve(U)])
    assert_allclose(display.lines_["truth"].get_ydata(), CLAYTON_CURVE)
    assert_allclose(display.lines_["fit"].get_ydata(), fit.copula_.quantile_dependence(LEVELS))
    assert np.isin(display.band, display.band_.get_paths()[0].vertices[:, 1]).all()
    labels = [text.get_text() for text in display.ax_.get_legend().get_texts()]
    assert labels == ["Data", "90% interval", "fit", "truth"]
    assert display.figure_ is display.ax_.figure


def test_band_covers_the_truth(monkeypatch):
    monkeypatch.setattr(QuantileDependenceDisplay, "plot", lambda self, ax: self)
    rng = np.random.default_rng(0)
    bands = [
        show(CLAYTON, CLAYTON.sample(1000, rng), n_bootstrap=200, random_state=rng).band
        for _ in range(200)
    ]
    low, high = np.moveaxis(bands, 1, 0)
    assert 0.85 < np.mean((low <= CLAYTON_CURVE) & (high >= CLAYTON_CURVE)) < 0.96


def test_plots_on_given_axes_and_again(U):
    first, second = plt.subplots(2)[1]
    display = show(CLAYTON, U, ax=first)
    assert (display.ax_, display.band_, list(display.lines_)) == (first, None, ["ClaytonCopula"])
    assert display.plot(second).ax_ is second
    assert len(first.lines) == len(second.lines) == 2


def test_unequal_pairs_are_averaged(U):
    corr = np.array([[1, 0.2, 0.5], [0.2, 1, 0.7], [0.5, 0.7, 1]])
    (curve,) = show(GaussianCopula(corr), U, levels=[0.5]).model_dependence.values()
    assert_allclose(curve, 0.5 + np.mean(np.arcsin([0.2, 0.5, 0.7])) / np.pi)


@pytest.mark.parametrize("copula", [DrawsOnly(), SubclassWithDrawsOnly()])
def test_copula_without_exact_measures(copula, U):
    assert_allclose(show({"own": copula}, U).model_dependence["own"], CLAYTON_CURVE, atol=0.01)


@pytest.mark.parametrize("nested", [False, True])
def test_pipeline_gets_its_metadata_with_routing_off(returns, nested):
    exog = np.random.default_rng(0).normal(size=len(returns))
    X = returns + 2 * np.roll(exog, 1)[:, None]
    garch, ranks, last = GARCHFilter(), EmpiricalMargins(), PseudoMLE(ClaytonCopula())
    steps = [make_pipeline(garch, ranks), make_pipeline(last)] if nested else [garch, ranks, last]
    with config_context(enable_metadata_routing=True):
        pipe = make_pipeline("passthrough", *steps).fit(X, exog=exog)
    display = show({"truth": CLAYTON, "fit": pipe}, X, exog=exog)
    assert_allclose(display.sample_dependence, plain_curve(garch.transform(X, exog=exog)))
    with pytest.raises(ValueError, match="no exog was given"):
        show(pipe, X)
    with pytest.raises(ValueError, match="No step of the model takes exogg="):
        show(pipe, X, exog=exog, exogg=exog)


def test_metadata_of_the_last_step_is_accepted(U):
    fit = FactorCovariateSMM()
    fit.copula_, fit.n_features_in_ = CLAYTON, 3
    assert_allclose(show(fit, U, factors=U[:, 0]).sample_dependence, plain_curve(U))


def test_search_stands_for_its_best_model(returns):
    pipe = make_pipeline(EmpiricalMargins(), PseudoMLE())
    grid = {"pseudomle__copula": [GaussianCopula(), ClaytonCopula()]}
    assert list(show(GridSearchCV(pipe, grid, cv=2).fit(returns), returns).lines_) == [
        "ClaytonCopula"
    ]


def test_seed_fixes_the_band_for_any_n_jobs(U):
    one, two = (show(CLAYTON, U, n_bootstrap=300, n_jobs=n_jobs).band for n_jobs in (1, 2))
    assert_array_equal(one, two)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"levels": [0.5, 1]}, "levels must be"),
        ({"levels": []}, "levels is empty"),
        ({"confidence_level": 90}, "confidence_level must be"),
        ({"n_bootstrap": -1}, "n_bootstrap must be"),
        ({"estimator": {}}, "empty dict"),
        ({"estimator": "clayton"}, "needs a copula with"),
        ({"estimator": ClaytonCopula()}, "no value for theta"),
    ],
)
def test_bad_arguments_open_no_figure(U, arguments, message):
    with pytest.raises(ValueError, match=message):
        show(**{"estimator": CLAYTON, "X": U} | arguments)
    assert not plt.get_fignums()


def test_model_and_data_must_match(U, returns):
    fit = PseudoMLE(ClaytonCopula()).fit(U)
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        show(fit, returns)
    with pytest.raises(ValueError, match="X has 2 columns"):
        show(fit, U[:, :2])
    with pytest.raises(ValueError, match="must end in a copula estimator"):
        show(EmpiricalMargins().fit(U), U)
    with pytest.raises(NotFittedError):
        show(SMM(), U)


def test_missing_matplotlib_fails_only_on_use():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from skcopula.plotting import QuantileDependenceDisplay as Display\n"
        "Display.from_estimator(None, None)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install matplotlib" in result.stderr.splitlines()[-1]


def test_a_joint_model_gives_the_curves_of_its_pipeline(returns):
    stages = EmpiricalMargins(), PseudoMLE(ClaytonCopula())
    ours, theirs = (
        QuantileDependenceDisplay.from_estimator(model.fit(returns), returns, n_bootstrap=0)
        for model in (CopulaModel(*stages), make_pipeline(*stages))
    )
    assert_allclose(ours.sample_dependence, theirs.sample_dependence)
    assert_allclose(
        ours.lines_["ClaytonCopula"].get_ydata(), theirs.model_dependence["ClaytonCopula"]
    )
