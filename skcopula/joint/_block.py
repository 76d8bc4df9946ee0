"""The likelihood as a search sees it: a function of the coordinates of some parameters."""

from typing import Any

import numpy as np

from skcopula._core.coordinates import Coordinates
from skcopula._core.influence import definite_inverse
from skcopula._core.search import Evaluation, Maximum, newton, quasi_newton
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.joint._likelihood import Likelihood

# Near a maximum Newton's method needs few steps, and each costs a Hessian.
_MOST_FINAL_STEPS = 20
# BFGS steps are cheap, and the Hessian is taken where they end, so they go beyond the tolerance.
_CLOSER = 0.01


class Block:
    """Moves the parameters at `positions`, by default all, and holds the others at `values`."""

    def __init__(
        self,
        likelihood: Likelihood,
        values: Array,
        positions: IntArray | None = None,
        box: Coordinates | None = None,
    ) -> None:
        self.likelihood, self._held = likelihood, values
        self.positions = np.arange(len(values)) if positions is None else positions
        self.box = box or (
            likelihood.box if positions is None else likelihood.coordinates(positions)
        )
        self.start = self.box.encode(values[self.positions])

    def values(self, point: Array) -> Array:
        """Return all the values at a point."""
        values = self._held.copy()
        # The round trip through the coordinates would round, and so redo what is known.
        if point is not self.start:
            values[self.positions] = self.box.decode(point)
        return values

    def loglik(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity."""
        return self.likelihood.loglik(self.values(point))

    def evaluate(self, point: Array) -> Evaluation | None:
        """Return the log-likelihood with its derivatives in the coordinates."""
        at, pull = self.likelihood.evaluate(self.values(point), self.positions), self.box.pull
        if at is None:
            return None
        return at._replace(
            gradient=pull(at.gradient, point), scores=lambda: pull(at.scores(), point)
        )

    def gradient(self, point: Array) -> Array:
        """Return the gradient, which is NaN where there is no likelihood."""
        at = self.evaluate(point)
        return np.full(len(point), np.nan) if at is None else at.gradient

    def scores(self, point: Array) -> Array:
        """Return the gradient by rows, likewise."""
        at = self.evaluate(point)
        return np.full((self.likelihood.n_rows, len(point)), np.nan) if at is None else at.scores()

    def climb(self, max_iter: int, tol: float, **options: Any) -> Maximum:
        """Search from the `start` by `quasi_newton`."""
        return quasi_newton(self.evaluate, self.start, self.box, max_iter, tol, **options)

    def maximize(self, max_iter: int, tol: float, step: float) -> Maximum:
        """Climb, and end by Newton steps with a Hessian from differences of width `step`.

        BFGS can stop early on a ridge, such as that of an intercept and a covariate far from 0.
        """
        rough = self.climb(max_iter, tol * _CLOSER)
        if not len(self.start):
            return rough

        def derivatives(point: Array) -> tuple[Array, Array]:
            hessian = bounded_jacobian(self.gradient, point, self.box.lower, self.box.upper, step)
            hessian, free = (hessian + hessian.T) / 2, ~self.box.on_face(point)
            is_concave = not np.isnan(definite_inverse(-hessian[free][:, free])).any()
            return self.gradient(point) + (0 if is_concave else np.nan), hessian

        most = min(max_iter - rough.n_iter, _MOST_FINAL_STEPS)
        found = newton(self.loglik, derivatives, rough.point, self.box, most, tol)
        if np.isnan(found.distance) and not found.n_iter:
            # Whoever inverts the curvature says that it is singular.
            return rough._replace(converged=rough.distance < tol, curvature=found.curvature)
        return found._replace(n_iter=rough.n_iter + found.n_iter)
