"""A search box in which every point is a valid correlation matrix."""

import numpy as np

from skcopula._core.coordinates import Coordinates
from skcopula._utils.arrays import Array

# A search stops at this correlation, or partial correlation: the density has none at 1.
MAX_CORR = 0.9999
# Many strong partial correlations multiply to a matrix that is singular in floating point. So
# the box covers the matrices whose eigenvalues exceed this.
_MIN_EIGENVALUE = 1e-8


class PartialCoordinates(Coordinates):
    """Fisher's z of the correlation of variables i < j given all those before i."""

    def __init__(self, dim: int) -> None:
        self._dim = dim
        self._first, self._second = np.triu_indices(dim, 1)
        self.upper = np.full(len(self._first), np.arctanh(MAX_CORR))
        self.lower = -self.upper

    def encode(self, values: Array) -> Array:
        matrix = np.eye(self._dim)
        matrix[self._second, self._first] = values / (1 - _MIN_EIGENVALUE)
        try:
            root = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise ValueError(
                "The starting correlations do not form a positive definite matrix. Give init a "
                "valid value for every pair, or for none."
            ) from None
        remaining = np.sqrt(np.cumsum(root[:, ::-1] ** 2, axis=1)[:, ::-1])
        ratios = root[self._second, self._first] / remaining[self._second, self._first + 1]
        return np.clip(np.arcsinh(ratios), self.lower, self.upper)

    def decode(self, point: Array) -> Array:
        root = self._factors(point)[-1]
        return (1 - _MIN_EIGENVALUE) * (root @ root.T)[self._first, self._second]

    def pull(self, derivatives: Array, point: Array) -> Array:
        return derivatives @ self.jacobian(point)

    def jacobian(self, point: Array) -> Array:
        partial, remaining, root = self._factors(point)
        position = np.zeros((self._dim, self._dim), dtype=np.intp)
        position[self._first, self._second] = np.arange(len(point))
        position += position.T
        jacobian = np.zeros((len(point), len(point)))
        for j in range(1, self._dim):
            # The coordinates (i, j) move only row j of the root.
            moves = np.triu(-np.outer(partial[j, :j], root[j]), 1)
            np.fill_diagonal(moves, (1 - partial[j, :j] ** 2) * remaining[j, :j])
            others = np.arange(self._dim) != j
            jacobian[np.ix_(position[j, others], position[j, :j])] = root[others] @ moves.T
        return (1 - _MIN_EIGENVALUE) * jacobian

    def _factors(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the partial correlations, the length left in each row, and the Cholesky root."""
        z = np.zeros((self._dim, self._dim))
        z[self._second, self._first] = point
        partial, shrink = np.tanh(z), 1 / np.cosh(z)
        remaining = np.cumprod(shrink, axis=1) / shrink
        return partial, remaining, (partial + np.eye(self._dim)) * remaining
