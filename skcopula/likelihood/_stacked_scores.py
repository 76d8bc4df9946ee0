"""Optimal GMM on the scores of every column, stacked."""

import numpy as np
from scipy import linalg

from skcopula._core.search import Maximum, newton
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.joint import Block

_STEP = 1e-4
# A moment adds nothing if the earlier ones leave less than this share of its norm unexplained.
_REDUNDANT = 1e-6


class StackedScores:
    """One moment for each column and each parameter that acts on it.

    Those that are of no use at `first`, the estimate under independence, are left out: the
    moments of a parameter on a bound, which stays there, and linear combinations of earlier ones.
    """

    def __init__(self, block: Block, first: Array) -> None:
        self._block, self._first, self._free = block, first, ~block.box.on_face(first)
        margins, names = block.likelihood.margins, block.likelihood.names
        self._reach = margins.reach()
        pairs = [(k, margins.sample.columns[j]) for j, k in np.argwhere(self._reach.T)]
        self._kept = np.array([self._free[k] for k, _ in pairs], dtype=bool)
        n_moments, self.n_free = int(self._kept.sum()), int(self._free.sum())
        if n_moments > self.n_free:
            moments = self._moments(first)
            if len(moments) <= n_moments:
                raise ValueError(
                    f"Weights for {n_moments} moments need more rows than that, but X has "
                    f"{len(moments)}. Add rows, use fewer columns or parameters, or use QMLE."
                )
            self._kept[np.flatnonzero(self._kept)] = _independent_columns(moments)
        self.n_moments = int(self._kept.sum())
        self.dropped = [
            (names[k], label)
            for (k, label), kept in zip(pairs, self._kept, strict=True)
            if not kept
        ]
        if self.n_moments < self.n_free:
            raise ValueError(
                f"Only {self.n_moments} of the moments are linearly independent, too few for "
                f"{self.n_free} parameters. Drop collinear covariates, or fix a parameter."
            )

    def minimize(self, start: Array, max_iter: int, tol: float) -> Maximum:
        """Maximise minus half the criterion, under the weights that are optimal at `start`."""
        whiten = self._whitener(start)

        def objective(point: Array) -> float:
            return -float(np.sum((whiten @ self._total(point)) ** 2)) / 2

        def derivatives(point: Array) -> tuple[Array, Array]:
            slopes = whiten @ self._slopes(point) * self._free
            return -slopes.T @ (whiten @ self._total(point)), -slopes.T @ slopes

        return newton(objective, derivatives, start, self._block.box, max_iter, tol)

    def information(self, point: Array) -> Array:
        """Return G' V^-1 G, the inverse of the estimate's covariance in the coordinates."""
        slopes = self._whitener(point) @ self._slopes(point)
        return slopes.T @ slopes

    def _moments(self, point: Array) -> Array:
        likelihood, values = self._block.likelihood, self._block.values(point)
        with np.errstate(all="ignore"):
            cells = likelihood.margins.at(values)
            if cells is None:
                return np.full((likelihood.n_rows, self._kept.sum()), np.nan)
            # GMM depends on how its moments are scaled, so that must not be left to the search's
            # coordinates. The score of a positive parameter is that in its logarithm.
            scales = np.where(likelihood.limits[0] > 0, values, 1.0)
            by_column = [
                (self._block.box.pull(cells.column_scores(j), self._first) * scales)[:, own]
                for j, own in enumerate(self._reach.T)
            ]
        return np.hstack(by_column)[:, self._kept]

    def _total(self, point: Array) -> Array:
        return self._moments(point).sum(axis=0)

    def _slopes(self, point: Array) -> Array:
        box = self._block.box
        return bounded_jacobian(self._total, point, box.lower, box.upper, _STEP)

    def _whitener(self, point: Array) -> Array:
        """Return L such that L'L inverts the moments' outer product, without forming that."""
        root = np.linalg.qr(self._moments(point), mode="r")
        return linalg.solve_triangular(root, np.eye(len(root)), trans="T")


def _independent_columns(matrix: Array) -> BoolArray:
    """Flag the columns that are not linear combinations of earlier ones."""
    # The triangular factor's columns have the same lengths and angles, in fewer rows.
    columns = np.transpose(np.linalg.qr(matrix, mode="r"))
    basis, kept = np.zeros(columns.shape), np.zeros(len(columns), dtype=bool)
    for k, column in enumerate(columns):
        rest = column - basis @ column @ basis
        rest -= basis @ rest @ basis  # The second pass removes the rounding of the first.
        if np.linalg.norm(rest) > _REDUNDANT * np.linalg.norm(column):
            basis[k], kept[k] = rest / np.linalg.norm(rest), True
    return kept
