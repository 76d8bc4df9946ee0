"""The recursion of a VMEM's means, its derivatives, and the exponential quasi-likelihood.

A row of `coefficients` is one equation's omega, its row of A, and its entry of B.
"""

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray, kernel_ready
from skcopula._utils.jit import kernel
from skcopula.margins._blocks import BlockLikelihood
from skcopula.margins._vector._matrices import filled

# At B = 1 the mean would never forget where it began.
MAX_B = 1 - 1e-6
# Own entries of A and B from which to climb. With weak dynamics there can be a maximum near each.
_STARTS = ((0.15, 0.8), (0.2, 0.2))


class VMEMPass:
    """The means of the equations in `rows`, after a row `lag` whose means were `lag_means`."""

    output: Array
    log_jacobian: Array

    def __init__(
        self, X: Array, lag: Array, lag_means: Array, free: BoolArray, values: Array, rows: slice
    ) -> None:
        self._X, self._lag, self._lag_means = kernel_ready(X), lag.copy(), lag_means[rows].copy()
        self._free, self._rows = free[rows], rows
        self._coefficients = filled(self._free, values)
        self.means = _means(self._X, self._lag, self._lag_means, self._coefficients)

    def finish(self) -> bool:
        """Compute the output, and tell whether the means are positive and stable."""
        self.output = self._X[:, self._rows] / self.means
        self.log_jacobian = -np.log(self.means)
        stable = np.abs(self._coefficients[:, -1]).max() < 1
        return bool(stable and np.isfinite(self.log_jacobian.sum() + self.output.sum()))

    def gradient(self, weights: Array) -> Array:
        """Differentiate sum(log_jacobian) + sum(weights * output) by one reverse pass."""
        adjoint = self.adjoint(weights)
        gradient = np.empty(self._free.shape)
        gradient[:, 0] = adjoint.sum(axis=0)
        gradient[:, 1:-1] = adjoint[1:].T @ self._X[:-1] + adjoint[0, :, None] * self._lag
        gradient[:, -1] = np.einsum("tj,tj->j", adjoint[1:], self.means[:-1])
        gradient[:, -1] += adjoint[0] * self._lag_means
        return gradient[self._free]

    def scores(self, weights: Array) -> Array:
        """Differentiate each row's part of that sum."""
        pulls = self._pulls(weights)
        return np.hstack([pull[:, None] * self.slopes(j) for j, pull in enumerate(pulls.T)])

    def adjoint(self, weights: Array) -> Array:
        """Return the effect of each mean on the sum, through the later means too."""
        return _decay(self._pulls(weights), self._coefficients[:, -1].copy(), True)

    def slopes(self, j: int) -> Array:
        """Return the derivatives of the means of the `j`th equation in its own parameters."""
        terms = np.ones((len(self._X), self._free.shape[1]))
        terms[0, 1:-1], terms[0, -1] = self._lag, self._lag_means[j]
        terms[1:, 1:-1], terms[1:, -1] = self._X[:-1], self.means[:-1, j]
        rates = np.full(terms.shape[1], self._coefficients[j, -1])
        return _decay(terms, rates, False)[:, self._free[j]]

    def _pulls(self, weights: Array) -> Array:
        pulls = (-1 - weights * self.output).reshape(self.means.shape) / self.means
        return np.ascontiguousarray(pulls)


class VMEMLikelihood(BlockLikelihood):
    """One equation's exponential quasi-likelihood. `scaled` is the data over their `units`."""

    def __init__(self, scaled: Table, units: Array, free: BoolArray, j: int, least: float) -> None:
        self._scaled, self._free, self._j = scaled.values, free, j
        self.columns, size = [scaled.columns[j]], len(units)
        self.lower = np.r_[0.0, np.full(size, least), 0.0][free[j]]
        self.upper = np.r_[np.full(size + 1, np.inf), MAX_B][free[j]]
        self.to_values = np.diag(np.r_[units[j], units[j] / units, 1.0][free[j]])
        self.offset = np.zeros(len(self.lower))
        self.log_units = -len(scaled.values) * float(np.log(units[j]))

    def starts(self) -> list[Array]:
        """Return points without spillovers, at which the mean is that of the data."""
        own = np.eye(len(self._free))[self._j] * self._free[self._j, 1:-1]
        return [np.r_[1 - a * own.sum() - b, a * own, b][self._free[self._j]] for a, b in _STARTS]

    def point(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""
        return values / self.to_values.diagonal()

    def value(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity where a mean is not positive."""
        run = self._run(point)
        with np.errstate(all="ignore"):
            return float(np.sum(run.log_jacobian - run.output)) if run.finish() else -np.inf

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """Return the scores, coordinates by rows, and the exact Hessian."""
        run = self._run(point)
        run.finish()
        slopes = run.slopes(0)
        relative = slopes / run.means
        hessian = relative.T @ ((1 - 2 * run.output) * relative)
        # The means are linear in every parameter but B, which multiplies the mean before.
        bend = run.adjoint(np.full(run.means.shape, -1.0))[1:, 0] @ slopes[:-1]
        hessian[-1] += bend
        hessian[:, -1] += bend
        return ((run.output - 1) * relative).T, hessian

    def _run(self, point: Array) -> VMEMPass:
        ones, rows = np.ones(len(self._free)), slice(self._j, self._j + 1)
        return VMEMPass(self._scaled, ones, ones, self._free, point, rows)


@kernel
def _means(X: Array, lag: Array, lag_means: Array, coefficients: Array) -> Array:
    n_rows, size = X.shape
    means = np.empty((n_rows, len(coefficients)))
    for t in range(n_rows):
        before = X[t - 1] if t else lag
        for j in range(len(coefficients)):
            total = 0.0
            for k in range(size):
                total += coefficients[j, k + 1] * before[k]
            carried = means[t - 1, j] if t else lag_means[j]
            means[t, j] = coefficients[j, 0] + total + coefficients[j, size + 1] * carried
    return means


@kernel
def _decay(values: Array, rates: Array, backwards: bool) -> Array:
    """Add to each row, in place, `rates` times the row before it, or after it."""
    n_rows, size = values.shape
    for step in range(1, n_rows):
        t = n_rows - 1 - step if backwards else step
        source = t + 1 if backwards else t - 1
        for k in range(size):
            values[t, k] += rates[k] * values[source, k]
    return values


@kernel
def generate(errors: Array, lag: Array, lag_means: Array, coefficients: Array) -> Array:
    """Return the series of each path of `errors`, with NaN where a mean is not positive."""
    n_paths, n_rows, size = errors.shape
    series = np.empty(errors.shape)
    for path in range(n_paths):
        means = lag_means.copy()
        for t in range(n_rows):
            before = series[path, t - 1] if t else lag
            for j in range(size):
                total = coefficients[j, 0] + coefficients[j, size + 1] * means[j]
                for k in range(size):
                    total += coefficients[j, k + 1] * before[k]
                means[j] = total
                series[path, t, j] = total * errors[path, t, j] if total > 0 else np.nan
    return series
