"""Maximises a likelihood over one block of parameters, with or without a penalty."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array, IntArray
from skcopula.inference._maximize import bfgs_update
from skcopula.iterative._likelihood import Evaluation, JointLikelihood
from skcopula.iterative._scad import scad_value, solve_scad
from skcopula.iterative._scales import Scale

_MOST_STEPS = 1000
_SUFFICIENT_RISE = 1e-4
_DAMPING = 3.0
# A rise below this per row is lost in the rounding of a sum of log densities.
_ROUNDING = 1e-13
# A search that can rise no further is at the top if it expected less than this: 0.05 errors away.
_NOISE = 1e-3
# Coordinate descent may spend about this many multiplications on one step.
_DESCENT_WORK = 2e7


class Strength(NamedTuple):
    """SCAD's two constants for each coordinate of a block. Its target is the coordinate 0."""

    alpha: Array
    a: Array


class Top(NamedTuple):
    """All the values where a search ended, the log-likelihood there, and if it is a maximum."""

    values: Array
    loglik: float
    converged: bool


class Block:
    """Climbs by BFGS steps, and remembers the curvature, which changes little between sweeps."""

    def __init__(self, likelihood: JointLikelihood, positions: IntArray, scale: Scale) -> None:
        self.likelihood, self.positions, self.scale = likelihood, positions, scale
        self.curvature: Array | None = None

    def climb(
        self, values: Array, tol: float, share: float = 0.0, strength: Strength | None = None
    ) -> Top:
        """Rise until a step promises less than `tol` plus a `share` of the rise so far.

        No step is taken unless it raises the penalised log-likelihood.
        """
        here = self.likelihood.evaluate(values, self.positions)
        if here is None:
            return Top(values, -np.inf, False)
        point = self.scale.point(values[self.positions])
        gradient, risen = self._pulled(here.gradient, point), 0.0
        curvature, is_fresh = self.curvature, self.curvature is None
        for _ in range(_MOST_STEPS):
            if curvature is None:
                curvature = _outer_product(self._pulled(here.scores(), point))
            self.curvature = curvature
            target, promise = self._proposal(point, gradient, curvature, strength)
            if promise <= tol + share * risen:
                return Top(values, here.loglik, True)
            found = self._advance(values, here, point, gradient, target, promise, strength)
            if found is None:
                if is_fresh:
                    return Top(values, here.loglik, promise < _NOISE)
                curvature, is_fresh = None, True
                continue
            values, here, target, rise = found
            later = self._pulled(here.gradient, target)
            curvature = bfgs_update(curvature, target - point, gradient - later)
            point, gradient, risen, is_fresh = target, later, risen + rise, False
        return Top(values, here.loglik, False)

    def _advance(
        self,
        values: Array,
        here: Evaluation,
        point: Array,
        gradient: Array,
        target: Array,
        promise: float,
        strength: Strength | None,
    ) -> tuple[Array, Evaluation, Array, float] | None:
        """Stiffen the model until its step is a rise; shortening it would spoil exact zeros."""
        curvature, floor = self.curvature, _ROUNDING * self.likelihood.n_rows
        assert curvature is not None
        while promise > floor:
            trial = values.copy()
            trial[self.positions] = self.scale.values(target)
            there = self.likelihood.evaluate(trial, self.positions)
            if there is not None:
                rise = there.loglik - here.loglik - self._cost(point, target, strength)
                if rise > _SUFFICIENT_RISE * promise:
                    return trial, there, target, rise
            curvature = curvature * _DAMPING
            target, promise = self._proposal(point, gradient, curvature, strength)
        return None

    def _proposal(
        self, point: Array, gradient: Array, curvature: Array, strength: Strength | None
    ) -> tuple[Array, float]:
        """Return the top of the quadratic model within the box, and how much higher it is."""
        lower, upper, n_rows = self.scale.lower, self.scale.upper, self.likelihood.n_rows
        target = None if strength else _newton_point(point, gradient, curvature, lower, upper)
        if target is None:
            target, _ = solve_scad(
                curvature / n_rows,
                -gradient / n_rows,
                point,
                *(strength or (0.0, 3.7)),
                lower=lower,
                upper=upper,
                tol=1e-8,
                max_sweeps=int(np.clip(_DESCENT_WORK / curvature.size, 30, 3000)),
            )
        step = target - point
        rise = gradient @ step - step @ curvature @ step / 2
        return target, float(rise) - self._cost(point, target, strength)

    def _cost(self, point: Array, target: Array, strength: Strength | None) -> float:
        """Return by how much a move raises the penalty."""
        if strength is None:
            return 0.0
        before, after = scad_value(np.array([point, target]), *strength)
        return self.likelihood.n_rows * float(np.sum(after - before))

    def _pulled(self, derivatives: Array, point: Array) -> Array:
        """Turn derivatives in the values, along the last axis, into those in the coordinates."""
        jacobian = self.scale.jacobian(point)
        return derivatives * jacobian if jacobian.ndim == 1 else derivatives @ jacobian


def _outer_product(scores: Array) -> Array:
    """Return the scores' outer product, shrunk to its diagonal as far as rows are scarce."""
    n_rows, size = scores.shape
    product = scores.T @ scores
    diagonal = np.diag(product).copy()
    product /= 1 + (size / n_rows) ** 2
    np.fill_diagonal(product, np.where(diagonal > 0, diagonal, 1.0))
    return product


def _newton_point(
    point: Array, gradient: Array, curvature: Array, lower: Array, upper: Array
) -> Array | None:
    """Return the model's top if it is in the box, with those on a face staying, or else None."""
    free = ~(((point <= lower) & (gradient <= 0)) | ((point >= upper) & (gradient >= 0)))
    target = point.copy()
    if free.any():
        own = curvature if free.all() else curvature[np.ix_(free, free)]
        _, step, failure = linalg.lapack.dposv(own, gradient[free])
        if failure:
            return None
        target[free] += step
    return target if ((lower <= target) & (target <= upper)).all() else None
