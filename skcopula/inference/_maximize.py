"""Maximises a log-likelihood over a box, in few evaluations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import ConvergenceWarning

# No coordinate moves further in one step: curvature measured here says little about there.
_LONGEST_STEP = 1.0
_HALVINGS = 30
_MOST_PARAMETERS = 10_000
_SUFFICIENT_RISE = 1e-4
# A density from quadrature may be wrong by this much per row.
_NOISE = 1e-6
# Keeps the curvature invertible when the data say nothing about a coordinate.
_LEAST_INFORMATION = 1e-8
_LEAST_SHRINKAGE = 1e-9
# Parameters per row.
_SCARCE = 0.02


class Evaluation(NamedTuple):
    """A log-likelihood at one point.

    `scores` has a row per observation, and `scores @ jacobian` holds the derivatives in the
    coordinates of the box. They are kept apart because most steps need only the sum.
    """

    loglik: float
    scores: Array
    jacobian: Array

    def gradient(self) -> Array:
        """Return the derivatives of the log-likelihood in the coordinates."""
        return self.scores.sum(axis=0) @ self.jacobian

    def is_finite(self) -> bool:
        """Tell whether the value and all its derivatives are numbers."""
        return bool(np.isfinite(self.loglik + self.scores.sum()))


class Maximum(NamedTuple):
    """Where a search ended, and how many standard errors a further step would have covered."""

    point: Array
    converged: bool
    n_iter: int
    distance: float

    def warn_if_stalled(self, max_iter: int, notes: list[str]) -> None:
        """Warn, with the likely remedy, unless the search converged."""
        if not self.converged:
            remedy = "Raise max_iter" if self.n_iter >= max_iter else "Raise tol"
            where = f"about {self.distance:.2g} standard errors" if self.distance > 0 else "away"
            message = (
                f"The search stopped after {self.n_iter} steps, {where} from the optimum. "
                f"{remedy}, start elsewhere with init, or choose a simpler model."
            )
            warn(message, ConvergenceWarning, notes)


def maximize_likelihood(
    evaluate: Callable[[Array], Evaluation],
    start: Array,
    lower: Array,
    upper: Array,
    *,
    max_iter: int,
    tol: float,
) -> Maximum:
    """Climb by BFGS steps, beginning with the outer product of scores as the curvature (BHHH).

    The search has converged when the next step is shorter than `tol` standard errors. That test
    uses derivatives alone, so a little noise in the log-likelihood does not defeat it.
    """
    check_size(len(start))
    point, current = start, evaluate(start)
    if not current.is_finite():
        raise ValueError(
            "The log-likelihood or its derivative is not finite at the starting values. "
            "Give others with init."
        )
    curvature, is_fresh, n_iter = _outer_product(current), True, 0
    while True:
        gradient = current.gradient()
        step, distance = _newton_step(gradient, curvature, point <= lower, point >= upper)
        if not (distance < tol or n_iter == max_iter):
            found = _line_search(evaluate, point, current, step, lower, upper)
            if found is not None:
                moved, (point, current) = found[0] - point, found
                curvature = bfgs_update(curvature, moved, gradient - current.gradient())
                is_fresh, n_iter = False, n_iter + 1
                continue
        if is_fresh:
            return Maximum(point, distance < tol, n_iter, distance)
        # Updates can overstate the curvature, so only a fresh one may end the search.
        curvature, is_fresh = _outer_product(current), True


def check_size(n_parameters: int) -> None:
    """Refuse a model whose matrices of curvatures would not fit in memory."""
    if n_parameters > _MOST_PARAMETERS:
        raise ValueError(
            f"The model has {n_parameters} free parameters, and the limit is {_MOST_PARAMETERS}: "
            f"a fit keeps several matrices of {8e-9 * n_parameters**2:.1f} GB each. Use an "
            "exchangeable or a factor copula, a truncated vine, or a mask on a filter."
        )


def _outer_product(at: Evaluation) -> Array:
    """Return the scores' outer product, shrunk to its diagonal as far as rows are scarce."""
    scores = at.scores @ at.jacobian
    product = scores.T @ scores
    diagonal = np.diag(product) + _LEAST_INFORMATION
    scarcity = len(product) / len(scores)
    # With rows to spare, shrinking would only hide a ridge, and end the search early on it.
    product /= 1 + (4 * scarcity if scarcity > _SCARCE else _LEAST_SHRINKAGE)
    np.fill_diagonal(product, diagonal)
    return product


def _newton_step(
    gradient: Array, curvature: Array, at_lower: BoolArray, at_upper: BoolArray
) -> tuple[Array, float]:
    """Return the step that leaves no face outwards, and its length in standard errors."""
    step, free = gradient, np.ones(len(gradient), dtype=bool)
    while True:
        free &= ~((at_lower & (step < 0)) | (at_upper & (step > 0)))
        step = np.zeros(len(gradient))
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        if not ((at_lower & (step < 0)) | (at_upper & (step > 0))).any():
            return step, float(np.sqrt(abs(gradient @ step)))


def _line_search(
    evaluate: Callable[[Array], Evaluation],
    point: Array,
    current: Evaluation,
    step: Array,
    lower: Array,
    upper: Array,
) -> tuple[Array, Evaluation] | None:
    """Return a better point along `step`, no further than the first face, or None."""
    face, moving = np.where(step > 0, upper, lower), step != 0
    room = np.divide(face - point, step, out=np.full(len(step), np.inf), where=moving)
    length = min(1.0, _LONGEST_STEP / np.abs(step).max(), room.min())
    slope = current.gradient() @ step
    for _ in range(_HALVINGS):
        trial = np.where(length >= room, face, np.clip(point + length * step, lower, upper))
        there = evaluate(trial)
        if there.is_finite():
            rise = there.loglik - current.loglik
            if abs(rise) < _NOISE * len(there.scores):
                # The difference may be noise, so integrate the derivative instead.
                rise = float(length * (slope + there.gradient() @ step) / 2)
            if rise > _SUFFICIENT_RISE * length * slope:
                return trial, there
        length /= 2
    return None


def bfgs_update(curvature: Array, moved: Array, fall: Array) -> Array:
    """Return the BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ moved
    before, now = moved @ expected, moved @ fall
    if before <= 0:
        return curvature
    if now < 0.2 * before:
        share = 0.8 * before / (before - now)
        fall, now = share * fall + (1 - share) * expected, 0.2 * before
    changes = np.stack([fall, expected])
    return curvature + (changes.T / [now, -before]) @ changes
