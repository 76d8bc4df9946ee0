"""Estimation of one column's GARCH model, in units that make every series look alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcopula._core.influence import influence
from skcopula._core.search import Maximum, newton
from skcopula._utils.arrays import Array, BoolArray
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._terms import DF_BOUNDS, SHAPES, SKEW_BOUNDS, GARCHTerms

# Relative to the residual variance. It keeps every conditional variance positive.
_LEAST_OMEGA = 1e-10
# Relative sizes below this are rounding error.
_SINGULAR = 1e-10
# The first variance averages the first squared residuals, with weights that decay as RiskMetrics'.
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
# Pairs of alpha and beta, from typical daily returns to no memory and to a slow drift.
_STARTS = [(0.08, 0.9), (0.15, 0.7), (0.03, 0.96), (0.3, 0.3), (0.05, 0.0), (0.002, 0.997)]
# Rival maxima are rare once clustering adds this much log-likelihood to a constant variance.
_CLEAR_CLUSTERING = 30.0
# A standardised residual beyond this can hide a rival maximum behind any amount of clustering.
_WILD_RESIDUAL = 10.0


class ColumnFit(NamedTuple):
    """One column's estimates. Standard errors are NaN on a bound, and all NaN unless identified."""

    values: Array
    std_errors: Array
    on_bound: BoolArray
    identified: bool
    loglik: float
    converged: bool
    n_iter: int
    state: Array


class GARCHSearch:
    """A column's likelihood, recast on its least-squares residuals with unit variance.

    The regressors are made orthonormal and the drivers get mean one, so neither the location nor
    the scale of any input reaches the optimiser. The state of `model` is replaced by a backcast.
    """

    def __init__(self, model: GARCHLikelihood, terms: GARCHTerms, column: str) -> None:
        n_mean, n_rows = model.regressors.shape
        basis, triangle = np.linalg.qr(model.regressors.T)
        redundant = np.abs(triangle.diagonal()) <= _SINGULAR * np.linalg.norm(triangle, axis=0)
        if redundant.any():
            raise ValueError(
                f"In the mean of column {column!r} of X, {terms.mean_names[redundant.argmax()]} "
                "is collinear with the terms before it. Drop repeated columns of exog, and filter "
                "a series that is also in exog on its own."
            )
        projection = model.series @ basis
        residuals = model.series - basis @ projection
        self.scale = float(np.sqrt(np.mean(residuals**2)))
        if self.scale <= _SINGULAR * np.abs(model.series).max():
            raise ValueError(
                f"Column {column!r} of X is an exact function of its lags and exog, so it has no "
                "variance to model. Drop the column."
            )
        residuals /= self.scale
        weights = _BACKCAST_WEIGHTS[:n_rows]
        backcast = max(weights @ residuals[: len(weights)] ** 2 / weights.sum(), _LEAST_OMEGA)
        sizes = model.drivers.mean(axis=1)
        sizes[sizes == 0] = 1
        self.terms = terms
        self.likelihood = replace(
            model,
            series=residuals,
            regressors=np.ascontiguousarray(basis.T) * np.sqrt(n_rows),
            drivers=model.drivers / sizes[:, None],
            state=backcast * np.array([1, 0.5, 0.5]),
        )

        # A point in the user's units is offset + units @ point.
        self.lower, self.upper = np.array(self._bounds()).T
        self.offset, self.units = np.zeros(len(self.lower)), np.eye(len(self.lower))
        inverse = np.linalg.inv(triangle)
        self.offset[:n_mean] = inverse @ projection
        self.units[:n_mean, :n_mean] = inverse * (self.scale * np.sqrt(n_rows))
        driven = n_mean + np.arange(len(sizes))
        self.units[driven, driven] = self.scale**2 / sizes

    def fit(self, init: dict[str, float], max_iter: int) -> ColumnFit:
        """Maximise the likelihood, from `init` too if it names any start."""
        starts = [self._start(alpha, beta) for alpha, beta in _STARTS]
        starts.sort(key=self.likelihood.value, reverse=True)
        if init:
            values = dict(zip(self.terms.names, self._values(starts[0]), strict=True)) | init
            starts.insert(0, self.point(np.array(list(values.values()))))
        best = self._climb(starts[0], max_iter)
        if init or not self._is_clear(best):
            found = [best, *(self._climb(start, max_iter) for start in starts[1:])]
            # Rounding must not prefer a search that stalled next to one that converged.
            best = max(found, key=lambda maximum: maximum.loglik + 1e-6 * maximum.converged)

        errors = np.linalg.norm(self.influence(best.point), axis=0)
        on_bound = self._on_bound(best.point)
        return ColumnFit(
            values=self._values(best.point),
            std_errors=np.where(on_bound, np.nan, errors),
            on_bound=on_bound,
            identified=bool(np.isfinite(errors).all()),
            loglik=best.loglik - len(self.likelihood.series) * np.log(self.scale),
            converged=best.converged,
            n_iter=best.n_iter,
            state=self.likelihood.state * self.scale**2,
        )

    def point(self, values: Array) -> Array:
        """Return the point of the search box for values in the user's units."""
        point = np.linalg.solve(self.units, self.terms.coordinates.encode(values) - self.offset)
        return np.clip(point, self.lower, self.upper)

    def influence(self, point: Array) -> Array:
        """Return each row's share in the error of each value, with those on a bound held fixed.

        Its outer product is the sandwich covariance of Bollerslev and Wooldridge (1992).
        """
        scores, hessian = self.likelihood.derivatives(point)
        to_values = self.terms.coordinates.jacobian(point) @ self.units
        return influence(scores.T, -hessian, to_values, ~self._on_bound(point))

    def _bounds(self) -> list[tuple[float, float]]:
        mean = [(-np.inf, np.inf)] * len(self.terms.mean_names)
        reactions = [(0.0, np.inf)] * (len(self.terms.variance_names) - 2)
        shape = [(1 / DF_BOUNDS[1], 1 / DF_BOUNDS[0]), SKEW_BOUNDS]
        n_shape = len(SHAPES[self.terms.distribution])
        return [*mean, (_LEAST_OMEGA, np.inf), *reactions, (0.0, 1.0), *shape[:n_shape]]

    def _start(self, alpha: float, beta: float) -> Array:
        model = self.likelihood
        weights = [1 - alpha - beta] + [0.0] * (len(model.drivers) - 1)
        point = [0.0] * len(model.regressors) + weights + [alpha] * model.n_sides + [beta]
        return np.array([*point, 1 / 7, 0.0][: len(self.lower)])

    def _climb(self, start: Array, max_iter: int) -> Maximum:
        return newton(self.likelihood.value, self.likelihood.derivatives, start, self, max_iter)

    def _is_clear(self, maximum: Maximum) -> bool:
        """Whether the maximum is so pronounced that other starts are not worth trying."""
        reactions = self.likelihood.split(maximum.point)[2]
        # With no reaction to shocks, any gain comes from a drift away from the first variance.
        if not (maximum.converged and reactions.any()):
            return False
        shocks, variance = self.likelihood.filter(maximum.point)
        steady = maximum.point.copy()
        omega, count = len(self.terms.mean_names), len(self.terms.variance_names)
        steady[omega : omega + count] = 0
        gains = []
        for level in (1.0, variance.mean(), np.exp(np.log(variance).mean())):
            steady[omega] = level
            gains.append(maximum.loglik - self.likelihood.value(steady))
        # An outlier makes rivals of its own, which differ in how they absorb it.
        outlier = float(np.max(shocks**2 / variance))
        return min(gains) > _CLEAR_CLUSTERING + outlier and outlier < _WILD_RESIDUAL**2

    def _values(self, point: Array) -> Array:
        return self.terms.coordinates.decode(self.offset + self.units @ point)

    def _on_bound(self, point: Array) -> BoolArray:
        # The margin absorbs the rounding of a round trip through the user's units.
        return (point - self.lower < 1e-13) | (self.upper - point < 1e-13)
