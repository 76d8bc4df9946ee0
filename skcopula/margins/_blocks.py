"""Fits a filter by quasi-likelihood, one group of columns at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from skcopula._core.influence import influence
from skcopula._core.screening import name_columns
from skcopula._core.search import Maximum, newton
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import ConvergenceWarning, IdentificationWarning
from skcopula.margins._base import Margin


class BlockFit(NamedTuple):
    """The estimates of some columns. The standard errors are NaN unless all are identified."""

    columns: list[str]
    maximum: Maximum
    values: Array
    std_errors: Array
    on_bound: BoolArray


class BlockLikelihood(ABC):
    """The quasi-likelihood of some `columns`, in coordinates that are free of the data's scales.

    Their parameters are `offset + to_values @ point`, and the log-likelihood in the data's units
    is `value(point) + log_units`.
    """

    columns: list[str]
    lower: Array
    upper: Array
    offset: Array
    to_values: Array
    log_units: float
    # The coordinates that have a parameter of their own.
    reported: BoolArray | slice = slice(None)
    # Returns the log-likelihood at a point, or minus infinity at an invalid one.
    value: Callable[..., float]
    # Returns the scores, coordinates by rows, and the Hessian.
    derivatives: Callable[..., tuple[Array, Array]]

    @abstractmethod
    def starts(self) -> list[Array]:
        """Return the points from which to climb."""

    @abstractmethod
    def point(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""

    def values(self, point: Array) -> Array:
        """Return the parameter values at a point."""
        return self.offset + self.to_values @ point

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values (rows) in the coordinates (columns)."""
        return self.to_values

    def maximize(self, max_iter: int) -> Maximum:
        """Climb from each start, and keep the highest maximum."""
        found = [newton(self.value, self.derivatives, x, self, max_iter) for x in self.starts()]
        return max(found, key=lambda maximum: (maximum.converged, maximum.loglik))

    def on_bound(self, point: Array) -> BoolArray:
        """Flag the coordinates on a bound, allowing for a round trip through the data's units."""
        return np.minimum(point - self.lower, self.upper - point) < 1e-13

    def influence(self, point: Array) -> Array:
        """Return each row's influence on each parameter, or NaN if they are not identified.

        Coordinates on a bound are held fixed. The outer product is the sandwich covariance of
        Bollerslev and Wooldridge (1992).
        """
        scores, hessian = self.derivatives(point)
        return influence(scores.T, -hessian, self.jacobian(point), ~self.on_bound(point))

    def fit(self, max_iter: int) -> BlockFit:
        """Return the estimates, with their standard errors."""
        best = self.maximize(max_iter)
        errors = np.linalg.norm(self.influence(best.point), axis=0)
        best = best._replace(loglik=best.loglik + self.log_units)
        on_bound = self.on_bound(best.point)[self.reported]
        return BlockFit(self.columns, best, self.values(best.point), errors, on_bound)


class BlockFilter(Margin):
    """Base of the filters that are fitted in blocks. The two messages take the columns' names."""

    _stalled_message: ClassVar[str]
    _flat_message: ClassVar[str]
    warnings_: list[str]

    def _store_fits(self, fits: Sequence[BlockFit], names: list[str]) -> BoolArray:
        """Store the estimates, warn of failed fits, and flag the estimates on a bound."""
        stalled, flat = [], []
        for fit in fits:
            if not fit.maximum.converged:
                stalled += fit.columns
            elif np.isnan(fit.std_errors).any():
                flat += fit.columns
        if stalled:
            message = self._stalled_message.format(name_columns(stalled))
            warn(message, ConvergenceWarning, self.warnings_)
        if flat:
            message = self._flat_message.format(name_columns(flat))
            warn(message, IdentificationWarning, self.warnings_)
        values, errors, on_bound = np.hstack([[f.values, f.std_errors, f.on_bound] for f in fits])
        errors[on_bound > 0] = np.nan
        self.params_ = dict(zip(names, values.tolist(), strict=True))
        self.std_errors_ = dict(zip(names, errors.tolist(), strict=True))
        self.loglik_ = float(sum(fit.maximum.loglik for fit in fits))
        self.converged_, self.n_iter_ = not stalled, max(fit.maximum.n_iter for fit in fits)
        return on_bound > 0
