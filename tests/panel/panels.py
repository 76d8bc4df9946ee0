"""Panels and plain reference computations that the tests share."""

import numpy as np
import pandas as pd
from scipy import stats

from skcopula import PseudoMLE, WaldIndependenceTest
from skcopula.datasets import make_panel_regression


def quick(copula=None, **options):
    return WaldIndependenceTest(copula, **{"n_resamples": 19, "random_state": 0, **options})


def long_frame(n_units=6, n_periods=30, random_state=0, **design):
    """Return X with the columns firm, year, a and b, and y."""
    X, y = make_panel_regression(n_units, n_periods, random_state=random_state, **design)
    firms = [f"firm {unit:02.0f}" for unit in X[:, 0]]
    frame = pd.DataFrame({"firm": firms, "year": 1990 + X[:, 1].astype(int)})
    return frame.assign(a=X[:, 2], b=X[:, 3]), pd.Series(y, name="y")


def indexed(*shape, **design):
    X, y = long_frame(*shape, **design)
    X = X.set_index(["firm", "year"])
    return X, y.set_axis(X.index)


def wide(n_units=5, n_periods=30, loading=0.7, missing=0.0, seed=0):
    rng = np.random.default_rng(seed)
    loadings = loading * np.linspace(1, -1, n_units)
    values = rng.normal(size=(n_periods, n_units)) + np.outer(rng.normal(size=n_periods), loadings)
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def pseudo_mle(copula, values, covariance="rank_hessian"):
    """Fit the ranks of the complete rows."""
    values = values[~np.isnan(values).any(axis=1)]
    U = stats.rankdata(values, axis=0) / (len(values) + 1)
    return PseudoMLE(copula, covariance=covariance, tol=1e-5).fit(U)
