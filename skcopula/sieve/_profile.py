"""The likelihood of the margins' parameters, with the weights maximised out.

By the envelope theorem its gradient is that of the full likelihood at the best weights.
"""

from typing import NamedTuple

import numpy as np

from skcopula._core.search import Evaluation, quasi_newton
from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas import Derivatives
from skcopula.joint import Block, Likelihood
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


class _BestWeights:
    """The copula's term of the likelihood: the sieve at the weights that are best for `U`."""

    space = None

    def __init__(self, order: Order, costs: Array | None, warm: Weights | None) -> None:
        self.order, self._costs, self.weights = order, costs, warm

    def derivatives(self, U: Array, values: Array, positions: IntArray, in_u: bool) -> Derivatives:
        problem, none = WeightProblem(U, self.order), U[:, :0]
        weights = problem.solve(self._costs, self.weights)
        if not weights.density.min() > 1e-140:
            raise FloatingPointError("The sieve gives a row no density.")
        self.weights, used = weights, weights.values > 0
        price = 0.0 if self._costs is None else self._costs[used] @ weights.values[used]
        logpdf = np.log(weights.density) - price
        return Derivatives(logpdf, none, problem.slopes(weights) if in_u else none)


class Profile(NamedTuple):
    """Fits sieves to `margins`, from the point `start` of their box, to `tol` standard errors."""

    margins: Likelihood
    start: Array
    max_iter: int
    tol: float

    def at(
        self, order: Order, costs: Array | None, point: Array, warm: Weights | None
    ) -> SieveFit | None:
        """Return the best weights at one point, or None where the likelihood is zero."""
        return self._replace(max_iter=0)._climb(_BestWeights(order, costs, warm), point)

    def fit(
        self, order: Order, costs: Array | None = None, start: SieveFit | None = None
    ) -> SieveFit:
        """Maximise over margins and weights, from an earlier fit of any order if there is one."""
        point, warm = self.start, None
        if start is not None:
            point, warm = start.point, start.weights
            warm = warm if start.order == order else refine(warm, start.order, order)
        if (fit := self._climb(_BestWeights(order, costs, warm), point)) is None:
            raise ValueError("The sieve has no likelihood at the start. Give another with init.")
        return fit

    def _climb(self, sieve: _BestWeights, start: Array) -> SieveFit | None:
        box, visited = self.margins.box, {}
        block = Block(Likelihood(self.margins.margins, sieve), box.decode(start), box=box)

        def evaluate(point: Array) -> Evaluation | None:
            visited[point.tobytes()] = (at := block.evaluate(point), sieve.weights)
            return at

        found = quasi_newton(evaluate, start, box, self.max_iter, self.tol)
        at, weights = visited[found.point.tobytes()]
        if at is None or weights is None:
            return None
        logpdf = self.margins.cells(block.values(found.point)).log_density() + np.log(
            weights.density
        )
        converged = weights.converged and found.converged
        return SieveFit(sieve.order, found.point, weights, logpdf, at.scores(), converged)
