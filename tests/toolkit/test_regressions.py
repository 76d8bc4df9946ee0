"""The common interface of the two estimators that predict an outcome."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score

from skcopula import TwoSampleNPGMM, WaldIndependenceTest
from skcopula.copulas import ClaytonCopula
from skcopula.datasets import make_panel_regression, make_two_samples
from skcopula.model_selection import TwoSampleKFold
from tests.releases.record import PublicUnpickler

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def two_samples():
    data = make_two_samples(600, random_state=0)
    X = pd.DataFrame(data.X, columns=["<script>", "z", "b"])
    estimator = TwoSampleNPGMM("<script>", "z", "b", bandwidth=1.0, random_state=0)
    return estimator, X, data.y, {"bandwidth": [1.0, 3.0]}, [*TwoSampleKFold(2).split(X, data.y)]


def panel():
    X, y = make_panel_regression(4, 80, copula=ClaytonCopula(1.0), random_state=0)
    X = pd.DataFrame(X, columns=["unit", "year", "<script>", "b"])
    estimator = WaldIndependenceTest(
        ClaytonCopula(), entity="unit", time="year", n_resamples=19, random_state=0
    )
    folds = [*GroupKFold(2).split(X, groups=X["year"])]
    return estimator, X, y, {"copula__rotation": [0, 180]}, folds


@pytest.fixture(scope="module", params=[two_samples, panel])
def case(request):
    estimator, X, y, grid, folds = request.param()
    return estimator.fit(X, y), X, y, grid, folds


def test_estimates_and_summary(case):
    fit = case[0]
    assert fit.converged_
    assert list(fit.params_) == list(fit.std_errors_) == list(fit.conf_int())
    assert_allclose(np.sqrt(np.diag(fit.covariance_)), list(fit.std_errors_.values()))
    assert "<script>" in str(fit.summary())
    assert "<script>" not in fit.summary()._repr_html_()


def test_pickles_name_only_public_classes(case):
    fit, X, *_ = case
    assert_array_equal(PublicUnpickler.loads(pickle.dumps(fit)).predict(X[:9]), fit.predict(X[:9]))


def test_a_search_in_two_processes_equals_one_in_this(case):
    fit, X, y, grid, folds = case
    search = GridSearchCV(fit, grid, cv=folds, n_jobs=2, refit=False, error_score="raise").fit(X, y)
    plain = [
        cross_val_score(clone(fit).set_params(**params), X, y, cv=folds).mean()
        for params in search.cv_results_["params"]
    ]
    assert_allclose(search.cv_results_["mean_test_score"], plain, rtol=1e-9)
    assert plain[0] != plain[1]


def test_containers_row_order_and_n_jobs_change_nothing(case):
    fit, X, y, *_ = case
    order = np.random.default_rng(0).permutation(len(X))
    for data in [
        (X.astype("Float64"), y),
        (pl.DataFrame(X.to_dict("list")), y),
        (X.iloc[order], y[order]),
    ]:
        assert clone(fit).set_params(n_jobs=2).fit(*data).params_ == pytest.approx(fit.params_)


@pytest.mark.parametrize("cell", [np.nan, np.inf, "1,5"])
def test_unusable_cells_are_named_and_change_nothing(case, cell):
    fit, X, y, *_ = case
    broken, refit = (
        X.astype({"b": type(cell) if isinstance(cell, float) else object}),
        copy.deepcopy(fit),
    )
    broken.loc[3, "b"] = cell
    with pytest.raises(ValueError, match="'b'"):
        refit.fit(broken, y)
    assert_array_equal(refit.predict(X[:9]), fit.predict(X[:9]))
