"""Reads the user's data into float arrays, with errors that name the column and the row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from skcopula._utils.arrays import Array, BoolArray, Data, kernel_ready

# Densities clip their arguments to [CLIP, 1 - CLIP], so that exact zeros and ones stay finite.
CLIP = 1e-10
# Margins keep only this far from both ends: the gap between 1 and the double below it.
EDGE = 2.0**-53


@dataclass(frozen=True)
class Table:
    """Finite float64 values, C-ordered, with the labels that they came with.

    `values` may be the caller's own array: never write to it.
    """

    values: Array
    columns: list[str]
    index: Any = None
    name: str = "X"

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value, or NaN if any is: two passes serve every check."""
        return self.values.min(), self.values.max()

    def locate(self, mask: BoolArray) -> str:
        """Name the first cell at which `mask` is true."""
        row, column = np.argwhere(mask)[0]
        label = row if self.index is None else self.index[row]
        return f"column {self.columns[column]!r}, row {label}"


def default_columns(count: int) -> list[str]:
    """Return scikit-learn's names for unnamed columns."""
    return [f"x{position}" for position in range(count)]


def column_labels(X: Data, count: int, name: str = "X") -> list[str]:
    """Return the labels of a frame, which must differ, or names for an array's `count` columns."""
    columns = list(map(str, X.columns)) if hasattr(X, "columns") else default_columns(count)
    if len(set(columns)) < count:
        repeated = next(label for label in columns if columns.count(label) > 1)
        raise ValueError(f"{name} has several columns named {repeated!r}. Rename or drop them.")
    return columns


def are_names(labels: Sequence[str]) -> bool:
    """Tell labels that someone chose from the positions that arrays and bare frames get."""
    positions = [str(position) for position in range(len(labels))]
    return list(labels) not in (default_columns(len(labels)), positions)


def read_table(
    X: Data,
    name: str = "X",
    *,
    estimator: Any = None,
    reset: bool = False,
    min_rows: int = 1,
    min_columns: int = 1,
) -> Table:
    """Validate two-dimensional data.

    With an `estimator`, record the columns on it if `reset`, and else hold them to its record.
    """
    values = check_array(
        without_text(X, name),
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        ensure_min_features=min_columns,
        input_name=name,
        estimator=estimator,
    )
    if estimator is not None:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    columns = column_labels(X, values.shape[1], name)
    table = Table(kernel_ready(values), columns, X.index if hasattr(X, "iloc") else None, name)
    _check_finite(table)
    return table


def read_aligned(metadata: Data, name: str, data: Table | None = None) -> Table:
    """Validate one or more series that must have the same rows as `data`."""
    if hasattr(metadata, "to_frame"):
        unnamed = metadata.name is None or metadata.name == ""
        metadata = metadata.to_frame("x0") if unnamed else metadata.to_frame()
    elif np.ndim(metadata) == 1:
        metadata = np.reshape(metadata, (-1, 1))
    table = read_table(metadata, name)
    if data is None:
        return table
    if len(table.values) != len(data.values):
        raise ValueError(
            f"{name} has {len(table.values)} rows and {data.name} has {len(data.values)}. "
            "Give both the same rows, for instance by an inner join on the dates."
        )
    if not (table.index is None or data.index is None or table.index.equals(data.index)):
        row = next((i for i, (a, b) in enumerate(zip(table.index, data.index)) if a != b), 0)  # noqa: B905
        raise ValueError(
            f"The index of {name} differs from that of {data.name}: row {row} is "
            f"{table.index[row]} in one and {data.index[row]} in the other. "
            f"Align them, for instance with {name}.loc[{data.name}.index]."
        )
    return table


def check_exog_columns(given: list[str], fitted: list[str], owner: str) -> None:
    """Raise unless new `exog` has the columns of the fit. Unnamed ones need only be as many."""
    unnamed = default_columns(len(fitted)) in (fitted, given)
    if len(given) != len(fitted) or not (unnamed or given == fitted):
        raise ValueError(
            f"exog has the columns {given}, but {owner} fitted with {fitted}. Pass the same "
            "columns in the same order."
        )


def missing_metadata(name: str, reason: str) -> ValueError:
    """Return the error for row-aligned metadata that did not arrive."""
    return ValueError(
        f"{reason}, but no {name} was given. Pass {name}=... with the same rows as X. In a "
        "Pipeline or a search, first call sklearn.set_config(enable_metadata_routing=True)."
    )


def unit_values(table: Table, copy: bool = True) -> Array:
    """Return values that lie in [0, 1], moved at least CLIP away from the ends.

    Without `copy`, the result is the table's own array where nothing has to move.
    """
    values, (least, greatest) = table.values, table.extremes
    if not copy and least >= CLIP and greatest <= 1 - CLIP:
        return values
    if least < 0 or greatest > 1:
        outside = (values < 0) | (values > 1)
        raise ValueError(
            f"{table.name} must hold values in [0, 1], but {table.locate(outside)} is "
            f"{values[outside][0]:g}. Transform the data with EmpiricalMargins first."
        )
    return np.clip(values, CLIP, 1 - CLIP)


def without_text(X: Data, name: str) -> Data:
    """Raise for dates and text, which NumPy would either misread or refuse without saying where."""
    if hasattr(X, "columns"):
        for position, (label, dtype) in enumerate(zip(X.columns, X.dtypes, strict=True)):
            if hasattr(dtype, "is_numeric"):  # polars
                if not (dtype.is_numeric() or str(dtype) == "Boolean"):
                    raise _not_numeric(name, str(label), X[label].head(1).to_list() or [dtype])
            elif dtype.kind not in "biufc":
                cells = [cell for cell in X.iloc[:, position].dropna() if not _is_number(cell)]
                if cells:
                    raise _not_numeric(name, str(label), cells)
        return X
    if isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "US":
        X = np.array(X, dtype=object)
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OUSM":
        for label, column in zip(default_columns(X.shape[1]), X.T, strict=True):
            cells = [cell for cell in column if _is_text_or_date(cell)]
            if cells:
                raise _not_numeric(name, label, cells)
    return unmasked(X)


def unmasked(X: Data) -> Data:
    """Turn the hidden cells of a masked array into NaN."""
    return np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else X


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Number | np.bool_)


def _is_text_or_date(cell: Any) -> bool:
    return isinstance(cell, str | bytes | np.datetime64) or hasattr(cell, "isoformat")


def _not_numeric(name: str, column: str, cells: list[Any]) -> ValueError:
    return ValueError(
        f"Column {column!r} of {name} is not numeric: it holds {cells[0]!r}. Move dates and "
        "labels to the index or drop them, and parse numbers first (read_csv takes decimal=',')."
    )


def _check_finite(table: Table) -> None:
    if np.isfinite(table.extremes).all():
        return
    missing = np.isnan(table.values)
    if missing.any():
        raise ValueError(
            f"{table.name} contains NaN in {table.locate(missing)}. Drop or fill such rows; "
            "pct_change() and diff() need a dropna() after them."
        )
    raise ValueError(
        f"{table.name} contains infinity in {table.locate(np.isinf(table.values))}. Drop such "
        "rows; a price of zero gives an infinite return."
    )
