"""Unscaled residuals of an autoregression."""

from typing import Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.dates import Dates
from skcopula._core.parameters import FreeParameters
from skcopula._core.screening import check_not_constant
from skcopula._core.tables import read_table
from skcopula._core.time_order import check_oldest_first, warn_of_levels
from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic
from skcopula.margins._base import Margin, labelled_like
from skcopula.margins._series import checked_path, continues


class ARFilter(Margin):
    """Subtract from each column its own autoregressive mean, fitted by least squares.

    The residuals keep the data's units, as `FactorCovariateSMM` needs of an observed factor.

    Parameters
    ----------
    ar : int, default=1
        The number of lags.
    fit_intercept : bool, default=True
    start : {"presample", "continue"}, default="presample"
        Whether the lags before the first row of new data are the training mean, or the last
        training rows. `fit_transform` always takes the former.

    Attributes
    ----------
    params_ : dict
        Estimates by names such as "intercept[gold]" and "ar1[gold]".
    presample_lags_, end_lags_ : ndarray of shape (ar, n_features)
    """

    # The date of the last row seen, if it is known.
    _last: Dates | None = None

    def __init__(self, ar: int = 1, *, fit_intercept: bool = True, start: str = "presample"):
        self.ar = ar
        self.fit_intercept = fit_intercept
        self.start = start

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate each column's model. The rows of `X` run from oldest to newest."""
        order = check_count("ar", self.ar, 0)
        check_choice("fit_intercept", self.fit_intercept, [False, True])
        check_choice("start", self.start, ["presample", "continue"])
        table = read_table(X, estimator=self, reset=True, min_rows=2 * order + 2)
        check_oldest_first(table)
        check_not_constant(table)
        self._screen_training(table)
        warn_of_levels(table)
        values = table.values
        self.presample_lags_ = np.tile(values.mean(axis=0), (order, 1))
        self.end_lags_, self._last = values[len(values) - order :].copy(), table.dates[-1:].copy()
        terms = ["intercept"] * self.fit_intercept + [f"ar{lag + 1}" for lag in range(order)]
        self.params_ = {}
        designs = self._designs(values, self.presample_lags_)
        for label, design, column in zip(table.columns, designs, values.T, strict=True):
            estimates = _pseudo_inverse(design[order:]) @ column[order:]
            self.params_ |= {
                f"{t}[{label}]": float(v) for t, v in zip(terms, estimates, strict=True)
            }
        return self

    def fit_transform(self, X: Data, y: None = None) -> Data:
        """Fit, and return the residuals of the training rows."""
        return self.fit(X)._transform_training(X)

    def transform(self, X: Data) -> Data:
        """Return the residuals."""
        table = self._read(X)
        continues(self, table, self._last)
        return table.values - self._means(table.values)

    def inverse_transform(self, X: Data) -> Data:
        """Return the series that the residuals `X` generate, as a DataFrame if `X` is one."""
        table = self._read_transformed(X)
        path = self._inverse_paths(table.values[None])[0]
        return labelled_like(checked_path(self, path, table), X)

    def log_jacobian(self, X: Data) -> Array:
        """Return zeros: a shift stretches nothing."""
        return np.zeros(self._read(X).values.shape)

    def free_parameters(self) -> FreeParameters:
        """Return the coefficients, starting at their estimates."""
        check_is_fitted(self)
        bounds = [(-np.inf, np.inf)] * len(self.params_)
        return FreeParameters(list(self.params_), list(self.params_.values()), bounds)

    def advance(self, X: Data) -> Self:
        """Return a copy that begins after the rows `X`, with ``start="continue"``."""
        later, table = self._starting("continue"), self._read(X)
        continues(self, table, self._last)
        later.end_lags_ = np.vstack([self._lags, table.values])[len(table.values) :].copy()
        later._last = table.dates[-1:].copy()
        return later

    def _inverse_given(self, values: Array, X: Data, **metadata: Data) -> Array:
        return values + self._means(self._read(X).values)

    def _inverse_paths(self, paths: Array, **metadata: Data) -> Array:
        order, coefficients = self.ar, self._coefficients.T
        series = np.concatenate([np.tile(self._lags, (len(paths), 1, 1)), paths], axis=1)
        series[:, order:] += coefficients[0] if self.fit_intercept else 0.0
        oldest_first = coefficients[int(self.fit_intercept) :][::-1]
        for row in range(order, series.shape[1]):
            series[:, row] += (series[:, row - order : row] * oldest_first).sum(axis=1)
        return series[:, order:]

    def _influence(self, X: Data) -> Array:
        """Return each training row's share in the error of each of `params_`, rows by names."""
        values = self._read(X).values
        designs, shares = self._designs(values, self.presample_lags_), []
        designs[:, : self.ar] = 0
        for design, column, own in zip(designs, values.T, self._coefficients, strict=True):
            shares.append(_pseudo_inverse(design) * (column - design @ own))
        return np.concatenate(shares).T

    @property
    def _coefficients(self) -> Array:
        return np.reshape(list(self.params_.values()), (self.n_features_in_, self._n_terms))

    @property
    def _n_terms(self) -> int:
        return self.ar + int(self.fit_intercept)

    @property
    def _lags(self) -> Array:
        return self.end_lags_ if self.start == "continue" else self.presample_lags_

    def _means(self, values: Array) -> Array:
        return np.einsum("jtk,jk->tj", self._designs(values, self._lags), self._coefficients)

    def _designs(self, values: Array, lags: Array) -> Array:
        """Return the regressors, by column, row and term."""
        padded, designs = np.vstack([lags, values]).T, np.ones((*values.T.shape, self._n_terms))
        for lag in range(1, self.ar + 1):
            designs[..., self._n_terms - self.ar + lag - 1] = padded[:, self.ar - lag : -lag]
        return designs


def _pseudo_inverse(design: Array) -> Array:
    """Scale the regressors first, so that tiny data are not mistaken for collinear ones."""
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    return np.linalg.pinv(design / sizes) / sizes[:, None]
