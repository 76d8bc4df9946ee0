"""The Bernstein weights that maximise mean log c(U) - costs'w, with exactly uniform margins.

The problem is concave and its solution sparse. Each Newton step solves a quadratic problem over
w >= 0, and the margins are enforced by the method of multipliers, which stays well posed where the
support is so sparse that their constraints repeat each other.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas import MAX_ORDER
from skcopula.copulas import bernstein_basis as basis
from skcopula.sieve._quadratic import PENALTY, PROXIMITY, Grid, solve_quadratic

Order = tuple[int, ...]

MAX_CELLS = 2**15
MAX_MOMENTS = 2**21
_MAX_ITERATIONS = 200
_GAIN_TOLERANCE = 1e-11
_MARGIN_TOLERANCE = 1e-11
# A row of very low density curves the likelihood more than the penalty does, and the
# multipliers crawl. The penalty is raised if the margins lag once the gain is this small.
_SETTLED = 1e-4
_STIFFEST = 1e5
# The method of multipliers leaves weights of about its tolerance in cells that belong at zero.
_DUST = 1e-9
# Newton's method only doubles a density that is too low, so a step must not let one collapse.
_LEAST_RATIO = 0.05
_LEAST_START = 1e-4
# Above this order it pays to start from the solution for half of it.
_COLD_ORDER = 16
# Factorising more cells than this costs more than finding the support anew.
_WIDEST_START = 1500


class Weights(NamedTuple):
    """A solution: flat `values`, the margins' multipliers, and each row's density."""

    values: Array
    multipliers: Array
    density: Array
    converged: bool


def fits_in_memory(order: Order) -> bool:
    """Whether the solver takes a sieve of this size."""
    moments = math.prod(2 * size - 1 for size in order)
    return max(order) <= MAX_ORDER and math.prod(order) <= MAX_CELLS and moments <= MAX_MOMENTS


class WeightProblem:
    """The likelihood of the rows `U` in the weights of a sieve."""

    def __init__(self, U: Array, order: Order) -> None:
        self.U, self.order, self.grid = U, order, _grid(order)
        self.bases = list(map(basis.densities, U.T, order))
        self._products = basis.Products(self.bases)
        doubled = [basis.monomials(u, 2 * size - 2) for u, size in zip(U.T, order, strict=True)]
        self._doubled = basis.Products(doubled)
        self._targets = np.repeat(1 / np.array(order), order)

    def solve(self, costs: Array | None = None, warm: Weights | None = None) -> Weights:
        """Maximise, from `warm` if given. An infinite cost keeps a zero of `warm` at zero."""
        n_rows, n_cells = len(self.U), len(self.grid.scales)
        costs = np.zeros(n_cells) if costs is None else costs
        allowed = np.isfinite(costs)
        finite_costs = np.where(allowed, costs, 0.0)
        if warm is None and max(self.order) > _COLD_ORDER:
            coarse = tuple((size + 1) // 2 for size in self.order)
            warm = refine(WeightProblem(self.U, coarse).solve(), coarse, self.order)
        if warm is None:
            newest, weights = np.zeros(n_cells), np.full(n_cells, 1 / n_cells)
            multipliers = np.full(len(self._targets), 1 / len(self.order))
        else:
            newest, weights, multipliers = warm.values, warm.values, warm.multipliers
        if np.count_nonzero(newest) > _WIDEST_START:
            newest = np.zeros(n_cells)
        density = self._products.by_row(weights)
        if density.min() < _LEAST_START and allowed.all():
            weights, density = 0.99 * weights + 0.01 / n_cells, 0.99 * density + 0.01
        if density.min() < 1e-140:  # Its square would underflow.
            return Weights(weights, multipliers, density, False)

        # Dividing the objective by the stiffness raises the penalty on the margins by as much.
        stiffness, violation = 1.0, np.inf
        for _ in range(_MAX_ITERATIONS):
            gradient = self._products.by_cell(1 / (n_rows * density))
            moments = self._doubled.by_cell(1 / (stiffness * n_rows * density**2))
            # The Hessian times the weights is minus the gradient, hence the factor of two.
            linear = (2 * gradient - costs - self._spread(multipliers)) / stiffness
            linear += PROXIMITY * weights + PENALTY * self._spread(self._targets)
            support = np.flatnonzero(newest)
            newest = solve_quadratic(self.grid, moments, linear, support, newest[support])
            new_density, step = self._products.by_row(newest), newest - weights
            ratios, excess = new_density / density - 1, self.excess(newest)
            gain, before, violation = float(np.mean(ratios**2)), violation, np.abs(excess).max()
            multipliers = multipliers + stiffness * PENALTY * excess
            if gain < _GAIN_TOLERANCE and violation < _MARGIN_TOLERANCE:
                newest = np.where(newest > _DUST, newest, 0.0)
                return Weights(newest, multipliers, new_density, True)
            if gain < _SETTLED and violation > max(before / 4, _MARGIN_TOLERANCE):
                stiffness = min(10 * stiffness, _STIFFEST)

            price = float((finite_costs + self._spread(multipliers)) @ step)
            length = min(1.0, (1 - _LEAST_RATIO) / max(-ratios.min(), 1e-300))
            while length > 1e-9 and gain > _GAIN_TOLERANCE:
                if np.mean(np.log1p(length * ratios)) - length * price > 1e-3 * length * gain:
                    break
                length /= 2
            weights = newest if length == 1 else weights + length * step
            density = density * (1 + length * ratios)
        return Weights(weights, multipliers, density, False)

    def slopes(self, solution: Weights) -> Array:
        """Return the derivatives of each row's log density in `U`."""
        weights = solution.values.reshape(self.order)
        return basis.mixture_slopes(self.U, weights, self.bases) / solution.density[:, None]

    def support_scores(self, solution: Weights) -> Array:
        """Return the rows' scores in the moves of the non-zero weights that keep the margins."""
        support = np.flatnonzero(solution.values)
        constraints = np.zeros((len(self._targets), len(support)))
        constraints[self.grid.slices[support].T, np.arange(len(support))] = 1
        _, singular_values, directions = np.linalg.svd(constraints)
        cells = np.unravel_index(support, self.order)
        scores = self.bases[0][:, cells[0]] / solution.density[:, None]
        for values, chosen in zip(self.bases[1:], cells[1:], strict=True):
            scores *= values[:, chosen]
        return scores @ directions[np.count_nonzero(singular_values > 1e-9) :].T

    def excess(self, weights: Array) -> Array:
        """Return by how much each slice's sum exceeds that of a uniform margin."""
        slices = self.grid.slices
        return np.bincount(slices.ravel(), np.repeat(weights, slices.shape[1])) - self._targets

    def _spread(self, by_slice: Array) -> Array:
        return by_slice[self.grid.slices].sum(axis=1)


def refine(solution: Weights, order: Order, finer: Order) -> Weights:
    """Return a start for another order, by sharing each cell among those that overlap it."""
    values, multipliers = solution.values.reshape(order), []
    by_axis = np.split(solution.multipliers, np.cumsum(order)[:-1])
    for axis, (old, new) in enumerate(zip(order, finer, strict=True)):
        edges = np.clip(np.arange(new + 1.0)[:, None] * old / new - np.arange(old), 0, 1)
        overlap = np.where(np.diff(edges, axis=0) > _DUST, np.diff(edges, axis=0), 0.0)
        values = np.moveaxis(np.tensordot(overlap, values, (1, axis)), 0, axis)
        multipliers.append(overlap @ by_axis[axis] * new / old)
    return solution._replace(values=values.ravel(), multipliers=np.concatenate(multipliers))


@functools.lru_cache(maxsize=16)
def _grid(order: Order) -> Grid:
    cells = np.indices(order).reshape(len(order), -1)
    scales = functools.reduce(np.multiply.outer, map(basis.normalisers, order)).ravel()
    places = np.asarray(np.ravel_multi_index(tuple(cells), [2 * size - 1 for size in order]))
    slices = np.ascontiguousarray(cells.T + np.cumsum([0, *order[:-1]]))
    return Grid(scales, places, slices)
