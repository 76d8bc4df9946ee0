"""Reads a long or a wide panel onto a grid of units by periods."""

import dataclasses
import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_array, validate_data

from skcopula._core.tables import (
    Table,
    column_labels,
    read_aligned,
    read_table,
    without_text,
)
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray

Labels = NDArray[Any]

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
        history = self.outcome
        columns: IntArray = np.arange(len(self.periods))
        if past is not None:
            units, periods, outcome = past
            merged = np.concatenate([periods, self.periods[positions(self.periods, periods) < 0]])
            if (periods[1:] > periods[:-1]).all():
                merged.sort()
            rows, columns = positions(self.units, units), positions(self.periods, merged)
            history = np.full((len(rows), len(merged)), np.nan)
            history[np.ix_(rows >= 0, positions(periods, merged))] = outcome[rows[rows >= 0]]
            history[:, columns] = np.where(
                np.isnan(self.outcome), history[:, columns], self.outcome
            )
        padded = np.pad(history, ((0, 0), (lags, 0)), constant_values=np.nan)
        lagged = [padded[:, columns + lags - lag] for lag in range(1, lags + 1)]
        return dataclasses.replace(
            self,
            regressors=np.concatenate([self.regressors, lagged]),
            names=[*self.names, *(f"y.lag{lag}" for lag in range(1, lags + 1))],
        )


def positions(labels: Labels, among: Labels) -> IntArray:
    """Return where each label stands `among` others, or -1."""
    known = {label: position for position, label in enumerate(among)}
    return np.array([known.get(label, -1) for label in labels], dtype=np.intp)


def is_long(X: Data, y: Data, entity: Any, time: Any) -> bool:
    """Tell a row per unit and period from a matrix of periods by units."""
    return y is not None or entity is not None or time is not None or _levels(X) > 1


def read_wide(X: Data, estimator: Any, reset: bool) -> Panel:
    """Read a matrix of periods by units, in which NaN marks a missing value."""
    values = check_array(
        without_text(X, "X"),
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_min_samples=3 if reset else 1,
        ensure_min_features=2 if reset else 1,
        estimator=estimator,
    )
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    index = X.index if hasattr(X, "iloc") else None
    table = Table(values, column_labels(X, values.shape[1]), index)
    if np.isinf(values).any():
        raise ValueError(
            f"X contains infinity in {table.locate(np.isinf(values))}. Replace it by NaN, which "
            "marks a missing value."
        )
    empty = np.isnan(values).all(axis=1, keepdims=True)
    if empty.any():
        raise ValueError(
            f"X contains NaN in {table.locate(empty)}, and in the rest of that row. Drop the row: "
            "pct_change() and diff() need a dropna(how='all') after them."
        )
    order: IntArray = np.arange(len(values))
    periods = order
    if table.index is not None:
        periods, order, is_text = _encode(table.index, "The index of X")
        if len(periods) < len(values):
            raise ValueError(
                f"X has several rows for period {periods[np.bincount(order).argmax()]}. If it has "
                "a row per unit and period, pass y, and name the ids with entity= and time=."
            )
        if is_text:  # The rows' own order says more than the alphabet.
            periods, order = periods[order], np.arange(len(values))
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
    if not hasattr(X, "columns"):
        X = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
        if X.ndim != 2:
            raise ValueError(f"X must have rows and columns; got the shape {X.shape}.")
    if not len(X):
        raise ValueError("X has no rows.")
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    columns = column_labels(X, X.shape[1])
    (unit_ids, first), (period_ids, second) = _ids(X, columns, entity, time)
    units, row_units, _ = _encode(unit_ids, "entity")
    periods, row_periods, is_text = _encode(period_ids, "time")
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

    table = _regressors(X, columns, [k for k in range(len(columns)) if k not in (first, second)])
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
    elif needs_y:
        raise ValueError(
            "A long panel requires y to be passed, but the target y is None. Pass the outcome, or "
            "make X a matrix of periods by units and leave out entity= and time=."
        )
    # Text such as 2001Q3 or 2001-07 sorts by time.
    guessed = is_text and not all(p[:4].isdigit() and len(p) == len(periods[0]) for p in periods)
    return Panel(
        grids[0], grids[1:], table.columns, units, periods, row_units, row_periods, guessed
    )


def _levels(X: Data) -> int:
    return X.index.nlevels if hasattr(X, "iloc") else 0


def _ids(X: Data, columns: list[str], entity: Any, time: Any) -> list[tuple[Any, int | None]]:
    """Return the units and the periods of the rows, each with its column's position if any."""
    if entity is None and time is None and _levels(X) == 2:
        return [(X.index.get_level_values(level), None) for level in (0, 1)]
    if entity is None or time is None:
        raise ValueError(
            "A long panel needs each row's unit and period: name their columns with entity= and "
            "time=, or give X a two-level index. A matrix of periods by units takes no y."
        )
    levels = [name for name in X.index.names if name is not None] if _levels(X) else []
    found: list[tuple[Any, int | None]] = []
    for argument, name in (("entity", entity), ("time", time)):
        if isinstance(name, Integral) and 0 <= int(name) < len(columns):
            found.append((_column(X, int(name)), int(name)))
        elif isinstance(name, str) and name in columns:
            found.append((_column(X, columns.index(name)), columns.index(name)))
        elif isinstance(name, str) and name in levels:
            found.append((X.index.get_level_values(name), None))
        else:
            raise ValueError(f"{argument} names {name!r}, but X has only {columns + levels}.")
    if entity == time or (found[0][1] is not None and found[0][1] == found[1][1]):
        raise ValueError(f"entity and time must differ, but both name {entity!r}.")
    return found


def _column(X: Data, position: int) -> Any:
    return X.iloc[:, position] if hasattr(X, "iloc") else X[:, position]


def _encode(ids: Any, name: str) -> tuple[Labels, IntArray, bool]:
    """Return the distinct labels in order, each row's position there, and whether they are text."""
    values = np.asarray(ids)
    if hasattr(ids, "isna"):
        missing = np.asarray(ids.isna())
    else:
        missing = np.array([value is None or value != value for value in values])
    if missing.any():
        raise ValueError(f"{name} is missing in row {missing.argmax()}. Drop or label that row.")
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    elif values.dtype.kind == "f" and np.isfinite(values).all() and (values % 1 == 0).all():
        values = values.astype(np.int64)
    try:
        labels, codes = np.unique(values, return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} mixes numbers, text or dates. Give it one type.") from None
    if getattr(getattr(ids, "dtype", None), "ordered", False):
        order = np.argsort(positions(labels, np.asarray(ids.dtype.categories)))
        return labels[order], np.argsort(order)[codes], False
    return labels, codes, isinstance(labels[0], str)


def _regressors(X: Data, columns: list[str], kept: Sequence[int]) -> Table:
    if not kept:
        return Table(np.empty((len(X), 0)), [], X.index if hasattr(X, "iloc") else None)
    if hasattr(X, "columns"):
        return read_table(X.iloc[:, kept] if hasattr(X, "iloc") else X[:, kept])
    # The ids are blanked rather than cut out, so that an error names the user's own column.
    blanked = X.copy()
    blanked[:, np.setdiff1d(range(len(columns)), kept)] = 0
    return Table(read_table(blanked).values[:, kept], [columns[k] for k in kept])
