"""The likelihood of the margins' parameters, with the weights maximised out.

By the envelope theorem its gradient is that of the full likelihood at the best weights.
"""

from typing import Any, NamedTuple

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.inference._maximize import Evaluation, maximize_likelihood
from skcopula.sieve._weights import Order, WeightProblem, Weights, refine


class SieveFit(NamedTuple):
    """The best weights at a `point` of the margins, and each row's log density and scores."""

    order: Order
    point: Array
    weights: Weights
    logpdf: Array
    scores: Array
    converged: bool = True

    @property
    def loglik(self) -> float:
        return float(self.logpdf.sum())

    @property
    def n_weights(self) -> int:
        return int(np.count_nonzero(self.weights.values))

    def criterion(self, kind: str) -> float:
        """Return the AIC or BIC. Zero weights cost nothing, or the order would stay too low."""
        price = 2 if kind == "aic" else np.log(len(self.logpdf))
        return float(price * (len(self.point) + self.n_weights) - 2 * self.loglik)


class KnownMargins:
    """Stands in for margins with nothing to estimate, when the data already lie in (0, 1)."""

    def __init__(self, U: Array) -> None:
        self.names: list[str] = []
        self.start = self.lower = self.upper = np.empty(0)
        self.U, self.log_density, self.scores = U, np.zeros(len(U)), np.empty((len(U), 0))

    def at(self, point: Array) -> "KnownMargins":
        return self

    def pullback(self, slopes: Array) -> Array:
        return self.scores

    def values(self, point: Array) -> Array:
        return point

    def fitted_at(self, point: Array) -> None:
        return None


class Profile(NamedTuple):
    """Fits sieves to `margins`, a `JointMargins` or `KnownMargins`, to `tol` standard errors."""

    margins: Any
    max_iter: int
    tol: float

    def at(
        self, order: Order, costs: Array | None, point: Array, warm: Weights | None
    ) -> SieveFit | None:
        """Return the best weights at one point, or None where the likelihood is zero."""
        cells = self.margins.at(point)
        if not np.isfinite(cells.log_density).all():
            return None
        problem = WeightProblem(cells.U, order)
        weights = problem.solve(costs, warm)
        if not weights.density.min() > 1e-140:
            return None
        scores = (
            cells.scores + cells.pullback(problem.slopes(weights)) if len(point) else cells.scores
        )
        logpdf = cells.log_density + np.log(weights.density)
        return SieveFit(order, point, weights, logpdf, scores, weights.converged)

    def fit(
        self, order: Order, costs: Array | None = None, start: SieveFit | None = None
    ) -> SieveFit:
        """Maximise over margins and weights, from an earlier fit of any order if there is one."""
        point, warm = self.margins.start, None
        if start is not None:
            point, warm = start.point, start.weights
            warm = warm if start.order == order else refine(warm, start.order, order)
        visited: dict[bytes, SieveFit] = {}

        def evaluate(point: Array) -> Evaluation:
            nonlocal warm
            fit = self.at(order, costs, point, warm)
            if fit is None:
                return Evaluation(-np.inf, np.zeros((1, len(point))), np.eye(len(point)))
            visited[point.tobytes()], warm = fit, fit.weights
            used = fit.weights.values > 0
            penalty = 0.0 if costs is None else float(costs[used] @ fit.weights.values[used])
            return Evaluation(
                fit.loglik - len(fit.logpdf) * penalty, fit.scores, np.eye(len(point))
            )

        box = point, self.margins.lower, self.margins.upper
        found = maximize_likelihood(evaluate, *box, max_iter=self.max_iter, tol=self.tol)
        best = visited[found.point.tobytes()]
        return best._replace(converged=best.converged and found.converged)
