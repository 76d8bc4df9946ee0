import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel, PseudoMLE
from skcopula.copulas import (
    ClaytonCopula,
    FactorCopula,
    GaussianCopula,
    IndependenceCopula,
    LatentFactor,
)
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import CopulaDensityDisplay, JointDensityDisplay

CORR = np.array([[1, 0.2, 0.7], [0.2, 1, 0.4], [0.7, 0.4, 1]])


class DrawsOnly:
    n_uniforms = 3

    def from_uniforms(self, V):
        return GaussianCopula(CORR).from_uniforms(V)


def points(display):
    return np.stack(np.meshgrid(display.x, display.y), axis=-1)


def normal_density(display, corr):
    return stats.multivariate_normal(cov=[[1, corr], [corr, 1]]).pdf(points(display))


def test_pair_of_a_gaussian_copula_in_normal_scores():
    display = CopulaDensityDisplay.from_copula(GaussianCopula(CORR), columns=(2, 0), scale="normal")
    assert_allclose(display.density, normal_density(display, 0.7), rtol=1e-6)
    assert display.ax_.get_xlabel() == "x2, normal score"


@pytest.mark.parametrize(("columns", "corr"), [((0, 1), 0.625 / 1.625), ((0, 3), 0.25 / 1.625)])
def test_pair_of_a_factor_copula(columns, corr):
    factors = [
        ("market", LatentFactor("normal", loading=0.5)),
        ("sector", LatentFactor("normal", loading=np.sqrt(0.375), per_group=True)),
    ]
    copula = FactorCopula(factors, groups=list("aabbcc"), noise="normal")
    display = CopulaDensityDisplay.from_copula(
        copula, columns=columns, scale="normal", grid_resolution=12
    )
    assert display.exact
    assert_allclose(display.density, normal_density(display, corr), rtol=1e-3)


def test_pair_of_an_archimedean_copula_integrates_out_the_rest():
    copula = ClaytonCopula(1.0, rotation=180, dim=3)
    display = CopulaDensityDisplay.from_copula(copula, grid_resolution=4)
    rows = np.column_stack([np.tile(points(display)[1, 2], (4000, 1)), np.arange(0.5, 4000) / 4000])
    assert_allclose(display.density[1, 2], copula.pdf(rows).mean(), rtol=1e-4)


def test_axes_follow_the_order_of_columns():
    copula = ClaytonCopula(2.0, rotation=90)
    plain, swapped = (CopulaDensityDisplay.from_copula(copula, columns=c) for c in [(0, 1), (1, 0)])
    assert_allclose(plain.density.ravel(), copula.pdf(points(plain).reshape(-1, 2)))
    assert_allclose(swapped.density, plain.density.T)


def test_a_copula_with_draws_only_is_smoothed_and_says_so():
    display = CopulaDensityDisplay.from_copula(
        DrawsOnly(), columns=(1, 2), scale="normal", random_state=0
    )
    assert_allclose(display.density, normal_density(display, 0.4), atol=0.008)
    assert "draws" in display.colorbar_.ax.get_ylabel()


@pytest.mark.parametrize("kind", ["contour", "surface"])
def test_a_flat_density_draws(kind):
    display = CopulaDensityDisplay.from_copula(
        IndependenceCopula(dim=3), kind=kind, grid_resolution=5
    )
    display.figure_.canvas.draw()
    assert_allclose(display.density, 1)


@pytest.fixture(scope="module")
def returns():
    X = make_copula_returns(1000, 3, copula=GaussianCopula(CORR), random_state=0)
    return pd.DataFrame(X, columns=list("abc"))


def test_data_are_drawn_over_a_pipelines_copula(returns):
    pipe = make_pipeline(EmpiricalMargins(), PseudoMLE()).fit(returns)
    display = CopulaDensityDisplay.from_estimator(pipe, returns, columns=["c", "a"])
    assert_allclose(display.scatter_.get_offsets(), returns[["c", "a"]].rank() / 1001)
    assert display.plot(levels=4, colors=["0.9", "0.7"]).scatter_ is None


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize("n_seen", [0, 5])
def test_joint_density_is_the_score_of_the_next_row(returns, n_seen):
    X, Z = returns[["a", "c"]], pd.Series(np.random.default_rng(0).normal(size=1000), name="z")
    margins = make_pipeline(GARCHFilter(start="continue"), EmpiricalMargins())
    model = CopulaModel(margins, PseudoMLE()).fit(X[:900], exog=Z[:900])
    end = 900 + n_seen
    seen = {"X": X[900:end], "exog": Z[900:end]} if n_seen else {}
    display = JointDensityDisplay.from_estimator(
        model, columns=["c", "a"], grid_resolution=8, **seen
    )
    rows = X[900 : end + 1].copy()
    rows.iloc[-1] = display.y[2], display.x[4]
    expected = model.score_samples(rows, exog=Z[900 : end + 1])[-1]
    assert_allclose(np.log(display.density[2, 4]), expected)


def test_joint_density_of_a_pair_holds_the_probability(returns):
    model = CopulaModel(EmpiricalMargins(), PseudoMLE()).fit(returns)
    display = JointDensityDisplay.from_estimator(model, kind="surface", grid_resolution=40)
    total = np.trapezoid(np.trapezoid(display.density, display.x), display.y)
    assert total == pytest.approx(0.99, abs=0.02)


def test_bad_input(returns):
    for options, message in [
        ({"columns": (0, 0)}, "different"),
        ({"columns": (0, 1, 2)}, "exactly two"),
        ({"columns": (0, "z")}, "'z'"),
        ({"kind": "heat"}, "kind"),
        ({"scale": "log"}, "scale"),
        ({"cmap": "Reds"}, "not an option"),
        ({"kind": "surface", "ax": plt.gca()}, "projection"),
    ]:
        with pytest.raises(ValueError, match=message):
            CopulaDensityDisplay.from_copula(GaussianCopula(CORR), **options)
    with pytest.raises(ValueError, match="no value for theta"):
        CopulaDensityDisplay.from_copula(ClaytonCopula())
    with pytest.raises(ValueError, match="CopulaModel"):
        JointDensityDisplay.from_estimator(
            make_pipeline(EmpiricalMargins(), PseudoMLE()).fit(returns)
        )
