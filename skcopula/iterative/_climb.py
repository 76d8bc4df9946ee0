"""Maximises a likelihood over one block of parameters, with or without a penalty."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.search import Box
from skcopula._utils.arrays import Array, IntArray
from skcopula.iterative._layout import Layout
from skcopula.iterative._scad import scad_value, solve_scad
from skcopula.joint import Block, Likelihood

_MOST_STEPS = 1000
# A search that can rise no further is at the top if that is within this many standard errors.
_NEAR = 0.05
# Coordinate descent may spend about this many multiplications on one step.
_DESCENT_WORK = 2e7


class BlockPenalty(NamedTuple):
    """SCAD's two constants for each coordinate of a block. Its target is the coordinate 0."""

    alpha: Array
    a: Array
    n_rows: int

    def cost(self, point: Array) -> float:
        return self.n_rows * float(scad_value(point, self.alpha, self.a).sum())

    def targets(self, point: Array, gradient: Array, curvature: Array, box: Box) -> Iterator[Array]:
        """Stiffen the model for a nearer target: a shortened step would spoil the exact zeros."""
        slope, sweeps = -gradient / self.n_rows, np.clip(_DESCENT_WORK / curvature.size, 30, 3000)
        limits = {"lower": box.lower, "upper": box.upper}
        for stiffness in 3.0 ** np.arange(30) / self.n_rows:
            model = stiffness * curvature, slope, point, self.alpha, self.a
            yield solve_scad(*model, **limits, tol=1e-8, max_sweeps=sweeps)[0]


class Top(NamedTuple):
    """All the values where a search ended, the log-likelihood there, and if it is a maximum."""

    values: Array
    loglik: float
    converged: bool


class BlockSearch:
    """Climbs a block again and again, and remembers the curvature, which changes little."""

    def __init__(
        self,
        likelihood: Likelihood,
        layout: Layout,
        positions: IntArray,
        penalised: Mapping[int, Parameter] | None = None,
    ) -> None:
        self._likelihood, self._positions = likelihood, positions
        self.box = layout.coordinates(likelihood, positions, penalised or {})
        self.curvature: Array | None = None

    def climb(
        self, values: Array, tol: float, share: float = 0.0, penalty: BlockPenalty | None = None
    ) -> Top:
        """Rise until a step promises less than `tol` plus a `share` of the rise so far."""
        block = Block(self._likelihood, values, self._positions, self.box)
        options = {"curvature": self.curvature, "share": share, "penalty": penalty}
        found = block.climb(_MOST_STEPS, np.sqrt(2 * tol), confirm=False, **options)
        self.curvature = found.curvature if np.isfinite(found.loglik) else None
        is_stuck_near = found.n_iter < _MOST_STEPS and found.distance < _NEAR
        return Top(block.values(found.point), found.loglik, found.converged or is_stuck_near)
