"""The log-likelihood of any copula, and its derivatives, at the points of a search space."""

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas import Copula
from skcopula.copulas._derivatives import numerical_slopes
from skcopula.copulas._protocol import has_derivatives
from skcopula.inference._maximize import Evaluation
from skcopula.inference._search_space import SearchSpace


class CopulaLikelihood:
    """Uses the copula's own derivatives where it has them, and differences otherwise."""

    def __init__(self, space: SearchSpace, U: Array) -> None:
        self.space, self.U = space, U
        self._analytic = has_derivatives(space.model)
        # The covariance begins where the search ended, and one density can take a second.
        self._last: tuple[Array, Evaluation, Array | None] | None = None

    def logpdf(self, point: Array) -> Array:
        """Return the log density of each row."""
        values = np.asarray(self.space.model_at(point).logpdf(self.U), dtype=float)
        if values.shape != (len(self.U),):
            raise ValueError(
                f"The copula's logpdf must return one value per row, shape {(len(self.U),)}; "
                f"got {values.shape}."
            )
        return values

    def evaluate(self, point: Array) -> Evaluation:
        """Return the log-likelihood and the scores."""
        return self._at(point)[0]

    def slopes(self, point: Array) -> Array:
        """Return the derivatives of each row's log density in its arguments."""
        known = self._at(point)[1] if self._analytic else None
        return numerical_slopes(self.space.model_at(point), self.U) if known is None else known

    def hessian(self, point: Array) -> Array | None:
        """Return the second derivatives in the parameters, if the copula has a formula for them."""
        copula = self.space.model_at(point)
        own = isinstance(copula, Copula) and type(copula).logpdf is Copula.logpdf
        return copula._hessian(self.U, self.space.names) if own and self._analytic else None

    def _at(self, point: Array) -> tuple[Evaluation, Array | None]:
        if self._last is None or not np.array_equal(point, self._last[0]):
            # The search steps back from a value that is not finite.
            with np.errstate(all="ignore"):
                self._last = (point, *self._differentiate(point))
        return self._last[1:]

    def _differentiate(self, point: Array) -> tuple[Evaluation, Array | None]:
        space = self.space
        if self._analytic:
            logpdf, scores, slopes = space.model_at(point).logpdf_derivatives(self.U, space.names)
            return Evaluation(float(np.sum(logpdf)), scores, space.jacobian(point)), slopes
        scores = bounded_jacobian(self.logpdf, point, space.lower, space.upper)
        return Evaluation(float(self.logpdf(point).sum()), scores, np.eye(len(point))), None
