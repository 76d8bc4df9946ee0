"""The margins as functions of their parameters, redoing only the columns that a change reaches."""

from collections.abc import Callable
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from skcopula._core.tables import CLIP, Table
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula.iterative._garch import GARCHColumns
from skcopula.joint._chain import MarginChain, metadata_for, step_input
from skcopula.joint._margin_cells import MarginCells
from skcopula.joint._numerical_margins import NumericalMargins
from skcopula.margins import GARCHFilter, ParametricMargins, VARMAFilter, VMEMFilter
from skcopula.margins._parametric._column import ColumnModel


def margin_model(chain: MarginChain, data: Table, exog: Data, equations: IntArray) -> Any:
    """Return the margins on these rows, with analytic derivatives if every step has them.

    The result's `at(values)` gives None for invalid values, or else the cells: their `loglik`, `U`
    and `derivatives`. A subclass counts as a user's step, since it may have changed the map.
    """
    *filters, last = chain.from_the_beginning().steps
    known = [type(step) in (GARCHFilter, VARMAFilter, VMEMFilter) for step in filters]
    if type(last) is ParametricMargins and known in ([], [True]):
        return LinearisedMargins(filters, last, data, exog, equations)
    return DifferencedMargins(chain, data, exog)


class _Part(NamedTuple):
    """The `columns` that a filter maps as one, from the parameters at `positions`."""

    columns: list[int]
    positions: IntArray
    linearise: Callable[[Array], Any]


class LinearisedMargins:
    """At most one filter, followed by `ParametricMargins`."""

    def __init__(
        self, filters: list[Any], last: Any, data: Table, exog: Data, equations: IntArray
    ) -> None:
        X = step_input(last, data.values, data.index)
        self._exog = last._arrays(X, **metadata_for(last, exog))[1]
        self.size, self.n_rows = len(equations), len(data.values)
        n_filter = self.size - len(last.params_)
        self.parts = _parts(filters, data, exog, equations[:n_filter])
        self.models = [model for model, _ in last._column_models()]
        self.of_laws = [n_filter + np.array(model.positions, int) for model in self.models]
        # For each parameter, the parts and the columns' laws that it belongs to.
        self.in_part = np.zeros((self.size, len(self.parts)), dtype=bool)
        self.in_law = np.zeros((self.size, len(self.models)), dtype=bool)
        for k, part in enumerate(self.parts):
            self.in_part[part.positions, k] = True
        for j, own in enumerate(self.of_laws):
            self.in_law[own, j] = True
        self._last: _Cells | None = None

    def at(self, values: Array) -> "_Cells | None":
        last = self._last
        filtered: dict[int, Any] = {} if last is None else last.filtered.copy()
        columns: dict[int, _Column] = {} if last is None else last.columns.copy()
        changed = np.arange(0) if last is None else np.flatnonzero(values != last.values)
        if last is not None and not changed.size:
            return last
        inputs = {j: columns[j].x for j in _owners(self.in_law, changed)}
        for k in range(len(self.parts)) if last is None else _owners(self.in_part, changed):
            part = self.parts[k]
            filtered[k] = part.linearise(values[part.positions])
            if filtered[k] is None:
                return None
            output = np.ascontiguousarray(filtered[k].output.reshape(self.n_rows, -1).T)
            inputs.update(zip(part.columns, output, strict=True))
        for j, x in inputs.items():
            columns[j] = _Column(self.models[j], values[self.of_laws[j]], x, self._exog)
        loglik = sum(column.loglik for column in columns.values())
        loglik += sum(float(each.log_jacobian.sum()) for each in filtered.values())
        if not np.isfinite(loglik):
            return None
        self._last = _Cells(self, values.copy(), filtered, columns, loglik)
        return self._last


def _owners(membership: BoolArray, positions: IntArray) -> list[int]:
    return np.flatnonzero(membership[positions].any(axis=0)).tolist()


def _parts(filters: list[Any], data: Table, exog: Data, equations: IntArray) -> list[_Part]:
    X, columns = data.values, range(len(data.columns))
    if not filters:
        return [_Part([j], np.arange(0), partial(_unfiltered, X[:, j])) for j in columns]
    (step,) = filters
    if type(step) is GARCHFilter:
        linearise = GARCHColumns(step, data, exog).linearise
    elif step._is_separable:
        linearise = partial(step._linearise, X)
    else:
        return [_Part(list(columns), np.arange(len(equations)), partial(step._linearise, X))]
    return [
        _Part([j], np.flatnonzero(equations == j), partial(linearise, column=j)) for j in columns
    ]


def _unfiltered(x: Array, values: Array) -> Any:
    return SimpleNamespace(output=x, log_jacobian=np.zeros(1))


class _Column:
    """One column under its law. Whatever a search may not need is computed on first use."""

    def __init__(self, model: ColumnModel, values: Array, x: Array, exog: Array) -> None:
        self.x, self._model, self._arguments = x, model, (values, x, exog)
        self._reduced = model.reduce(values, x, exog)
        self._law = self._reduced.specified
        self.logpdf = self._law._logpdf(self._reduced.y) + np.log(self._reduced.shrink)
        self.loglik = float(self.logpdf.sum())

    @cached_property
    def u(self) -> Array:
        return self._law._cdf(self._reduced.y).clip(CLIP, 1 - CLIP)

    def cotangent(self, slopes: Array | None) -> Array:
        """Return the derivative in `x` of the log density plus `slopes` times the probability."""
        if slopes is None:
            return self._slope
        return self._slope + slopes * self._moving * np.exp(self.logpdf)

    def scores(self, slopes: Array | None) -> Array:
        """Return the derivatives of the same sum in the law's parameters."""
        if slopes is None:
            return self._scores
        return self._scores + (slopes * self._moving)[:, None] * self._cdf_gradient

    @cached_property
    def _moving(self) -> Array:
        return ((self.u > CLIP) & (self.u < 1 - CLIP)).astype(float)

    @cached_property
    def _slope(self) -> Array:
        return self._law._logpdf_slope(self._reduced.y) * self._reduced.shrink

    @cached_property
    def _scores(self) -> Array:
        return self._model.scores(*self._arguments)

    @cached_property
    def _cdf_gradient(self) -> Array:
        if self._model.shifting or self._model.stretching:
            return self._model.derivatives(*self._arguments).cdf_gradient
        return self._reduced.law._cdf_gradient(self._reduced.y, self._reduced.own)


class _Cells:
    def __init__(
        self,
        margins: LinearisedMargins,
        values: Array,
        filtered: dict[int, Any],
        columns: dict[int, _Column],
        loglik: float,
    ) -> None:
        self._margins, self.values, self.loglik = margins, values, loglik
        self.filtered, self.columns = filtered, columns

    @cached_property
    def U(self) -> Array:
        return np.stack([self.columns[j].u for j in range(len(self.columns))], axis=1)

    def derivatives(self, positions: IntArray, slopes: Array | None, by_row: bool) -> Array:
        """Differentiate the log-likelihood plus sum(slopes * U), in all or for each row."""
        margins, columns = self._margins, self.columns
        total = np.zeros((margins.size, margins.n_rows) if by_row else margins.size)
        each = [None] * len(columns) if slopes is None else slopes.T
        for k in _owners(margins.in_part, positions):
            part, filtered = margins.parts[k], self.filtered[k]
            cotangent = np.stack([columns[j].cotangent(each[j]) for j in part.columns], axis=1)
            pull = filtered.scores if by_row else filtered.gradient
            total[part.positions] = pull(cotangent.reshape(filtered.output.shape)).T
        for j in _owners(margins.in_law, positions):
            scores = columns[j].scores(each[j])
            total[margins.of_laws[j]] += scores.T if by_row else scores.sum(axis=0)
        return total[positions].T


class DifferencedMargins:
    """Any other chain of steps."""

    def __init__(self, chain: MarginChain, data: Table, exog: Data) -> None:
        self._model = NumericalMargins(chain, data, exog)
        self._last: _DifferencedCells | None = None

    def at(self, values: Array) -> "_DifferencedCells | None":
        if self._last is None or not np.array_equal(values, self._last.values):
            self._last = _DifferencedCells(self._model, values.copy())
        return self._last if np.isfinite(self._last.loglik) else None


class _DifferencedCells:
    def __init__(self, model: NumericalMargins, values: Array) -> None:
        point = model.coordinates.point(values)
        self._cells = MarginCells(*model.cells(point), len(point), partial(model.gradients, point))
        self._stretch = model.coordinates.slopes(values)
        self.values, self.U = values, self._cells.U
        self.loglik = float(self._cells.log_density.sum())

    def derivatives(self, positions: IntArray, slopes: Array | None, by_row: bool) -> Array:
        scores = self._cells.scores + (0 if slopes is None else self._cells.pullback(slopes))
        scores = (scores / self._stretch)[:, positions]
        return scores if by_row else scores.sum(axis=0)
