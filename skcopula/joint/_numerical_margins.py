"""The cells of any chain of margins, with derivatives by differences."""

import copy
import dataclasses
from typing import Any, Self

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula.joint._chain import MarginChain, call, metadata_for, step_input
from skcopula.joint._margin_cells import ColumnGradients
from skcopula.joint._margin_coordinates import MarginCoordinates, limits_of
from skcopula.margins import ParametricMargins
from skcopula.margins._parametric._column import ColumnModel

_STEP = 1e-5
# A unit is measured by a move that changes a typical log density by about this much.
_PROBE = 1e-4
_MOST_PROBES = 12


def steps_at(steps: list[Any], names: list[list[str]], values: Array) -> list[Any]:
    """Return copies of `steps` at the `values`, which follow each step's `names` in turn."""
    parts = np.split(values, np.cumsum([len(own) for own in names])[:-1])
    return [
        step.with_parameters(dict(zip(own, part.tolist(), strict=True))) if own else step
        for step, own, part in zip(steps, names, parts, strict=True)
    ]


class NumericalMargins:
    """Needs only `transform`, `log_jacobian`, `free_parameters` and `with_parameters` of a step.

    Parameters that act on different columns are moved together, so where each acts on one column
    a gradient takes as many passes for many columns as for one.
    """

    def __init__(self, chain: MarginChain, data: Table, exog: Data) -> None:
        self._steps, self._data, self._exog = chain.from_the_beginning().steps, data, exog
        free = [step.free_parameters() for step in self._steps]
        self._names = [list(names) for names, _, _ in free]
        origin = np.array([value for _, starts, _ in free for value in starts], dtype=float)
        limits = limits_of([pair for _, _, bounds in free for pair in bounds])
        self._covariates = self._read_covariates()
        with np.errstate(all="ignore"):
            here = self._run(origin)
            units = [self._unit(k, origin, limits, here[0]) for k in range(len(origin))]
            self.coordinates = MarginCoordinates(origin, limits, np.array(units))
            self._reach = self._columns_reached()
        self._groups = _disjoint_groups(self._reach)

    def cells(self, point: Array) -> tuple[Array, Array]:
        """Return the log density and the probability of each cell."""
        logpdf, cdf = self._trial(self.coordinates.values(point))
        return logpdf, cdf

    def gradients(self, point: Array) -> list[ColumnGradients]:
        """Return each column's derivatives in the coordinates, of second order at a bound too."""
        box = self.coordinates
        one_sided = (point - _STEP < box.lower) | (point + _STEP > box.upper)
        steps = np.where(point + 2 * _STEP > box.upper, -_STEP, _STEP)
        here = self._trial(box.values(point)) if one_sided.any() else 0.0
        slopes: dict[int, dict[int, Array]] = {}
        for group in self._groups:
            move = np.where(group, steps, 0.0)
            near = self._trial(box.values(point + move))
            other = self._trial(box.values(point + np.where(one_sided, 2, -1) * move))
            for k in np.flatnonzero(group).tolist():
                change = 4 * near - other - 3 * here if one_sided[k] else near - other
                reached = np.flatnonzero(self._reach[k]).tolist()
                slopes[k] = {j: change[..., j] / (2 * steps[k]) for j in reached}
        gradients = []
        for j, acting in enumerate(self._reach.T):
            own = np.flatnonzero(acting)
            both = np.reshape(
                [slopes[k][j] for k in own.tolist()], (len(own), 2, len(self._data.values))
            )
            gradients.append(ColumnGradients(own, both[:, 0].T, both[:, 1].T))
        return gradients

    def is_dynamic(self) -> bool:
        """Tell whether a cell depends on other rows. A user's step need not say so itself."""
        if any(hasattr(step, "start") for step in self._steps):
            return True
        origin, backwards = self.coordinates.origin, np.arange(len(self._data.values))[::-1]
        with np.errstate(all="ignore"):
            reversed_cells = self.on_rows(backwards)._trial(origin)
            return not np.allclose(reversed_cells, self._trial(origin)[:, backwards])

    def on_rows(self, rows: IntArray) -> Self:
        """Return the same margins, in the same coordinates, on these rows."""
        chosen, data, exog = copy.copy(self), self._data, self._exog
        index = None if data.index is None else data.index[rows]
        chosen._data = dataclasses.replace(data, values=data.values[rows], index=index)
        if hasattr(exog, "iloc"):
            chosen._exog = exog.iloc[rows]
        elif exog is not None:
            chosen._exog = (exog if hasattr(exog, "columns") else np.asarray(exog))[rows]
        chosen._covariates = None if self._covariates is None else self._covariates[rows]
        return chosen

    def _read_covariates(self) -> Array | None:
        """Return the covariates of a last step that can do without validation in each pass."""
        last = self._steps[-1]
        if type(last) is not ParametricMargins:
            return None
        X = step_input(last, self._data.values, self._data.index)
        return last._arrays(X, **metadata_for(last, self._exog))[1]

    def _run(self, values: Array) -> Array:
        """Return the cells' log densities stacked on their probabilities."""
        steps, index = steps_at(self._steps, self._names, values), self._data.index
        cells, logpdf = self._data.values, np.zeros(self._data.values.shape)
        for step in steps if self._covariates is None else steps[:-1]:
            logpdf += call(step, "log_jacobian", cells, index, self._exog)
            cells = call(step, "transform", cells, index, self._exog)
        if self._covariates is not None:
            logpdf += steps[-1]._log_density(cells, self._covariates)
            cells = steps[-1]._by_column(ColumnModel.cdf, cells, self._covariates)
        return np.array([logpdf, cells])

    def _trial(self, values: Array) -> Array:
        try:
            return self._run(values)
        except (ValueError, ArithmeticError):  # A step may refuse an optimiser's trial values.
            return np.full((2, *self._data.values.shape), np.nan)

    def _unit(self, k: int, origin: Array, limits: Array, logpdf: Array) -> float:
        """Return the change in a parameter that moves a typical cell's log density by one."""
        value, (low, high) = origin[k], limits[:, k]
        widest = min(value if low > 0 else np.inf, high - low)
        unit = fallback = min(abs(value) or 1.0, widest)
        for _ in range(_MOST_PROBES):
            moved = origin.copy()
            moved[k] += _PROBE * (unit if value + _PROBE * unit <= high else -unit)
            change = np.sqrt(np.mean((self._trial(moved)[0] - logpdf) ** 2, axis=0)).max() / _PROBE
            factor = 1 / np.clip(change, 1e-4, 1e4) if np.isfinite(change) else 1e-4
            unit = min(unit * factor, widest)
            if 0.01 < factor < 100 or unit == widest:
                return float(unit)
        return float(fallback)

    def _columns_reached(self) -> BoolArray:
        """Flag the columns on which each parameter acts, away from zeros that would hide some."""
        box = self.coordinates
        inwards = np.minimum(0.01, (box.upper - box.lower) / 8) * np.where(
            box.upper > -box.lower, 1, -1
        )
        here = self._trial(box.values(inwards))
        reach = np.empty((len(inwards), here.shape[-1]), dtype=bool)
        for k, move in enumerate(np.diag(inwards)):
            reach[k] = (self._trial(box.values(inwards + move)) != here).any(axis=(0, 1))
        return reach | ~reach.any(axis=1, keepdims=True)


def _disjoint_groups(reach: BoolArray) -> list[BoolArray]:
    """Flag groups of parameters, no two of which act on the same column."""
    groups: list[BoolArray] = []
    for k, columns in enumerate(reach):
        group = next((g for g in groups if not (reach[g] & columns).any()), None)
        if group is None:
            groups.append(group := np.zeros(len(reach), dtype=bool))
        group[k] = True
    return groups
