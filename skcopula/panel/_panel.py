"""Reads a long or a wide panel onto a grid of units by periods."""

import dataclasses
import math
from typing import Any

import numpy as np

from skcopula._core.covariates import with_dummies
from skcopula._core.frames import Frame, is_frame
from skcopula._core.labels import hold_to_columns, positions_of
from skcopula._core.suspect_cells import warn_of_suspect_cells
from skcopula._core.tables import Table, read_aligned, read_table
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula.panel._periods import Labels, encode, is_ordered, positions, steps_between, time_order

# A fit holds several grids of this many numbers, 0.8 GB each.
_MOST_CELLS = 10**8


@dataclasses.dataclass(frozen=True)
class Panel:
    """Values by unit and period, with NaN where there is no row. Regressors add a first axis.

    Row k of the user's data lies in period `row_periods[k]`, and if those data are long, in unit
    `row_units[k]`. `guessed_order` says that the periods are text, sorted alphabetically.
    """

    outcome: Array
    regressors: Array
    names: list[str]
    units: Labels
    periods: Labels
    row_units: IntArray | None
    row_periods: IntArray
    guessed_order: bool = False

    @property
    def present(self) -> BoolArray:
        """Flag the cells that have an outcome and every regressor."""
        return ~(np.isnan(self.outcome) | np.isnan(self.regressors).any(axis=0))

    def as_given(self, grid: Array) -> Array:
        """Return a value per cell in the layout of the user's data."""
        if self.row_units is None:
            return grid.T[self.row_periods]
        return grid[self.row_units, self.row_periods]

    def with_lags(self, lags: int, past: tuple[Labels, Labels, Array] | None = None) -> "Panel":
        """Add earlier outcomes as regressors, from the panel or from a labelled `past` grid."""
        if not lags:
            return self
        history, merged = self.outcome, self.periods
        columns: IntArray = np.arange(len(self.periods))
        if past is not None:
            units, periods, outcome = past
            merged = np.concatenate([periods, self.periods[positions(self.periods, periods) < 0]])
            if (np.diff(time_order(periods)[0]) > 0).all():
                merged = merged[time_order(merged)[0]]
            rows, columns = positions(self.units, units), positions(self.periods, merged)
            history = np.full((len(rows), len(merged)), np.nan)
            history[np.ix_(rows >= 0, positions(periods, merged))] = outcome[rows[rows >= 0]]
            history[:, columns] = np.where(
                np.isnan(self.outcome), history[:, columns], self.outcome
            )
        # A period that no unit has keeps its place, so that no lag steps over it.
        slots = lags + np.cumsum([0, *np.minimum(steps_between(merged), lags + 1)])
        padded = np.full((len(history), slots[-1] + 1), np.nan)
        padded[:, slots] = history
        lagged = [padded[:, slots[columns] - lag] for lag in range(1, lags + 1)]
        return dataclasses.replace(
            self,
            regressors=np.concatenate([self.regressors, lagged]),
            names=[*self.names, *(f"y.lag{lag}" for lag in range(1, lags + 1))],
        )


def is_long(X: Data, y: Data, entity: Any, time: Any) -> bool:
    """Tell a row per unit and period from a matrix of periods by units."""
    return y is not None or entity is not None or time is not None or _levels(X) > 1


def read_wide(X: Data, estimator: Any, reset: bool) -> Panel:
    """Read a matrix of periods by units, in which NaN marks a missing value."""
    least: dict[str, Any] = {"min_rows": 3, "min_columns": 2} if reset else {}
    table = read_table(X, estimator=estimator, reset=reset, gaps=True, **least)
    values = table.values
    empty = np.isnan(values).sum(axis=1, keepdims=True) == values.shape[1]
    if empty.any():
        raise ValueError(
            f"X contains NaN in {table.locate(empty)}, and in the rest of that row. Drop the row: "
            "pct_change() and diff() need a dropna(how='all') after them."
        )
    order: IntArray = np.arange(len(values))
    periods = order
    if table.index is not None:
        periods, order, _ = encode(table.index, "The index of X")
        if len(periods) < len(values):
            raise ValueError(
                f"X has several rows for period {periods[np.bincount(order).argmax()]}. If it has "
                "a row per unit and period, pass y, and name the ids with entity= and time=."
            )
        # The rows' own order says more than the alphabet.
        if isinstance(periods[0], str) and not (is_ordered(table.index) or table.dates.size):
            periods, order = periods[order], np.arange(len(values))
    if reset:
        warn_of_suspect_cells(table)
    outcome = np.empty(values.shape[::-1])
    outcome[:, order] = values.T
    units = np.array(table.columns, dtype=object)
    return Panel(outcome, np.empty((0, *outcome.shape)), [], units, periods, None, order)


def read_long(
    X: Data, y: Data, entity: Any, time: Any, estimator: Any, reset: bool, needs_y: bool = True
) -> Panel:
    """Read a row per unit and period. A Series with a two-level index is an outcome alone."""
    if hasattr(X, "iloc") and X.ndim == 1:
        X, y = (X.to_frame().iloc[:, :0], X) if y is None else (X.to_frame(), y)
    if not is_frame(X):
        X = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
        if X.ndim != 2 or not len(X):
            raise ValueError(f"X must have rows and columns; got the shape {X.shape}.")
    frame = Frame(X)
    hold_to_columns(estimator, frame.data, frame.names, reset)
    (unit_ids, first), (period_ids, second) = _ids(frame, entity, time)
    units, row_units, _ = encode(unit_ids, "entity", are_periods=False)
    periods, row_periods, guessed = encode(period_ids, "time")
    if entity is None and units.dtype.kind == "M" and periods.dtype.kind != "M":
        raise ValueError(
            "The first level of the index of X holds dates, but it is taken for the unit. Use "
            "swaplevel(), or name the levels with entity= and time=."
        )
    cells, repeats = np.unique(row_units * len(periods) + row_periods, return_counts=True)
    if repeats.max() > 1:
        unit, period = divmod(cells[repeats.argmax()], len(periods))
        raise ValueError(
            f"X has {repeats.max()} rows for unit {str(units[unit])!r} in period "
            f"{periods[period]}. Keep one, or check entity= and time=."
        )

    regressors = {k: name for k, name in enumerate(frame.names) if k not in (first, second)}
    known = None if reset else estimator.model_.get("levels", {})
    table, levels = with_dummies(frame, regressors, known)
    shape = (1 + len(table.columns), len(units), len(periods))
    if math.prod(shape) > _MOST_CELLS:
        raise ValueError(
            f"{shape[0]} variables for {len(units)} units and {len(periods)} periods make "
            f"{math.prod(shape):.1e} cells, and the limit is {_MOST_CELLS:.0e}. Check that the "
            "units share their values of time, or test a sample of them."
        )
    grids = np.full(shape, np.nan)
    grids[1:, row_units, row_periods] = table.values.T
    if y is not None:
        outcome = read_aligned(y, "y", table).values
        if outcome.shape[1] != 1:
            raise ValueError(f"y must be one outcome, but it has {outcome.shape[1]} columns.")
        grids[0, row_units, row_periods] = outcome[:, 0]
        if reset:
            warn_of_suspect_cells(Table(outcome, ["y"], table.index, "y"))
    elif needs_y:
        raise ValueError(
            "A long panel requires y to be passed, but the target y is None. Pass the outcome, or "
            "make X a matrix of periods by units and leave out entity= and time=."
        )
    if reset:
        estimator.model_["levels"] = dict(levels)
        warn_of_suspect_cells(table)
    return Panel(
        grids[0], grids[1:], table.columns, units, periods, row_units, row_periods, guessed
    )


def _levels(X: Data) -> int:
    return X.index.nlevels if hasattr(X, "iloc") else 0


def _ids(frame: Frame, entity: Any, time: Any) -> list[tuple[Any, int | None]]:
    """Return the units and the periods of the rows, each with its column's position if any."""
    index = frame.index
    if entity is None and time is None and _levels(frame.data) == 2:
        return [(index.get_level_values(level), None) for level in (0, 1)]
    if entity is None or time is None:
        raise ValueError(
            "A long panel needs each row's unit and period: name their columns with entity= and "
            "time=, or give X a two-level index. A matrix of periods by units takes no y."
        )
    named = [] if index is None else [name for name in index.names if isinstance(name, str)]
    levels = [name for name in named if name not in frame.names]
    for argument, key in (("entity", entity), ("time", time)):
        positions_of([key], frame.names + levels, f"{argument} names")
    # Read together, entity=0 and time=1 stay positions where only one of them is a label.
    first, second = positions_of([entity, time], frame.names + levels, "entity names")
    if first == second:
        raise ValueError(f"entity and time must differ, but both name {entity!r}.")
    return [
        (frame.cells(k) if index is None else frame.column(k), k)
        if k < len(frame.names)
        else (index.get_level_values(levels[k - len(frame.names)]), None)
        for k in (first, second)
    ]
