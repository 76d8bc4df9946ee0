"""The log-likelihood of margins and a copula, with derivatives in any block of parameters."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas import VineCopula
from skcopula.copulas._derivatives import Derivatives, numerical_slopes
from skcopula.copulas._protocol import has_derivatives, is_ours
from skcopula.inference._search_space import SearchSpace


class Evaluation(NamedTuple):
    """A log-likelihood and its gradient in a block. `scores()` splits the gradient by rows."""

    loglik: float
    gradient: Array
    scores: Callable[[], Array]


class CopulaDensity:
    """A copula's log density in its free parameters: by its own derivatives, or by differences."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, copula = space, space.model
        self._is_ours = is_ours(copula)
        self._evaluator = copula._evaluator() if type(copula) is VineCopula else None
        self._last: tuple[Array, Any] | None = None

    def logpdf(self, U: Array, values: Array) -> Array:
        """Return the log density of each row."""
        if self._evaluator is not None:
            return self._evaluator.logpdf(U, self._named(values))
        copula = self._at(values)
        return copula._logpdf(U) if self._is_ours else np.asarray(copula.logpdf(U), dtype=float)

    def derivatives(self, U: Array, values: Array, positions: IntArray, in_u: bool) -> Derivatives:
        """Differentiate in the parameters at `positions`, and at least if `in_u` in `U`."""
        names = [self._space.names[k] for k in positions.tolist()]
        if self._evaluator is not None:
            return self._evaluator.derivatives(U, self._named(values), names)
        copula = self._at(values)
        if self._is_ours:
            return copula._derivatives(U, names)
        if has_derivatives(copula):
            return Derivatives(*copula.logpdf_derivatives(U, names))

        def logpdf(own: Array) -> Array:
            moved = values.copy()
            moved[positions] = own
            return self.logpdf(U, moved)

        limits = np.reshape(self._space.bounds, (-1, 2))[positions].T
        scores = bounded_jacobian(logpdf, values[positions], *limits) if names else U[:, :0]
        slopes = numerical_slopes(copula, U) if in_u else U[:, :0]
        return Derivatives(self.logpdf(U, values), scores, slopes)

    def _at(self, values: Array) -> Any:
        if self._last is None or not np.array_equal(values, self._last[0]):
            self._last = values.copy(), self._space.model.with_parameters(self._named(values))
        return self._last[1]

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._space.names, values.tolist(), strict=True))


class JointLikelihood:
    """The values are the margins' and then the copula's. Without a copula, columns are independent.

    A step or a copula may refuse an optimiser's trial values, which then have no likelihood.
    """

    def __init__(
        self, margins: Any, n_margin: int, n_rows: int, copula: CopulaDensity | None = None
    ) -> None:
        self.margins, self.n_margin, self.n_rows, self.copula = margins, n_margin, n_rows, copula

    def loglik(self, values: Array) -> float:
        """Return the log-likelihood, or minus infinity."""
        try:
            with np.errstate(all="ignore"):
                cells = self.margins.at(values[: self.n_margin])
                total = -np.inf if cells is None else cells.loglik
                if cells is not None and self.copula is not None:
                    total += self.copula.logpdf(cells.U, values[self.n_margin :]).sum()
        except (ValueError, ArithmeticError):
            return -np.inf
        return float(total) if np.isfinite(total) else -np.inf

    def evaluate(self, values: Array, positions: IntArray) -> Evaluation | None:
        """Differentiate in the parameters at the sorted `positions`; None unless all is finite."""
        try:
            with np.errstate(all="ignore"):
                at = self._differentiate(values, positions)
        except (ValueError, ArithmeticError):
            return None
        return at if at is not None and np.isfinite(at.loglik + at.gradient.sum()) else None

    def _differentiate(self, values: Array, positions: IntArray) -> Evaluation | None:
        cells = self.margins.at(values[: self.n_margin])
        if cells is None:
            return None
        cut = int(np.searchsorted(positions, self.n_margin))
        own, others = positions[:cut], positions[cut:] - self.n_margin
        loglik, by_copula, slopes = cells.loglik, np.empty((self.n_rows, 0)), None
        if self.copula is not None:
            of_copula = values[self.n_margin :]
            logpdf, by_copula, slopes = self.copula.derivatives(cells.U, of_copula, others, cut > 0)
            loglik += float(np.sum(logpdf))
        if not cut:
            return Evaluation(loglik, by_copula.sum(axis=0), lambda: by_copula)

        def scores() -> Array:
            with np.errstate(all="ignore"):
                return np.hstack([cells.derivatives(own, slopes, by_row=True), by_copula])

        gradient = np.append(cells.derivatives(own, slopes, by_row=False), by_copula.sum(axis=0))
        return Evaluation(loglik, gradient, scores)
