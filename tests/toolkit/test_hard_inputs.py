"""Faults that real data have, on every estimator that they touch."""

import copy
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import margins
from skcopula.copulas import ClaytonCopula, FrankCopula, GumbelCopula
from skcopula.distributions import Exponential
from skcopula.exceptions import BoundaryWarning, DataWarning
from tests.toolkit.cases import (
    ALL,
    CLAIMS,
    ESTIMATORS,
    MARGINS,
    ON_DATA,
    ON_RANKS,
    RETURNS,
    SERIES,
    VARIANCES,
    Case,
    each,
    fitted,
    output,
)

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

DAY = "2020-01-04"
PARAMETRIC = [case for case in ALL if case.X is CLAIMS and case.name != "EmpiricalMargins"]
DYNAMIC = [case for case in ALL if case.is_dynamic]


def with_cell(X, value):
    X = X.astype(type(value) if isinstance(value, float) else object)
    X.loc[DAY, "b"] = value
    return X


def assert_refused(case, X, message, **metadata):
    """Check that a refit fails, and leaves the earlier fit and the data as they were."""
    fit, before = copy.deepcopy(fitted(case)), X.copy()
    with pytest.raises(ValueError, match=message):
        case.fit(X, fit, **metadata)
    pd.testing.assert_frame_equal(X, before)
    assert_array_equal(output(fit, case.X[:3]), output(fitted(case), case.X[:3]))


def warnings_of(function):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function()
    return result, "\n".join(f"{w.category.__name__}: {w.message}" for w in caught)


@each(ALL)
def test_unusable_cells_are_named(case):
    for X, message in [
        (with_cell(case.X, np.nan), f"NaN in column 'b', row {DAY}"),
        (with_cell(case.X, np.inf), f"infinity in column 'b', row {DAY}"),
        (with_cell(case.X, "1,5"), "'b' of X is not numeric"),
        (case.X.assign(b=case.X.index), "'b' of X is not numeric"),
    ]:
        assert_refused(case, X, message)
        with pytest.raises(ValueError, match=message):
            output(fitted(case), X)
    assert_refused(case, case.X.assign(b=0.5), "'b' of X is constant")


@each(ALL)
def test_every_container_gives_the_same_fit(case):
    values = case.X.to_numpy(np.float32)
    read_only = np.asfortranarray(values, float)
    read_only.flags.writeable = False
    expected = output(case.fit(values.astype(float)), values.astype(float))
    for X in [values, read_only, pd.DataFrame(values, dtype="Float64"), pl.DataFrame(values)]:
        assert_allclose(output(case.fit(X), X), expected, rtol=1e-12)


@each(ON_DATA + MARGINS)
def test_integers_equal_floats(case):
    X = np.ceil(case.X.to_numpy() / case.X.std().min() * 1e4).astype(np.int64)
    assert_array_equal(output(case.fit(X), X), output(case.fit(X.astype(float)), X.astype(float)))


@each(ON_RANKS)
def test_the_ends_of_the_unit_interval_and_beyond(case):
    X = with_cell(case.X, 0.0)
    X.iloc[7] = 1.0
    assert np.isfinite(case.fit(X).score_samples(X)).all()
    assert_refused(case, with_cell(case.X, 1.2), f"row {DAY}.* 1.2. .*EmpiricalMargins")


@each(ESTIMATORS)
def test_a_repeated_column(case):
    assert_refused(case, case.X.assign(b=case.X["<script>"]), "'<script>' and 'b' .* identical")


@each(ESTIMATORS)
def test_an_almost_repeated_column(case):
    noise = 1 + 1e-6 * np.random.default_rng(0).normal(size=len(case.X))
    X = case.X.assign(b=case.X["<script>"] * noise)
    if case.name == "CopulaModel":
        X.iloc[[0, 1], 1] = X.iloc[[1, 0], 1].to_numpy()  # Or the ranks would be identical.
    fit, said = warnings_of(lambda: case.fit(X))
    assert np.isfinite(list(fit.params_.values())).all()
    assert "almost perfectly dependent" in said or "BoundaryWarning" in said


@each([*ON_RANKS, MARGINS[0]])
def test_heavy_ties_warn(case):
    X = case.X.assign(b=np.ceil(5 * case.X["b"].rank(pct=True)) / 6)
    assert "DataWarning: Heavy ties in column 'b'" in warnings_of(lambda: case.fit(X))[1]


@each(ON_DATA + MARGINS)
def test_values_far_beyond_the_training_range(case):
    assert np.isfinite(output(fitted(case), with_cell(case.X, 50 * case.X["b"].max()))).all()


@each(ON_DATA + MARGINS)
@pytest.mark.parametrize("scale", [1e-4, 100])
def test_units_do_not_matter(case, scale):
    X, shift = scale * case.X, 2 * np.log(scale) * hasattr(case.estimator, "score")
    keeps_units = scale if case.name == "ARFilter" else 1
    assert_allclose(
        output(case.fit(X), X) / keeps_units + shift, output(fitted(case), case.X), atol=2e-3
    )


@each([case for case in DYNAMIC if case.X is RETURNS])
def test_prices_in_place_of_returns_warn(case):
    prices = 100 + (0.2 + case.X / case.X.std()).cumsum()
    assert "stationary" in warnings_of(lambda: case.fit(prices))[1]


@each(DYNAMIC)
def test_dates_from_newest_to_oldest(case):
    assert_refused(case, case.X[::-1], "sort")


@each(PARAMETRIC + [case for case in ALL if case.X is VARIANCES])
def test_values_outside_the_support(case):
    assert_refused(case, with_cell(case.X, 0.0), f"column 'b', row {DAY}")


@each(PARAMETRIC + [case for case in ALL if case.name in {"CopulaModel", "GARCHFilter"}])
def test_exog_that_is_missing_or_on_another_calendar(case):
    with pytest.raises(ValueError, match=r"no exog .*enable_metadata_routing"):
        output(case.fit(exog=SERIES), case.X)
    assert_refused(case, case.X, "index of exog differs", exog=SERIES.shift(1, "D"))


def test_factors_that_are_missing_or_on_another_calendar():
    case = ON_RANKS[1]
    assert_refused(case, case.X, r"no factors .*enable_metadata_routing", factors=None)
    assert_refused(case, case.X, "index of factors differs", factors=SERIES.shift(1, "D"))


@each([case for case in ESTIMATORS if "n_jobs" in case.estimator.get_params()])
def test_n_jobs_and_the_global_random_state(case):
    options = {"covariance": "bootstrap", "n_bootstrap": 4} if "Sieve" in case.name else {}
    if "random_state" in case.estimator.get_params():
        options["random_state"] = 0
    before = np.random.get_state()  # noqa: NPY002
    one, two = (
        case.fit(estimator=clone(case.estimator).set_params(n_jobs=n_jobs, **options))
        for n_jobs in (1, 2)
    )
    assert one.params_ == two.params_
    assert_array_equal(one.covariance_, two.covariance_)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@each(ESTIMATORS)
def test_a_column_named_like_a_tag_stays_text(case):
    assert "<script>" not in fitted(case).summary()._repr_html_()


_EXPONENTIAL = margins.ParametricMargins(Exponential())
_FITS_A_FAMILY = {
    "SMM": lambda c: skcopula.SMM(c, n_simulations=4, n_bootstrap=40, random_state=0),
    "PseudoMLE": skcopula.PseudoMLE,
    "CopulaModel": lambda c: skcopula.CopulaModel(_EXPONENTIAL, skcopula.PseudoMLE(c)),
    "FullMLE": lambda c: skcopula.FullMLE(_EXPONENTIAL, c),
    "IterativeMLE": lambda c: skcopula.IterativeMLE(make_pipeline(_EXPONENTIAL), c),
}


@pytest.mark.parametrize("name", _FITS_A_FAMILY)
def test_negative_dependence(name):
    U = FrankCopula(-5.0, dim=2).sample(400, random_state=0)
    X, make = U if name in {"SMM", "PseudoMLE"} else -np.log1p(-U), _FITS_A_FAMILY[name]
    fit = make(FrankCopula()).fit(X)
    assert abs(fit.params_["theta"] + 5) < 3 * fit.std_errors_["theta"] < 2
    for family in (ClaytonCopula(), GumbelCopula()):
        fit, said = warnings_of(lambda family=family: make(family).fit(X))
        assert BoundaryWarning.__name__ in said
        assert "rotation" in said
        assert "rotation" in str(fit.summary())


@pytest.mark.parametrize("name", _FITS_A_FAMILY)
def test_weak_dependence_in_a_short_sample_stays_inside_the_bounds(name):
    for seed in range(4):
        U = ClaytonCopula(0.05, dim=2).sample(100, random_state=seed)
        X = U if name in {"SMM", "PseudoMLE"} else -np.log1p(-U)
        fit = _FITS_A_FAMILY[name](ClaytonCopula()).fit(X)
        assert 0 <= fit.params_["theta"] < 0.6
        assert np.isfinite(fit.std_errors_["theta"]) or "bound" in str(fit.warnings_)


@each(
    [
        Case(skcopula.SieveMLE(None, order=50), None, {}),
        Case(skcopula.DantzigSieveMLE(None, order=50), None, {}),
        Case(skcopula.SMM(n_simulations=10**8), None, {}),
    ]
)
def test_what_cannot_fit_in_memory_is_refused(case):
    with pytest.raises(ValueError, match="limit"):
        case.fit(np.random.default_rng(0).random((100, 10)))


@each(ESTIMATORS)
def test_a_short_sample_warns(case):
    assert DataWarning.__name__ in warnings_of(lambda: case.fit(case.X[:9]))[1]
