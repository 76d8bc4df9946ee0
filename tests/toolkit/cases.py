"""Every estimator of a table of series, quick to fit, with data that suit it."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import margins
from skcopula.copulas import ClaytonCopula, FactorCopula, FrankCopula, ObservedFactor
from skcopula.datasets import make_copula_returns, make_vmem_series
from skcopula.distributions import Exponential, Gamma, Normal

N_ROWS = 240
COLUMNS = ["<script>", "b"]
DATES = pd.date_range("2020-01-01", periods=N_ROWS)


def _frame(values):
    return pd.DataFrame(values, DATES, COLUMNS)


_TRUTH = FrankCopula(5.0, dim=2)
RANKS = _frame(margins.EmpiricalMargins().fit_transform(_TRUTH.sample(N_ROWS, 0)))
CLAIMS = _frame(Exponential(2.0).ppf(_TRUTH.sample(N_ROWS, 0)))
RETURNS = _frame(make_copula_returns(N_ROWS, 2, copula=_TRUTH, random_state=0))
VARIANCES = _frame(make_vmem_series(N_ROWS, 2, random_state=0).data)
SERIES = pd.DataFrame({"z": np.random.default_rng(1).exponential(size=N_ROWS)}, DATES)


class Case(NamedTuple):
    """An estimator, its data, and a nested argument with two values for a search."""

    estimator: Any
    X: pd.DataFrame
    grid: dict[str, list[Any]]
    is_dynamic: bool = False

    @property
    def name(self):
        return type(self.estimator).__name__

    def metadata(self, X):
        if self.name != "FactorCovariateSMM":
            return {}
        return {"factors": SERIES.to_numpy()[: len(X)]}

    def fit(self, X=None, estimator=None, **metadata):
        X = self.X if X is None else X
        estimator = clone(self.estimator) if estimator is None else estimator
        return estimator.fit(X, **(self.metadata(X) | metadata))


_QUICK = {"n_simulations": 4, "n_bootstrap": 40, "random_state": 0}
_SHARED = margins.ParametricMargins(Gamma(), shared=True)
_SHAPES = {"margins__distribution__shape": [1.0, 2.0]}
_ON_SERIES = FactorCopula([("z", ObservedFactor())], noise="normal")

ON_RANKS = [
    Case(skcopula.SMM(ClaytonCopula(), **_QUICK), RANKS, {"copula__rotation": [0, 180]}),
    Case(
        skcopula.FactorCovariateSMM(_ON_SERIES, **_QUICK), RANKS, {"copula__z__loading": [0.5, 1.0]}
    ),
    Case(skcopula.PseudoMLE(ClaytonCopula()), RANKS, {"copula__rotation": [0, 180]}),
    Case(skcopula.SieveMLE(None, order=3), RANKS, {"order": [2, 3]}),
]
ON_DATA = [
    Case(
        skcopula.CopulaModel(
            make_pipeline(margins.GARCHFilter(), margins.EmpiricalMargins()),
            skcopula.PseudoMLE(FrankCopula()),
        ),
        RETURNS,
        {"margins__garchfilter__ar": [0, 1]},
        is_dynamic=True,
    ),
    Case(skcopula.QMLE(_SHARED), CLAIMS, _SHAPES),
    Case(skcopula.ImprovedQMLE(_SHARED), CLAIMS, _SHAPES),
    Case(skcopula.FullMLE(_SHARED, FrankCopula()), CLAIMS, _SHAPES),
    Case(skcopula.SieveMLE(_SHARED, order=2), CLAIMS, _SHAPES),
    Case(skcopula.DantzigSieveMLE(_SHARED, order=2, tolerance=0.001), CLAIMS, _SHAPES),
    Case(
        skcopula.IterativeMLE(
            make_pipeline(margins.VARMAFilter(), margins.ParametricMargins(Normal())), FrankCopula()
        ),
        RETURNS,
        {"margins__varmafilter__ar": [1, 2]},
        is_dynamic=True,
    ),
    Case(
        skcopula.IterativeGLS(penalty=skcopula.SCAD(0.001)),
        RETURNS,
        {"penalty__alpha": [0.0001, 1.0]},
        is_dynamic=True,
    ),
]
MARGINS = [
    Case(margins.EmpiricalMargins(), CLAIMS, {}),
    Case(_SHARED, CLAIMS, {}),
    Case(margins.ARFilter(), RETURNS, {}, is_dynamic=True),
    Case(margins.GARCHFilter(), RETURNS, {}, is_dynamic=True),
    Case(margins.VARMAFilter(), RETURNS, {}, is_dynamic=True),
    Case(margins.VMEMFilter(), VARIANCES, {}, is_dynamic=True),
]
ESTIMATORS = ON_RANKS + ON_DATA
ALL = ESTIMATORS + MARGINS


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def fitted(case):
    """Return the case's fit, which tests share and so must not change."""
    return _fitted(next(number for number, other in enumerate(ALL) if other is case))


@cache
def _fitted(number):
    return ALL[number].fit()


def output(estimator, X):
    """Return an estimator's scores, or a margin's transform."""
    method = estimator.score_samples if hasattr(estimator, "score") else estimator.transform
    return np.asarray(method(X))
