"""The quasi-likelihood of one series, with its scores and Hessian."""

from dataclasses import dataclass

import numpy as np

from skcopula._utils.arrays import Array, kernel_ready
from skcopula.margins._garch._innovations import law_derivatives, law_loglik
from skcopula.margins._garch._recursions import (
    rebuild_paths,
    variance_curvature,
    variance_path,
    variance_slopes,
)


@dataclass(frozen=True)
class GARCHLikelihood:
    """A series whose mean is linear in `regressors`, and whose variance is fed by `drivers`.

    Both have a row per term. A point lists the mean's coefficients, the drivers' weights, the
    reactions to a squared shock (`n_sides` of them), beta and the shape of the law.
    """

    series: Array
    regressors: Array
    drivers: Array
    state: Array
    n_sides: int

    def split(self, point: Array) -> tuple[Array, Array, Array, float, Array]:
        """Return the five parts of a point."""
        first = len(self.regressors)
        second = first + len(self.drivers)
        third = second + self.n_sides
        beta, shape = float(point[third]), point[third + 1 :]
        return point[:first], point[first:second], point[second:third], beta, shape

    def filter(self, point: Array) -> tuple[Array, Array]:
        """Return each row's shock and conditional variance."""
        coefficients, weights, reactions, beta, _ = self.split(point)
        shocks = self.series - np.dot(coefficients, self.regressors)
        baseline = np.dot(weights, self.drivers)
        return shocks, variance_path(shocks, baseline, reactions, beta, self.state)

    def rebuild(self, point: Array, residuals: Array, lagged: slice, lags: Array) -> Array:
        """Return the series that each row of `residuals` generates after the values `lags`.

        The regressors at `lagged` are the series' own past, which is generated along the way.
        """
        coefficients, weights, reactions, beta, _ = self.split(point)
        drift = np.delete(coefficients, lagged) @ np.delete(self.regressors, lagged, axis=0)
        series = kernel_ready(np.hstack([np.tile(lags, (len(residuals), 1)), residuals]))
        baseline = np.dot(weights, self.drivers)
        rebuild_paths(series, drift, coefficients[lagged], baseline, reactions, beta, self.state)
        return series[:, len(lags) :]

    def value(self, point: Array) -> float:
        """Return the log-likelihood."""
        shocks, variance = self.filter(point)
        of_residuals = law_loglik(shocks / np.sqrt(variance), self.split(point)[-1])
        return of_residuals - 0.5 * float(np.log(variance).sum())

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """Return the scores, parameters by rows, and the Hessian of their sum."""
        _, _, reactions, beta, shape = self.split(point)
        regressors, n_mean = self.regressors, len(self.regressors)
        shocks, variance = self.filter(point)
        slopes = variance_slopes(
            regressors, self.drivers, shocks, variance, reactions, beta, self.state
        )
        precision = 1 / variance
        root = np.sqrt(precision)
        z = shocks * root
        law = law_derivatives(z, shape)

        # A row's log-likelihood is f(e / sqrt(h)) - log(h) / 2, in its shock e and variance h.
        z_h = -0.5 * z * precision
        by_h = law.z * z_h - 0.5 * precision
        by_eh = root * (law.zz * z_h - 0.5 * law.z * precision)
        by_hh = law.zz * z_h * z_h + precision * (0.5 * precision - 1.5 * law.z * z_h)

        size = len(slopes)
        scores = np.empty((len(point), len(z)))
        np.multiply(slopes, by_h, out=scores[:size])
        scores[:n_mean] -= regressors * (law.z * root)
        scores[size:] = law.s

        half = np.zeros((len(point), len(point)))
        half[:size, :size] = variance_curvature(regressors, shocks, slopes, by_h, reactions, beta)
        half[:size, :size] += 0.5 * ((slopes * by_hh) @ slopes.T)
        half[:n_mean, :size] -= (regressors * by_eh) @ slopes.T
        half[:n_mean, :n_mean] += 0.5 * ((regressors * (law.zz * precision)) @ regressors.T)
        if len(shape):
            half[size:, :size] = (law.zs * z_h) @ slopes.T
            half[size:, :n_mean] -= (law.zs * root) @ regressors.T
            half[size:, size:] = 0.5 * law.ss
        return scores, half + half.T
