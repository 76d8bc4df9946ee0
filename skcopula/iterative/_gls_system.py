"""The regressions of a vector autoregression, and the steps that solve them."""

from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray

_RHO_GRID = np.linspace(-0.95, 0.95, 39)


class Linearised(NamedTuple):
    """The innovations, and minus their derivatives in the parameters, each in its `equation`."""

    innovations: Array
    design: Array
    equation: IntArray


class System(NamedTuple):
    """Each column of `Y` is regressed on `Z`: a constant, then the rows before, newest first.

    Coefficients are a matrix with a row per equation. Where the errors follow autoregressions
    with the coefficients `rho`, the first row only starts them off. `centre` is what was subtracted
    from each series.
    """

    Y: Array
    Z: Array
    centre: Array

    @classmethod
    def of(cls, X: Array, order: int, centred: bool) -> "System":
        centre = X.mean(axis=0) if centred else np.zeros(X.shape[1])
        X = X - centre
        lags = [X[order - lag : len(X) - lag] for lag in range(1, order + 1)]
        return cls(X[order:], np.column_stack([np.ones(len(X) - order), *lags]), centre)

    def uncentred(self, coefficients: Array) -> Array:
        """Return the coefficients with the intercepts of the series as they were given."""
        shifted = coefficients.copy()
        shifted[:, 0] += self.centre - coefficients @ self._regressor_centres
        return shifted

    def uncentring(self, kept: BoolArray) -> Array:
        """Return the derivatives of the `kept` among those (rows) in the centred ones."""
        equation, regressor = np.nonzero(kept)
        is_own_intercept = (regressor == 0)[:, None] & (equation[:, None] == equation)
        return np.eye(len(equation)) - is_own_intercept * self._regressor_centres[regressor]

    @property
    def _regressor_centres(self) -> Array:
        return np.append(0.0, np.resize(self.centre, self.Z.shape[1] - 1))

    def equation(self, j: int, rho: float | None) -> tuple[Array, Array]:
        """Return one equation's outcome and regressors, with errors that are not autocorrelated."""
        if rho is None:
            return self.Y[:, j], self.Z
        return self.Y[1:, j] - rho * self.Y[:-1, j], self.Z[1:] - rho * self.Z[:-1]

    def best_rho(self, j: int, free: BoolArray) -> float:
        """Try a grid: least squares is inconsistent, and the likelihood may have two peaks."""
        losses = []
        for rho in _RHO_GRID:
            y, Z = self.equation(j, rho)
            losses.append(np.sum((y - Z[:, free] @ np.linalg.lstsq(Z[:, free], y)[0]) ** 2))
        return float(_RHO_GRID[np.argmin(losses)])

    def linearised(self, coefficients: Array, kept: BoolArray, rho: Array | None) -> Linearised:
        """Differentiate in the `kept` coefficients, row by row, and then in any `rho`."""
        equation, regressor = np.nonzero(kept)
        errors, design = self.Y - self.Z @ coefficients.T, self.Z[:, regressor]
        if rho is None:
            return Linearised(errors, design, equation)
        design = np.hstack([design[1:] - rho[equation] * design[:-1], errors[:-1]])
        equation = np.append(equation, np.arange(len(rho)))
        return Linearised(errors[1:] - rho * errors[:-1], design, equation)


def normal_equations(at: Linearised, scales: Array, correlation: Array) -> tuple[Array, Array]:
    """Return the information and each row's scores, for innovations with these `scales` by cell."""
    precision, design = np.linalg.inv(correlation), at.design / scales[:, at.equation]
    information = design.T @ design * precision[np.ix_(at.equation, at.equation)]
    return information, design * ((at.innovations / scales) @ precision)[:, at.equation]


def gaussian_logpdf(standardised: Array, correlation: Array) -> Array:
    """Return the log density by row of a normal law with unit variances."""
    squares = np.einsum("ij,ij->i", standardised @ np.linalg.inv(correlation), standardised)
    return -(squares + np.linalg.slogdet(2 * np.pi * correlation)[1]) / 2
