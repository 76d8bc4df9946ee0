"""Any steps of margins as one piece, with derivatives by differences of their public methods.

Parameters that act on different columns are moved together. So where each acts on one column, a
gradient takes as many passes for many columns as for one.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from skcopula._core.parameters import free_parameters_of, limits_of
from skcopula._core.sample import Sample
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.joint._chain import MarginChain
from skcopula.margins import Piece

_STEP = 1e-5
# A parameter's unit is the change in it that moves a typical cell by 1. It is measured by a trial
# change of this many units.
_PROBE = 1e-4
_MOST_PROBES = 12


def differenced(steps: list[Any], sample: Sample) -> Piece:
    """Return the piece that runs `steps` in turn on every column of `sample`."""
    with np.errstate(all="ignore"):
        model = _Steps(MarginChain(steps), sample)
    columns, positions = (np.arange(size) for size in model.reach.shape[::-1])
    return Piece(columns.tolist(), positions, partial(_Pass, model), model.reach)


class _Steps:
    def __init__(self, chain: MarginChain, sample: Sample) -> None:
        self._chain, self._sample = chain, sample
        parameters = [p for step in chain.steps for p in free_parameters_of(step)]
        self.origin, self.limits = np.array([p.start for p in parameters]), limits_of(parameters)
        here = self._run(self.origin)
        self.units = np.array([self._unit(k, here) for k in range(len(parameters))])
        self.reach = self._columns_reached()
        self.groups = _disjoint_groups(self.reach)

    def trial(self, values: Array) -> Array:
        """Return the cells' log Jacobians stacked on their outputs."""
        try:
            return self._run(values)
        except (ValueError, ArithmeticError):  # A step may refuse a search's trial values.
            return np.full((2, *self._sample.values.shape), np.nan)

    def inwards(self, values: Array) -> Array:
        """Return a step of one unit in each parameter, away from its nearer bound.

        The step of a parameter that must be positive is in proportion to its present value.
        """
        low, high = self.limits
        units = self.units * np.divide(values, self.origin, out=np.ones(len(low)), where=low > 0)
        return np.where(high - values < values - low, -units, units)

    def _run(self, values: Array) -> Array:
        chain = self._chain.with_values(values)
        stages = chain.stages(self._sample)
        return np.array([chain.log_jacobian(stages, self._sample), stages[-1]])

    def _unit(self, k: int, here: Array) -> float:
        """Return the change in a parameter that moves a typical cell by one."""
        value, (low, high) = self.origin[k], self.limits[:, k]
        widest = min(value if low > 0 else np.inf, high - low)
        unit = fallback = min(abs(value) or 1.0, widest)
        for _ in range(_MOST_PROBES):
            moved = self.origin.copy()
            moved[k] += _PROBE * (unit if value + _PROBE * unit <= high else -unit)
            by_jacobian, by_output = np.mean((self.trial(moved) - here) ** 2, axis=1)
            change = np.sqrt(by_jacobian + by_output / here[1].var(axis=0)).max() / _PROBE
            factor = 1 / np.clip(change, 1e-4, 1e4) if np.isfinite(change) else 1e-4
            unit = min(unit * factor, widest)
            if 0.01 < factor < 100 or unit == widest:
                return float(unit)
        return float(fallback)

    def _columns_reached(self) -> BoolArray:
        """Flag the columns on which each parameter acts.

        All are moved a little first, since a coefficient of exactly zero can hide another's effect.
        """
        moves = 0.01 * self.inwards(self.origin)
        here = self.trial(self.origin + moves)
        moved = (self.trial(self.origin + moves + move) for move in np.diag(moves))
        reach = np.array([(there != here).any(axis=(0, 1)) for there in moved])
        return reach | ~reach.any(axis=1, keepdims=True)


class _Pass:
    def __init__(self, model: _Steps, values: Array, x: Array) -> None:
        self._model, self._values = model, values
        self.log_jacobian, self.output = model.trial(values)

    def gradient(self, weights: Array) -> Array:
        return self.scores(weights).sum(axis=0)

    def scores(self, weights: Array, counted: Array | float = 1.0) -> Array:
        model, (moves, changes) = self._model, self._changes
        scores = np.empty((len(self.output), len(moves)))
        for group, (by_jacobian, by_output) in enumerate(changes):
            own = model.groups == group
            scores[:, own] = (counted * by_jacobian + weights * by_output) @ model.reach[own].T
        return scores / moves

    @cached_property
    def _changes(self) -> tuple[Array, Array]:
        """Each parameter's move, and how the cells change when a whole group moves so."""
        model, values = self._model, self._values
        moves, behind = model.inwards(values), values - _STEP * model.inwards(values)
        room = np.ones(model.groups.max() + 1)
        room[model.groups[(behind < model.limits[0]) | (behind > model.limits[1])]] = 0

        def trial(shares: Array) -> Array:
            return model.trial(values + shares[model.groups] * moves)

        changes = bounded_jacobian(trial, 0 * room, -room, np.ones(len(room)), _STEP)
        return moves, np.moveaxis(changes, -1, 0)


def _disjoint_groups(reach: BoolArray) -> IntArray:
    """Number groups of parameters, no two of which act on the same column."""
    groups, taken = np.empty(len(reach), dtype=int), np.zeros(reach.shape, dtype=bool)
    for k, columns in enumerate(reach):
        groups[k] = (taken & columns).any(axis=1).argmin()
        taken[groups[k]] |= columns
    return groups
