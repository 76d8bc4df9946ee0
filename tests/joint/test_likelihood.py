"""The one likelihood, against the public methods of its parts and their differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skcopula import QMLE, FullMLE, IterativeMLE, SieveMLE
from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula._utils.differences import bounded_jacobian
from skcopula.datasets import make_copula_returns
from skcopula.distributions import Exponential, Gamma, Normal, StudentT
from skcopula.exceptions import BoundaryWarning
from skcopula.joint import Block, Likelihood, first_stage, fit_steps
from skcopula.margins import (
    ARFilter,
    EmpiricalMargins,
    GARCHFilter,
    ParametricMargins,
    VARMAFilter,
)

X = np.random.default_rng(0).gamma(3, 2, (200, 2))
AGE = pd.DataFrame({"age": np.random.default_rng(1).normal(40, 5, 200)})
RETURNS = make_copula_returns(600, 2, random_state=0)


class OwnMargins(ParametricMargins):
    """A subclass that replaces the density is differentiated numerically."""

    def log_jacobian(self, X, exog=None):
        return super().log_jacobian(X, exog)


def independent(margins, X, exog=None):
    term, values = first_stage(margins, Sample.of(read_table(X), exog), [])
    return Block(Likelihood(term), values)


def cells_at(block, point):
    return block.likelihood.cells(block.values(point))


@pytest.mark.parametrize("kind", [ParametricMargins, OwnMargins])
@pytest.mark.parametrize(
    ("law", "shared", "exog"),
    [(Gamma(), ["shape"], None), ([Gamma(), Normal()], False, AGE), (Exponential(), True, AGE)],
)
def test_derivatives_match_differences(kind, law, shared, exog):
    block = independent(kind(law, shared=shared), X, exog)
    assert bool(block.likelihood.margins.filters) == (kind is OwnMargins)
    point, box = block.start + 0.05, (block.box.lower, block.box.upper)
    cells, slopes, scores = cells_at(block, point), np.cos(X), block.scores(point)
    expected = bounded_jacobian(lambda p: cells_at(block, p).log_density(), point, *box)
    assert_allclose(scores, expected, atol=1e-6)
    expected = bounded_jacobian(lambda p: (cells_at(block, p).U * slopes).sum(axis=1), point, *box)
    pulled = block.box.pull(cells.derivatives(block.positions, slopes, by_row=True), point)
    assert_allclose(pulled - scores, expected, atol=1e-6)
    assert_allclose(block.box.jacobian(point), bounded_jacobian(block.values, point, *box), 1e-6)
    fitted = block.likelihood.parts_at(block.values(point))[0]
    assert_allclose(fitted.transform(X, exog), cells.U)
    assert_allclose(fitted.log_jacobian(X, exog).sum(axis=1), cells.log_density())
    rows = np.array([5, 5, 0, 7])
    resampled = Block(block.likelihood.on_rows(rows), block.values(block.start))
    assert_allclose(resampled.scores(point), scores[rows], atol=1e-9)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize(
    "filters",
    [
        [GARCHFilter(asymmetric=True)],
        [VARMAFilter(0, 1)],
        [ARFilter(), GARCHFilter(0, fit_intercept=False)],
    ],
    ids=["by column", "all columns at once", "by differences"],
)
def test_the_scores_of_each_column_match_differences(filters):
    sample = Sample.of(read_table(RETURNS))
    term = fit_steps(make_pipeline(*filters, ParametricMargins(StudentT(), shared=True)), sample)
    block = Block(Likelihood(term), term.start)
    point = np.clip(block.start, block.box.lower + 0.02, block.box.upper - 0.02)

    def log_densities(point):
        chain = term.chain.with_values(block.values(point))
        return chain.log_jacobian(chain.stages(sample), sample)

    expected = bounded_jacobian(log_densities, point, block.box.lower, block.box.upper, 1e-6)
    for j, reached in enumerate(term.reach().T):
        scores = block.box.pull(cells_at(block, point).column_scores(j), point)
        assert_allclose(scores, expected[:, j], atol=1e-5)
        assert not scores[:, ~reached].any()


@pytest.mark.parametrize("kind", [ParametricMargins, OwnMargins])
def test_coordinates_ignore_units_and_wild_points_do_not_raise(kind):
    small, large = (independent(kind(), X * s) for s in (1e-8, 1e8))
    assert_allclose(*(cells_at(each, each.start + 0.3).U for each in (small, large)), atol=1e-3)
    with np.errstate(over="ignore"):
        assert small.loglik(np.full(4, 1e4)) == -np.inf
        assert small.evaluate(np.full(4, 1e4)) is None


def test_init_moves_only_what_it_names():
    likelihood = independent(None, X).likelihood
    values = likelihood.starting_values(likelihood.margins.start, {"scale[x1]": 7.0})
    assert_allclose(values, [X[:, 0].mean(), X[:, 0].std(), X[:, 1].mean(), 7])
    with pytest.raises(ValueError, match=r"init\['scale\[x1\]'\]"):
        likelihood.starting_values(values, {"scale[x1]": -1.0})


@pytest.mark.parametrize(
    "margins", [EmpiricalMargins(), make_pipeline(GARCHFilter(), EmpiricalMargins())]
)
def test_margins_need_a_likelihood(margins):
    with pytest.raises(ValueError, match="must have a likelihood"):
        independent(margins, X)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_filter_and_standardised_law_are_maximised_together():
    returns = make_copula_returns(800, 2, random_state=0)
    returns *= np.sqrt(8 / np.random.default_rng(0).chisquare(8, returns.shape))
    pipeline = make_pipeline(GARCHFilter(0, start="continue"), ParametricMargins(StudentT()))
    block = independent(pipeline, returns)
    names, values = block.likelihood.names, block.values(block.start)
    reference = GARCHFilter(0, distribution="t").fit(returns)
    assert sorted(names) == sorted(reference.params_)
    for name, value in zip(names, values, strict=True):
        # The two differ in their presample variance.
        assert abs(value - reference.params_[name]) < 0.2 * reference.std_errors_[name]
    fitted = block.likelihood.parts_at(values)[0][0]
    last = fitted._starting("presample").conditional_volatility(returns)[-1]
    assert_allclose(fitted.end_state_["variance"][:, 0], last**2)
    assert pipeline[-1].distribution.get_params() == StudentT().get_params()
    with pytest.raises(ValueError, match="independent rows"):
        SieveMLE(pipeline, order=2, covariance="bootstrap").fit(returns)


@pytest.mark.parametrize("estimator", [QMLE, FullMLE])
def test_every_estimator_finds_the_bound_on_the_reaction_to_a_fall(estimator):
    """With the signs turned, the same bound is alpha = 0, which needs no special care."""
    rng, X, variance = np.random.default_rng(0), np.empty((1500, 2)), np.ones(2)
    for t, shock in enumerate(rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], len(X))):
        X[t] = np.sqrt(variance) * shock
        variance = 0.1 + variance * (0.75 + 0.3 * (shock > 0) * shock**2 - 0.1 * (shock < -1))
    margins = make_pipeline(GARCHFilter(0, asymmetric=True), ParametricMargins())
    with pytest.warns(BoundaryWarning):
        fit, turned = estimator(margins).fit(X), estimator(margins).fit(-X)
    assert fit.params_["gamma[x0]"] == -fit.params_["alpha[x0]"]
    assert np.isnan(fit.std_errors_["gamma[x0]"])
    assert fit.loglik_ == pytest.approx(turned.loglik_, abs=1e-4)
    assert fit.std_errors_["alpha[x0]"] == pytest.approx(turned.std_errors_["gamma[x0]"], 2e-3)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_sweeps_end_where_the_search_in_all_parameters_does():
    margins = make_pipeline(GARCHFilter(), ParametricMargins(StudentT()))
    heavy = RETURNS * np.sqrt(6 / np.random.default_rng(0).chisquare(6, RETURNS.shape))
    full, swept = FullMLE(margins).fit(heavy), IterativeMLE(margins, tol=1e-7).fit(heavy)
    assert swept.loglik_ == pytest.approx(full.loglik_, abs=1e-5)
    assert swept.std_errors_ == pytest.approx(full.std_errors_, rel=5e-3, nan_ok=True)
