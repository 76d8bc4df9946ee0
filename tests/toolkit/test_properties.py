"""Properties that hold for any parameters and data, on examples that hypothesis chooses."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import SMM, PseudoMLE, copulas, dependence, margins
from skcopula.datasets import make_two_samples
from skcopula.distributions import Gamma, LogNormal, Normal, SkewT, StudentT, Weibull
from tests.toolkit.cases import ALL, DATES, MARGINS, RANKS, RETURNS, each, fitted, output

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def quick(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def _rotated(family, lowest, highest):
    rotations = st.sampled_from([0, 90, 180, 270])
    return st.builds(family, st.floats(lowest, highest), rotation=rotations, dim=st.just(2))


pairs = st.one_of(
    _rotated(copulas.ClaytonCopula, 0, 100),
    _rotated(copulas.GumbelCopula, 1, 50),
    _rotated(copulas.JoeCopula, 1, 100),
    _rotated(copulas.FrankCopula, -200, 200),
    _rotated(copulas.AMHCopula, -1, 0.999),
    _rotated(copulas.FGMCopula, -1, 1),
    _rotated(copulas.PlackettCopula, 1e-4, 1e4),
    st.builds(copulas.GaussianCopula, st.floats(-0.999, 0.999), dim=st.just(2)),
    st.builds(copulas.StudentCopula, st.floats(-0.99, 0.99), st.floats(1, 200), dim=st.just(2)),
)
inner = st.floats(1e-4, 1 - 1e-4)
anywhere = st.floats(0, 1)
seeds = st.integers(0, 2**32 - 1)
spreads = st.floats(1e-4, 1e4)
laws = st.one_of(
    st.builds(Normal, st.floats(-10, 10), spreads),
    st.builds(StudentT, st.floats(1, 200), st.just(0.0), spreads),
    st.builds(SkewT, st.floats(2.1, 200), st.floats(-0.95, 0.95), st.just(0.0), spreads),
    st.builds(Gamma, st.floats(0.1, 100), spreads),
    st.builds(Weibull, st.floats(0.2, 20), spreads),
    st.builds(LogNormal, st.floats(0.01, 5), spreads),
)
increasing = st.sampled_from([np.exp, np.arcsinh, lambda x: x**3, lambda x: 1e-6 * x + 7])


@quick(300)
@given(pairs, anywhere, anywhere, anywhere, anywhere)
def test_a_copula_gives_every_rectangle_a_probability(copula, a, b, c, d):
    (u0, u1), (v0, v1) = sorted([a, b]), sorted([c, d])
    corners = [[u1, v1], [u0, v1], [u1, v0], [u0, v0]]
    assert -1e-7 <= copula.cdf(corners) @ [1, -1, -1, 1] <= min(u1 - u0, v1 - v0) + 1e-7
    assert_allclose(copula.cdf([[a, 1], [1, a], [a, 0]]), [a, a, 0], atol=1e-7)
    assert np.isfinite(copula.logpdf(corners)).all()


@quick(300)
@given(pairs, inner, inner, st.sampled_from([0, 1]))
def test_conditional_quantiles_invert_conditional_probabilities(copula, u, level, given):
    row = np.roll([[u, level]], given)
    row[0, 1 - given] = copula.conditional_ppf(row, given=given)[0]
    assert copula.conditional_cdf(row, given=given)[0] == pytest.approx(level, abs=1e-5)


@quick(200)
@given(laws, inner)
def test_a_laws_quantiles_invert_its_probabilities(law, level):
    assert law.cdf(law.ppf(level)) == pytest.approx(level, abs=1e-8)


@each(MARGINS)
@quick(20)
@given(seed=seeds, n_rows=st.integers(1, 60), stretch=st.floats(0.2, 2))
def test_margins_invert_on_new_rows_and_never_look_ahead(case, seed, n_rows, stretch):
    X = stretch * case.X.sample(n_rows, replace=True, random_state=seed).reset_index(drop=True)
    margin = fitted(case)
    transformed = margin.transform(X)
    assert_allclose(margin.inverse_transform(transformed), X, rtol=1e-5, atol=1e-9)
    half = (n_rows + 1) // 2
    assert_allclose(margin.transform(X[:half]), transformed[:half], rtol=1e-9, atol=1e-12)


@quick(15)
@given(seeds, increasing, increasing)
def test_rank_methods_ignore_increasing_maps_and_the_order_of_rows(seed, first, second):
    rng = np.random.default_rng(seed)
    X = Normal(0, 1).ppf(copulas.FrankCopula(4.0, dim=2).sample(80, rng))
    mapped = rng.permutation(np.column_stack([first(X[:, 0]), second(X[:, 1])]))
    for name in ("spearman_rho", "kendall_tau", "blomqvist_beta", "gini_gamma"):
        assert_allclose(getattr(dependence, name)(mapped), getattr(dependence, name)(X), atol=1e-12)
    assert_array_equal(*(dependence.quantile_dependence(data, [0.1, 0.9]) for data in (X, mapped)))
    frank = copulas.FrankCopula()
    exact = SMM(frank, n_simulations="exact", n_bootstrap=10, random_state=0)
    for estimator in (PseudoMLE(frank), exact):
        pipe = make_pipeline(margins.EmpiricalMargins(), estimator)
        before = pipe.fit(X)[-1].params_["theta"]
        assert pipe.fit(mapped)[-1].params_["theta"] == pytest.approx(before, rel=1e-2)


# Every public estimator, under the changes of a table that the mathematics does not see.

LABELS = [["p", "q"], [5, 1], [1, 0], [("x", 1), ("x", 2)], [0.5, "$ %"]]
LIBRARIES = {
    "pandas": lambda X: X,
    "text dates": lambda X: X.set_axis(DATES[: len(X)].strftime("%d.%m.%Y")),
    "numpy": lambda X: X.to_numpy(),
    "polars": lambda X: pl.from_pandas(X.rename(columns=str)),
    "lazy": lambda X: pl.from_pandas(X.rename(columns=str)).lazy(),
    "pyarrow": lambda X: pa.Table.from_pandas(X.rename(columns=str), preserve_index=False),
}


class Change(NamedTuple):
    units: float
    shift: float
    is_swapped: bool
    labels: list
    library: str

    def of(self, X):
        """Return the table in other clothes. Its values are the caller's business."""
        X = X.iloc[:, ::-1] if self.is_swapped else X
        labels = pd.Index([*self.labels, *range(10, 8 + X.shape[1])], tupleize_cols=False)
        return LIBRARIES[self.library](X.set_axis(labels, axis=1))


changes = st.builds(
    Change,
    units=st.sampled_from([1e-5, 0.01, 1.0, 100.0, 1e6]),
    shift=st.sampled_from([0.0, -10.0, 1000.0]),
    is_swapped=st.booleans(),
    labels=st.sampled_from(LABELS),
    library=st.sampled_from(sorted(LIBRARIES)),
)


def check_a_table_of_series(case, change):
    """A density loses the log of the units in each column, and residuals stay as they are."""
    plain, is_ranks = fitted(case), case.X is RANKS
    units = 1.0 if is_ranks else change.units
    # Only a model with a free location can follow a shift.
    X = units * (case.X + change.shift * (case.X is RETURNS))
    # Draws and penalties that go by position differ a little with the order of the columns.
    change = change._replace(is_swapped=change.is_swapped and "SMM" not in case.name)
    fit = clone(case.estimator).fit(change.of(X), **case.metadata(X))
    found, expected = output(fit, change.of(X)), output(plain, case.X)
    if found.ndim == 1:
        found = found + 2 * np.log(units)
    else:
        found = found[:, :: 1 - 2 * change.is_swapped] / (units if case.name == "ARFilter" else 1)
    assert_allclose(found, expected, atol=5e-3)


def check_the_panel_test(change):
    X = RETURNS[:40].assign(c=RETURNS["b"].to_numpy()[40:80])
    test = skcopula.WaldIndependenceTest(n_resamples=19, random_state=0)
    plain, fit = clone(test).fit(X), clone(test).fit(change.of(change.units * (X + change.shift)))
    assert fit.statistic_ == pytest.approx(plain.statistic_)


def check_the_two_samples(change):
    samples = make_two_samples(120, random_state=0)
    X, y = pd.DataFrame(np.asarray(samples.X)), samples.y
    moved = change.of(change.units * (X + change.shift * (X.columns > 0)))
    # The first two columns have these parts, whatever their labels and places.
    names = list(moved.columns) if change.library in ("pandas", "text dates") else None
    places = [X.shape[1] - 1 - k if change.is_swapped else k for k in (0, 1)]
    if names is None and change.library != "numpy":
        names = [str(label) for label in (*change.labels, *range(10, 8 + X.shape[1]))]
    endog, smooth = places if names is None else (names[k] for k in places)
    plain = skcopula.TwoSampleNPGMM(endog=0, smooth=1, random_state=0).fit(X, y)
    fit = skcopula.TwoSampleNPGMM(endog=endog, smooth=smooth, random_state=0).fit(moved, y)
    assert_allclose(fit.predict(moved), plain.predict(X), atol=1e-5)


CHECKS = {
    **{f"{case.name}-{k}": partial(check_a_table_of_series, case) for k, case in enumerate(ALL)},
    "WaldIndependenceTest": check_the_panel_test,
    "TwoSampleNPGMM": check_the_two_samples,
}


@pytest.mark.parametrize("name", CHECKS)
@quick(15)
@given(changes)
def test_units_shifts_order_labels_and_library_change_only_what_they_should(name, change):
    CHECKS[name](change)


def test_that_property_covers_every_public_estimator():
    public = [getattr(module, name) for module in (skcopula, margins) for name in module.__all__]
    estimators = {kind.__name__ for kind in public if hasattr(kind, "fit")}
    # Margin is abstract, and LogAbs is meant to depend on the origin.
    assert estimators - {name.partition("-")[0] for name in CHECKS} == {"Margin", "LogAbs"}
