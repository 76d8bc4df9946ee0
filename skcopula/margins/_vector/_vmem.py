"""The vector multiplicative error filter."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from skcopula._core.tables import Table, read_table
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data, kernel_ready
from skcopula._utils.fitting import atomic, warn
from skcopula.exceptions import DataWarning
from skcopula.margins._vector._base import State, Term, VectorFilter
from skcopula.margins._vector._matrices import read_mask
from skcopula.margins._vector._vmem_pass import MAX_B, VMEMLikelihood, VMEMPass, generate

_NEGATIVE_A = "Negative entries of A allow that. Fit with allow_negative=False."
_FLOOR, _RARE = 1e-8, 0.01


class VMEMFilter(VectorFilter):
    """Divide positive series, such as variances or volumes, by their means given the past.

    ::

        x[t] = mean[t] * error[t],    mean[t] = omega + A x[t-1] + B mean[t-1]

    B is diagonal, and the errors have mean 1. Each equation is fitted by the exponential
    quasi-likelihood, which is consistent whatever the law of the errors.

    Parameters
    ----------
    mask : array-like of bool, of shape (n_features, n_features), optional
        True where an entry of A is estimated; the others are zero.
    allow_negative : bool, default=False
        By default A is non-negative, as omega and B always are, so that the means are positive on
        any data and in any simulation. If True, they need only be positive on the training rows,
        and other rows that make one negative are an error.
    start : {"presample", "continue"}, default="presample"
        Whether the row and the means before new data are the training mean, or the last ones of
        the training rows. `fit_transform` always takes the former.
    max_iter : int, default=200
        The most Newton steps from each start.

    Attributes
    ----------
    omega_ : ndarray of shape (n_features,)
    A_, B_ : ndarray of shape (n_features, n_features)
        A row is an equation, and a column the series that it reads.
    params_, std_errors_ : dict
        Estimates in the data's units and their sandwich errors, by names such as "omega[BAC]",
        "A[BAC,JPM]" (row, column) and "B[BAC,BAC]". An estimate on a bound has the error NaN.
    spectral_radius_ : float
        That of A + B. The means are stationary if it is below 1; otherwise `fit` warns.
    error_covariance_ : ndarray of shape (n_features, n_features)
        The mean outer product of the shocks x - mean in the training rows.
    mean_products_ : ndarray of shape (n_features, n_features)
        That of the means.
    loglik_ : float
        The exponential log-likelihood, summed over all rows and columns.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str
    free_mask_ : ndarray of shape (n_features, n_features + 2)
        Which of each equation's omega, row of A and entry of B are estimated.
    units_ : ndarray of shape (n_features,)
        The training means.
    presample_state_, end_state_ : dict of ndarray
        What the recursion remembers before and after the training rows.
    """

    def __init__(
        self,
        *,
        mask: Any = None,
        allow_negative: bool = False,
        start: str = "presample",
        max_iter: int = 200,
    ) -> None:
        self.mask = mask
        self.allow_negative = allow_negative
        self.start = start
        self.max_iter = max_iter

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate each equation. The rows of `X` run from oldest to newest."""
        check_choice("allow_negative", self.allow_negative, [False, True])
        table = read_table(X, estimator=self, reset=True, min_rows=2)
        _check_positive(table)
        links = read_mask("mask", self.mask, 1, table.columns)
        self.free_mask_ = np.pad(links, [(0, 0), (1, 1)], constant_values=True)
        self._screen(table)
        self.units_ = table.values.mean(axis=0)
        self.presample_state_ = {key: self.units_[None].copy() for key in ("lags", "means")}
        self._estimate(table)
        return self

    @property
    def omega_(self) -> Array:
        """The intercepts."""
        return self._coefficients[:, 0]

    @property
    def A_(self) -> Array:
        """The effects of the last row on the means."""
        return self._coefficients[:, 1:-1]

    @property
    def B_(self) -> Array:
        """The diagonal matrix of the effects of the last means."""
        return np.diag(self._coefficients[:, -1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def _terms(self) -> list[Term]:
        links = [Term("A[{0},{1}]", "A", k) for k in range(self.n_features_in_)]
        return [Term("omega[{0}]", "intercept"), *links, Term("B[{0},{0}]", "B")]

    def _bounds(self, kind: str, unit: float) -> tuple[float, float]:
        signed = kind == "A" and self.allow_negative
        return -np.inf if signed else 0.0, MAX_B if kind == "B" else np.inf

    def _likelihoods(self, table: Table) -> Iterator[VMEMLikelihood]:
        scaled, least = Table(table.values / self.units_, table.columns), self._bounds("A", 1.0)[0]
        for j in range(self.n_features_in_):
            yield VMEMLikelihood(scaled, self.units_, self.free_mask_, j, least)

    def _pass(self, X: Array, values: Array, rows: slice) -> VMEMPass | None:
        run = VMEMPass(X, *_last(self.presample_state_), self.free_mask_, values, rows)
        return run if run.finish() else None

    def _means(self, table: Table, state: State) -> Array:
        _check_positive(table)
        values = np.array(list(self.params_.values()))
        means = VMEMPass(table.values, *_last(state), self.free_mask_, values, slice(None)).means
        if means.min() <= 0:
            raise ValueError(
                f"The mean of {table.locate(means <= 0)} is not positive. {_NEGATIVE_A}"
            )
        return means

    def _location_scale(self, table: Table, state: State) -> tuple[float, Array]:
        return 0.0, self._means(table, state)

    def _rebuild(self, paths: Array, state: State) -> Array:
        series = generate(kernel_ready(_positive_errors(paths)), *_last(state), self._coefficients)
        if np.isnan(series).any():
            raise ValueError(f"A mean is not positive in a generated series. {_NEGATIVE_A}")
        return series

    def _inverse_given(self, values: Array, X: Data, **metadata: Data) -> Array:
        return super()._inverse_given(_positive_errors(values), X)

    def _record(self, table: Table) -> None:
        super()._record(table)
        means = self._means(table, self.presample_state_)
        self.mean_products_ = means.T @ means / len(means)

    def _as_varma(self) -> tuple[Array, Array]:
        return (self.A_ + self.B_)[None], -self.B_[None]


def _last(state: State) -> tuple[Array, Array]:
    return kernel_ready(state["lags"][0]), kernel_ready(state["means"][0])


def _positive_errors(errors: Array) -> Array:
    """Raise negative errors to nearly zero: the lower tail of EmpiricalMargins gives a few."""
    wrong = errors <= 0
    if wrong.mean() > _RARE:
        message = (
            f"{wrong.mean():.0%} of the errors are not positive, and were raised to {_FLOOR:g}. "
            "Follow a VMEMFilter with a positive law, such as Weibull or Gamma."
        )
        warn(message, DataWarning)
    return np.where(wrong, _FLOOR, errors)


def _check_positive(table: Table) -> None:
    if table.values.min() <= 0:
        wrong = table.values <= 0
        raise ValueError(
            f"A VMEM needs positive values, but {table.locate(wrong)} of X is "
            f"{table.values[wrong][0]:g} (not positive: {wrong.sum()} of {wrong.size} cells). Drop "
            "such rows with X[(X > 0).all(axis=1)]; for series with signs, use VARMAFilter."
        )
