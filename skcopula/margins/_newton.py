"""Newton's method in a box, for a log-likelihood with an exact Hessian."""

from typing import NamedTuple, Protocol

import numpy as np

from skcopula._utils.arrays import Array

# The search ends when a step promises less log-likelihood than this, which puts the point within
# about 1e-4 standard errors of the maximum before that last step is taken.
_TOLERANCE = 1e-8
# Curvatures of the unit-diagonal Hessian are kept above this, so that flat directions give a step.
_FLATTEST = 1e-10
_MAX_HALVINGS = 40


class Likelihood(Protocol):
    def value(self, point: Array) -> float: ...

    def derivatives(self, point: Array) -> tuple[Array, Array]: ...


class Maximum(NamedTuple):
    value: float
    point: Array
    converged: bool
    n_iter: int


def maximise(
    likelihood: Likelihood, point: Array, lower: Array, upper: Array, max_iter: int
) -> Maximum:
    """Climb from `point` to a local maximum. A coordinate that ends on a bound equals it."""
    value = likelihood.value(point)
    for n_iter in range(1, max_iter + 1):
        scores, hessian = likelihood.derivatives(point)
        gradient = scores.sum(axis=1)
        target = _target(point, gradient, hessian, lower, upper)
        promise = gradient @ (target - point)
        if promise < _TOLERANCE:
            reached = likelihood.value(target)
            if reached > value - _TOLERANCE:
                point, value = target, reached
            return Maximum(value, point, True, n_iter)
        for _ in range(_MAX_HALVINGS):
            reached = likelihood.value(target)
            if reached > value + 0.1 * promise:
                break
            target, promise = (point + target) / 2, promise / 2
        else:
            break
        point, value = target, reached
    return Maximum(value, point, False, n_iter)


def _target(point: Array, gradient: Array, hessian: Array, lower: Array, upper: Array) -> Array:
    """Follow a concave quadratic model uphill, holding each coordinate that meets a bound."""
    held = ((point <= lower) & (gradient <= 0)) | ((point >= upper) & (gradient >= 0))
    free = np.flatnonzero(~held)
    block = -hessian[free][:, free]
    units = np.sqrt(np.maximum(np.abs(block.diagonal()), _FLATTEST))
    curvatures, axes = np.linalg.eigh(block / units / units[:, None])
    axes /= units[:, None]
    inverse = (axes / np.maximum(np.abs(curvatures), _FLATTEST)) @ axes.T
    step = inverse @ gradient[free]

    target = point.copy()
    while len(free):
        reach = target[free] + step
        inside = np.minimum(np.maximum(reach, lower[free]), upper[free])
        beyond = np.flatnonzero(inside != reach)
        if not beyond.size:
            target[free] = reach
            break
        shares = (inside - target[free])[beyond] / step[beyond]
        first, share = beyond[shares.argmin()], shares.min()
        target[free] += share * step
        target[free[first]] = inside[first]
        # Condition what is left of the step, and the inverse, on that coordinate's staying put.
        rest = np.arange(len(free)) != first
        response = inverse[first] / inverse[first, first]
        step = (1 - share) * (step - response * step[first])[rest]
        inverse = (inverse - np.outer(response, inverse[first]))[rest][:, rest]
        free = free[rest]
    return np.minimum(np.maximum(target, lower), upper)
