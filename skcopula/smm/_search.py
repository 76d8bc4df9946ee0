"""Bounded least squares for residuals that are step functions of the parameters.

Simulated moments have no useful local slope, and Nelder-Mead stalls on them. Differences over a
wide step see the smooth trend, which Gauss-Newton follows in a few iterations.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from skcopula._utils.arrays import Array

_MAX_ITERATIONS = 60
_LONGEST_MOVE = 1.0
_DAMPINGS = (1e-6, 0.02, 0.7, 10.0)
_POLISH_RADII = np.geomspace(0.3, 0.03, 18)


class Problem(NamedTuple):
    """`residuals` maps several points to a row each. The search stays in [lower, upper]."""

    residuals: Callable[[Sequence[Array]], Array]
    lower: Array
    upper: Array


class Solution(NamedTuple):
    point: Array
    residual: Array
    jacobian: Array
    converged: bool


def wide_jacobian(problem: Problem, point: Array, steps: Array) -> Array:
    """Return central differences, each side cut short at its bound."""
    ahead = np.minimum(point + steps, problem.upper)
    behind = np.maximum(point - steps, problem.lower)
    axes = np.eye(len(point), dtype=bool)
    ends = [np.where(axis, end, point) for end in (ahead, behind) for axis in axes]
    high, low = np.split(problem.residuals(ends), 2)
    return (high - low).T / (ahead - behind)


def gauss_newton(
    problem: Problem, start: Array, steps: Array, negligible: float, central: bool = False
) -> Solution:
    """Minimise the sum of squares until no step promises or delivers a `negligible` gain.

    One-sided differences cost half as much as `central` ones, but over a wide step they miss the
    minimum where the residuals stay large.
    """
    point, residual = start, problem.residuals([start])[0]
    for _ in range(_MAX_ITERATIONS):
        if central:
            jacobian = wide_jacobian(problem, point, steps)
        else:
            forward = np.where(point + steps <= problem.upper, steps, -steps)
            moved = problem.residuals(list(point + np.diag(forward)))
            jacobian = (moved - residual).T / forward
        loss, gain = residual @ residual, 0.0
        for damping in _DAMPINGS:
            trial = _damped_step(problem, point, residual, jacobian, damping)
            promised = loss - np.sum((residual + jacobian @ (trial - point)) ** 2)
            if promised <= negligible / 10:
                break
            trial_residual = problem.residuals([trial])[0]
            gain = loss - trial_residual @ trial_residual
            if gain > 0:
                point, residual = trial, trial_residual
                break
        if gain <= negligible:
            # Even the shortest step failed, and it still promised much: the slopes mislead.
            stalled = gain <= 0 and promised > 0.02 * loss + 100 * negligible
            return Solution(point, residual, jacobian, not stalled)
    # Creeping along a flat, curved valley is harmless once the gains are this small.
    return Solution(point, residual, jacobian, gain <= 100 * negligible)


def polish(problem: Problem, solution: Solution, noise: float, longest: float) -> Solution:
    """Try ever nearer points on both sides, for a lower step of the objective.

    `noise` is the sampling variance of a residual. The moves are a fraction of a standard error,
    and of `longest`.
    """
    point, residual, jacobian, _ = solution
    _, singular_values, axes = np.linalg.svd(jacobian, full_matrices=False)
    change = np.sqrt(min(noise, float(residual @ residual) / 3))
    lengths = change / np.maximum(singular_values, change / longest + 1e-300)
    on_bound = (point <= problem.lower) | (point >= problem.upper)
    radii = _POLISH_RADII[:: 2 if len(point) == 1 else 1]
    # Any well-spread directions serve, so they need not follow the user's seed.
    directions = np.random.default_rng(0).normal(size=(len(radii), len(point)))
    for radius, direction in zip(radii, directions, strict=True):
        move = radius * (lengths * direction / np.linalg.norm(direction)) @ axes
        move[on_bound] = 0  # The noise must not hide that an estimate is on its bound.
        trials = np.clip([point + move, point - move], problem.lower, problem.upper)
        trial_residuals = problem.residuals(list(trials))
        losses = np.sum(trial_residuals**2, axis=1)
        if losses.min() < residual @ residual:
            point, residual = trials[losses.argmin()], trial_residuals[losses.argmin()]
    return solution._replace(point=point, residual=residual)


def _damped_step(
    problem: Problem, point: Array, residual: Array, jacobian: Array, damping: float
) -> Array:
    """Solve the linearised problem inside the bounds, with Levenberg's penalty on the move."""
    size = len(point)
    scale = max(float(np.linalg.norm(jacobian)) / np.sqrt(size), 1e-300)
    lower = np.maximum(problem.lower - point, -_LONGEST_MOVE)
    upper = np.minimum(problem.upper - point, _LONGEST_MOVE)
    design = np.vstack([jacobian / scale, np.sqrt(damping) * np.eye(size)])
    target = np.append(-residual / scale, np.zeros(size))
    moved = point + lsq_linear(design, target, (lower, upper), method="bvls").x
    moved = np.where(moved < problem.lower + 1e-12, problem.lower, moved)
    return np.where(moved > problem.upper - 1e-12, problem.upper, moved)
