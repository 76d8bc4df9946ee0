"""Newton steps, which end a search and measure the curvature that a covariance needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.inference._maximize import Evaluation, Maximum, maximize_likelihood
from skcopula.inference._search_space import on_face

_HALVINGS = 20
# Near a maximum Newton's method needs few steps, and each costs a Hessian.
_MOST_FINAL_STEPS = 20
# BFGS steps are cheap, and the Hessian is taken where they end, so they go beyond the tolerance.
_CLOSER = 0.01


class Box(NamedTuple):
    """The limits of a search: its box, its most steps, and its tolerance in standard errors."""

    lower: Array
    upper: Array
    max_iter: int
    tol: float

    def interior(self, point: Array) -> BoolArray:
        """Flag the coordinates that are not on a face."""
        return ~on_face(point, self.lower, self.upper)


def climb(
    evaluate: Callable[[Array], Evaluation], start: Array, box: Box, step: float
) -> tuple[Maximum, Array]:
    """Return a likelihood's maximum, and minus the Hessian from differences of width `step`.

    BFGS alone can stop early on a ridge, such as that of an intercept and a covariate far from 0.
    """
    if not len(start):
        return Maximum(start, True, 0, 0.0), np.empty((0, 0))

    def derivatives(point: Array) -> tuple[Array, Array]:
        hessian = bounded_jacobian(lambda x: evaluate(x).gradient(), point, *box[:2], step)
        return evaluate(point).gradient(), -(hessian + hessian.T) / 2

    closer = box.tol * _CLOSER
    rough = maximize_likelihood(evaluate, start, *box[:2], max_iter=box.max_iter, tol=closer)
    rest = box._replace(max_iter=min(box.max_iter - rough.n_iter, _MOST_FINAL_STEPS))
    found, information = newton(lambda x: evaluate(x).loglik, derivatives, rough.point, rest)
    if np.isnan(found.distance) and not found.n_iter:
        # Whoever inverts the information says that it is singular.
        return rough._replace(converged=rough.distance < box.tol), information
    return found._replace(n_iter=rough.n_iter + found.n_iter), information


def newton(
    objective: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    point: Array,
    box: Box,
) -> tuple[Maximum, Array]:
    """Maximise, given the gradient and the information. A coordinate on a face stays there.

    Return the last information too. The distance is NaN if that is not positive definite.
    """
    n_iter = 0
    while True:
        gradient, information = derivatives(point)
        free, step = box.interior(point), np.zeros(len(point))
        try:
            root = linalg.cho_factor(information[np.ix_(free, free)])
            step[free] = linalg.cho_solve(root, gradient[free])
        except ValueError:  # It covers both a singular matrix and NaN.
            return Maximum(point, False, n_iter, np.nan), information
        distance = float(np.sqrt(abs(gradient[free] @ step[free])))
        if distance < box.tol:
            # This last step is too short to change the information, and doubles the right digits.
            moved = np.clip(point + step, box.lower, box.upper)
            point = moved if objective(moved) >= objective(point) else point
            return Maximum(point, True, n_iter, distance), information
        better = None if n_iter == box.max_iter else _ascend(objective, point, step, box)
        if better is None:
            return Maximum(point, False, n_iter, distance), information
        point, n_iter = better, n_iter + 1


def _ascend(
    objective: Callable[[Array], float], point: Array, step: Array, box: Box
) -> Array | None:
    """Return a better point along `step`, or None."""
    here = objective(point)
    for halvings in range(_HALVINGS):
        trial = np.clip(point + step / 2**halvings, box.lower, box.upper)
        if objective(trial) > here:
            return trial
    return None
