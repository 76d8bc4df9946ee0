"""The recursion of a VARMA's shocks, and its derivatives.

A row of coefficients is one equation's intercept, its rows of each A, of each B, and its scale.
"""

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.jit import kernel
from skcopula.margins._vector._matrices import by_lag, filled, is_stable

# Scores are built for this many parameters at a time, to bound the memory.
_CHUNK = 128


def lagged(before: Array, values: Array) -> list[Array]:
    """Return `values` delayed by 1, 2, ... rows, up to as many as come `before` them."""
    padded, order = np.concatenate([before, values]), len(before)
    return [padded[order - lag : -lag] for lag in range(1, order + 1)]


class VARMAPass:
    """The shocks of the equations in `rows`, which must read no shocks but their own."""

    def __init__(
        self, X: Array, state: dict[str, Array], free: BoolArray, values: Array, rows: slice
    ) -> None:
        self.free = free[rows]
        coefficients, size = filled(self.free, values), X.shape[1]
        self.scale = np.where(self.free[:, -1], coefficients[:, -1], 1.0)
        self.terms = np.hstack([np.ones((len(X), 1)), *lagged(state["lags"], X)])
        self.first_ma = self.terms.shape[1]
        self.shocks = X[:, rows] - self.terms @ coefficients[:, : self.first_ma].T
        self._feedback = -by_lag(coefficients[:, self.first_ma : -1], size)[..., rows]
        if order := len(self._feedback):
            padded = np.concatenate([state["shocks"][:, rows], self.shocks])
            self.shocks = _recur(padded, self._feedback)[order:]
            every = np.zeros(X.shape)
            every[:, rows] = self.shocks
            self.terms = np.hstack([self.terms, *lagged(state["shocks"], every)])
        self.output = self.shocks / self.scale
        self.log_jacobian = np.tile(-np.log(self.scale), (len(X), 1))

    @property
    def is_valid(self) -> bool:
        """Whether the scales are positive, the output finite and the moving average invertible."""
        finite = np.isfinite(self.output.sum() + self.log_jacobian[0].sum())
        return bool(finite and (not len(self._feedback) or is_stable(self._feedback)))

    def gradient(self, weights: Array) -> Array:
        """Differentiate sum(log_jacobian) + sum(weights * output) by one reverse pass."""
        gradient = np.empty(self.free.shape)
        gradient[:, :-1] = -self.adjoint(weights).T @ self.terms
        gradient[:, -1] = self._scale_scores(weights).sum(axis=0)
        return gradient[self.free]

    def scores(self, weights: Array, counted: Array | float = 1.0) -> Array:
        """Differentiate each row's part of that sum, with the log Jacobians that are `counted`."""
        pulls = weights.reshape(self.shocks.shape) / self.scale
        equation, position = np.nonzero(self.free)
        is_scale = position == self.terms.shape[1]
        scores, others = np.empty((len(pulls), len(equation))), np.flatnonzero(~is_scale)
        scores[:, is_scale] = self._scale_scores(weights, counted)[:, equation[is_scale]]
        for first in range(0, len(others), _CHUNK):
            part = others[first : first + _CHUNK]
            if len(self._feedback):
                slopes = self.slopes(equation[part], position[part])
                scores[:, part] = np.einsum("tj,tjp->tp", pulls, slopes)
            else:
                scores[:, part] = -pulls[:, equation[part]] * self.terms[:, position[part]]
        return scores

    def adjoint(self, weights: Array) -> Array:
        """Return the effect of each shock on the sum, through the later shocks too."""
        pulls, order = weights.reshape(self.shocks.shape) / self.scale, len(self._feedback)
        if not order:
            return pulls
        padded = np.zeros((order + len(pulls), pulls.shape[1]))
        padded[order:] = pulls[::-1]
        return _recur(padded, self._feedback.transpose(0, 2, 1))[order:][::-1].copy()

    def slopes(self, equation: IntArray, position: IntArray) -> Array:
        """Return the shocks' derivatives in these coefficients: rows, columns, coefficients."""
        order, (n_rows, size) = len(self._feedback), self.shocks.shape
        slopes = np.zeros((order + n_rows, size, len(equation)))
        slopes[order:, equation, np.arange(len(equation))] = -self.terms[:, position]
        return recur_many(slopes, np.ascontiguousarray(self._feedback))[order:] if order else slopes

    def _scale_scores(self, weights: Array, counted: Array | float = 1.0) -> Array:
        return (-counted - weights * self.output).reshape(self.shocks.shape) / self.scale


def _recur(series: Array, matrices: Array) -> Array:
    return _recur_one(np.ascontiguousarray(series), np.ascontiguousarray(matrices))


@kernel
def _recur_one(series: Array, matrices: Array) -> Array:
    """Add to each row, in place, each matrix times the row that many back. The first are given."""
    order, size, _ = matrices.shape
    for t in range(order, len(series)):
        for lag in range(order):
            for j in range(size):
                total = 0.0
                for k in range(size):
                    total += matrices[lag, j, k] * series[t - 1 - lag, k]
                series[t, j] += total
    return series


@kernel
def recur_many(series: Array, matrices: Array) -> Array:
    """Do as `_recur_one` for many series along a last axis, skipping the matrices' zeros."""
    order, size, _ = matrices.shape
    for t in range(order, len(series)):
        for lag in range(order):
            for j in range(size):
                for k in range(size):
                    weight = matrices[lag, j, k]
                    if weight != 0:
                        target, source = series[t, j], series[t - 1 - lag, k]
                        for m in range(len(target)):
                            target[m] += weight * source[m]
    return series
