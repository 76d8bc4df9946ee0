"""The log-likelihood of margins and a copula together."""

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array
from skcopula.inference._copula_likelihood import CopulaLikelihood
from skcopula.inference._maximize import Evaluation
from skcopula.inference._search_space import SearchSpace
from skcopula.joint._joint_margins import JointMargins


class FullLikelihood:
    """A point holds the margins' coordinates, and then the copula's."""

    def __init__(self, margins: JointMargins, space: SearchSpace) -> None:
        self.margins, self.space = margins, space
        self.names = margins.names + space.names
        self.start = np.append(margins.start, space.start)
        self.lower = np.append(margins.lower, space.lower)
        self.upper = np.append(margins.upper, space.upper)

    def split(self, point: Array) -> list[Array]:
        """Return the margins' part of a point, and the copula's."""
        return np.split(point, [len(self.margins.names)])

    def values(self, point: Array) -> Array:
        """Return the parameter values at a point."""
        of_margins, of_copula = self.split(point)
        return np.append(self.margins.values(of_margins), self.space.values(of_copula))

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values (rows) in the coordinates (columns)."""
        of_margins, of_copula = self.split(point)
        return linalg.block_diag(self.margins.jacobian(of_margins), self.space.jacobian(of_copula))

    def evaluate(self, point: Array) -> Evaluation:
        """Return the log-likelihood, which may be minus infinity, and the scores."""
        of_margins, of_copula = self.split(point)
        cells, size = self.margins.at(of_margins), len(point)
        loglik = float(cells.log_density.sum())
        if not np.isfinite(loglik):
            return Evaluation(-np.inf, np.full((len(cells.U), size), np.nan), np.eye(size))
        likelihood = CopulaLikelihood(self.space, cells.U)
        with np.errstate(all="ignore"):
            if len(of_copula):
                copula = likelihood.evaluate(of_copula)
            else:
                fixed = float(likelihood.logpdf(of_copula).sum())
                copula = Evaluation(fixed, np.empty((len(cells.U), 0)), np.empty((0, 0)))
            by_margins = cells.scores + cells.pullback(likelihood.slopes(of_copula))
        jacobian = np.eye(size)
        jacobian[len(of_margins) :, len(of_margins) :] = copula.jacobian
        return Evaluation(loglik + copula.loglik, np.hstack([by_margins, copula.scores]), jacobian)
