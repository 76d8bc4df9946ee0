import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skcopula._core.tables import read_table
from skcopula._utils.differences import bounded_jacobian
from skcopula.datasets import make_copula_returns
from skcopula.distributions import Exponential, Gamma, Normal, StudentT
from skcopula.joint._joint_margins import JointMargins
from skcopula.margins import EmpiricalMargins, GARCHFilter, ParametricMargins

X = np.random.default_rng(0).gamma(3, 2, (200, 2))
AGE = pd.DataFrame({"age": np.random.default_rng(1).normal(40, 5, 200)})


class OwnMargins(ParametricMargins):
    """A subclass may have replaced the density, so it is differentiated numerically."""


@pytest.mark.parametrize("kind", [ParametricMargins, OwnMargins])
@pytest.mark.parametrize(
    ("law", "shared", "exog"),
    [(Gamma(), ["shape"], None), ([Gamma(), Normal()], False, AGE), (Exponential(), True, AGE)],
)
def test_derivatives_match_differences(kind, law, shared, exog):
    margins = JointMargins.fit(kind(law, shared=shared), read_table(X), exog)
    point, box = margins.start + 0.05, (margins.lower, margins.upper)
    cells, slopes = margins.at(point), np.cos(X)
    expected = bounded_jacobian(lambda p: margins.at(p).log_density, point, *box)
    assert_allclose(cells.scores, expected, atol=1e-6)
    expected = bounded_jacobian(lambda p: (margins.at(p).U * slopes).sum(axis=1), point, *box)
    assert_allclose(cells.pullback(slopes), expected, atol=1e-6)
    assert_allclose(margins.jacobian(point), bounded_jacobian(margins.values, point, *box), 1e-6)
    fitted = margins.fitted_at(point)
    assert_allclose(fitted.transform(X, exog), cells.U)
    assert_allclose(fitted.log_jacobian(X, exog).sum(axis=1), cells.log_density)
    rows = np.array([5, 5, 0, 7])
    assert_allclose(margins.resampled(rows).at(point).scores, cells.scores[rows], atol=1e-9)


@pytest.mark.parametrize("kind", [ParametricMargins, OwnMargins])
def test_coordinates_ignore_units_and_wild_points_do_not_raise(kind):
    small, large = (JointMargins.fit(kind(), read_table(X * s)) for s in (1e-8, 1e8))
    assert_allclose(small.at(small.start + 0.3).U, large.at(large.start + 0.3).U, atol=1e-3)
    wild = small.at(np.full(4, 1e4))
    assert np.isneginf(wild.log_density).all()
    assert ((wild.U > 0) & (wild.U < 1)).all()
    assert wild.scores.shape == (200, 4)


def test_init_moves_only_what_it_names():
    margins = JointMargins.fit(None, read_table(X), None, {"scale[x1]": 7.0, "theta": 2.0}, [])
    assert_allclose(
        margins.values(margins.start), [X[:, 0].mean(), X[:, 0].std(), X[:, 1].mean(), 7]
    )
    with pytest.raises(ValueError, match=r"init\['scale\[x1\]'\]"):
        JointMargins.fit(None, read_table(X), None, {"scale[x1]": -1.0}, [])


@pytest.mark.parametrize(
    "margins", [EmpiricalMargins(), make_pipeline(GARCHFilter(), EmpiricalMargins())]
)
def test_margins_need_a_likelihood(margins):
    with pytest.raises(ValueError, match="must have a likelihood"):
        JointMargins.fit(margins, read_table(X))


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_filter_and_standardised_law_are_maximised_together():
    returns = make_copula_returns(800, 2, random_state=0)
    returns *= np.sqrt(8 / np.random.default_rng(0).chisquare(8, returns.shape))
    pipeline = make_pipeline(GARCHFilter(0, start="continue"), ParametricMargins(StudentT()))
    margins = JointMargins.fit(pipeline, read_table(returns))
    reference = GARCHFilter(0, distribution="t").fit(returns)
    assert sorted(margins.names) == sorted(reference.params_)
    for name, value in zip(margins.names, margins.values(margins.start), strict=True):
        # The two differ in their presample variance.
        assert abs(value - reference.params_[name]) < 0.2 * reference.std_errors_[name]
    fitted = margins.fitted_at(margins.start)[0]
    last = fitted._starting("presample").conditional_volatility(returns)[-1]
    assert_allclose(fitted.end_state_["variance"][:, 0], last**2)
    assert pipeline[-1].distribution.get_params() == StudentT().get_params()
    with pytest.raises(ValueError, match="independent rows"):
        margins.resampled(np.arange(10))
