"""The algebra of a correlation matrix, full or with all pairs equal."""

import numpy as np
from scipy import linalg, special

from skcopula._utils.arrays import Array, IntArray


class Exchangeable:
    """One correlation for all pairs. Every operation is linear in the dimension."""

    def __init__(self, corr: float, dim: int) -> None:
        self.corr, self.dim = corr, dim
        # The eigenvalue along the vector of ones, and the one across it.
        self._along, self._across = 1 + (dim - 1) * corr, 1 - corr
        self.log_det = float(np.log(self._along) + (dim - 1) * np.log(self._across))

    def at(self, first: IntArray, second: IntArray) -> Array:
        """Return the entries in these rows and columns."""
        return np.where(first == second, 1.0, self.corr)

    def solve(self, X: Array) -> Array:
        """Multiply each row by the inverse matrix."""
        if self.dim == 2:
            return X @ (np.array([[1, -self.corr], [-self.corr, 1]]) / (self._along * self._across))
        return (X - (X @ np.full(self.dim, self.corr / self._along))[:, None]) / self._across

    def correlate(self, normals: Array) -> Array:
        """Return new correlated rows from independent ones, by the symmetric square root."""
        own = np.sqrt(self._across)
        mixed = own * normals
        mixed += np.full(self.dim, (np.sqrt(self._along) - own) / self.dim) @ normals
        return mixed

    def scores(self, solved: Array, weighted: Array) -> Array:
        """Differentiate the log density, whose gradient in x is minus the `weighted` `solved`."""
        ones = np.ones(self.dim)
        cross = (solved @ ones) * (weighted @ ones) - (solved * weighted) @ ones
        trace = (self.dim - 1) * (1 / self._along - 1 / self._across)
        return ((cross - trace) / 2)[:, None]


class FullMatrix:
    """A correlation for each pair, in the order of the upper triangle's rows."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self._root = np.linalg.cholesky(matrix)
        self.log_det = float(2 * np.log(np.diag(self._root)).sum())

    def at(self, first: IntArray, second: IntArray) -> Array:
        """Return the entries in these rows and columns."""
        return self._matrix[first, second]

    def solve(self, X: Array) -> Array:
        """Multiply each row by the inverse matrix."""
        return X @ self._inverse()

    def correlate(self, normals: Array) -> Array:
        """Return new correlated rows from independent ones, by the Cholesky factor."""
        return self._root @ normals

    def scores(self, solved: Array, weighted: Array) -> Array:
        """Differentiate the log density, whose gradient in x is minus the `weighted` `solved`."""
        first, second = np.triu_indices(len(self._matrix), 1)
        scores = np.ascontiguousarray(solved.T)[first]
        scores *= np.ascontiguousarray(weighted.T)[second]
        scores -= self._inverse()[first, second, None]
        return scores.T

    def hessian(self, solved: Array, weighted: Array) -> Array:
        """Differentiate the sum of the scores again, with the weights held fixed."""
        i, j = np.triu_indices(len(self._matrix), 1)
        inverse = self._inverse()
        rest = len(solved) / 2 * inverse - solved.T @ weighted
        aligned = inverse[np.ix_(i, i)] * rest[np.ix_(j, j)]
        aligned += inverse[np.ix_(j, j)] * rest[np.ix_(i, i)]
        crossed = inverse[np.ix_(i, j)] * rest[np.ix_(j, i)]
        return aligned + crossed + crossed.T

    def _inverse(self) -> Array:
        return linalg.cho_solve((self._root, True), np.eye(len(self._root)))


def standard_scores(U: Array) -> Array:
    """Return the normal scores, centred, with columns of unit length."""
    scores = special.ndtri(U)
    scores -= scores.mean(axis=0)
    return scores / np.maximum(np.linalg.norm(scores, axis=0), np.finfo(float).tiny)


def mean_correlation(scores: Array) -> float:
    """Return the mean over pairs of the correlation of `standard_scores`."""
    dim = scores.shape[1]
    return float(np.clip((np.sum(scores.sum(axis=1) ** 2) - dim) / (dim * (dim - 1)), -1, 1))
