"""Reads the user's data into float arrays, with errors that name the column and the row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array

from skcopula._core.dates import Dates, read_calendar
from skcopula._core.frames import Frame, as_table, is_frame, unmasked
from skcopula._core.labels import default_columns, hold_to_columns
from skcopula._utils.arrays import Array, BoolArray, Data, kernel_ready
from skcopula._utils.fitting import transposed_hint, warn
from skcopula.exceptions import DataWarning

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

    @cached_property
    def dates(self) -> Dates:
        """The index as dates, or no dates if it holds something else."""
        calendar = None if self.index is None else read_calendar(self.index, self.index.name)
        return np.empty(0, dtype="datetime64[s]") if calendar is None else calendar.dates

    def row(self, position: int) -> str:
        """Name a row in a message."""
        label = position if self.index is None else self.index[position]
        return str(label).removesuffix(" 00:00:00")

    def locate(self, mask: BoolArray) -> str:
        """Name the first cell at which `mask` is true."""
        row, column = np.argwhere(mask)[0]
        return f"column {self.columns[column]!r}, row {self.row(row)}"


def read_table(
    X: Data,
    name: str = "X",
    *,
    estimator: Any = None,
    reset: bool = False,
    min_rows: int = 1,
    min_columns: int = 1,
    gaps: bool = False,
) -> Table:
    """Validate two-dimensional data.

    With an `estimator`, record the columns on it if `reset`, and else hold them to its record.
    With `gaps`, NaN may mark a missing value.
    """
    cells, frame = unmasked(X), None
    if is_frame(X) or _may_hold_text(X):
        frame = Frame(X, name)
        cells, X = _numbers(frame), frame.data
    values = check_array(
        cells,
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        ensure_min_features=min_columns,
        input_name=name,
        estimator=estimator,
    )
    columns = default_columns(values.shape[1]) if frame is None else frame.names
    if estimator is not None:
        hold_to_columns(estimator, X, columns, reset)
    table = Table(kernel_ready(values), columns, None if frame is None else frame.index, name)
    check_finite(table, gaps)
    # A panel, which may have gaps, often does have many more units than periods.
    if reset and not gaps and (hint := transposed_hint(values.shape)):
        warn(hint, DataWarning)
    return table


def read_aligned(metadata: Data, name: str, data: Table | None = None) -> Table:
    """Validate one or more series that must have the same rows as `data`."""
    table = read_table(as_table(metadata, "x0"), name)
    if data is not None:
        check_aligned(table, data)
    return table


def check_aligned(table: Table, data: Table) -> None:
    """Raise unless `table` has the rows of `data`."""
    name = table.name
    if len(table.values) != len(data.values):
        raise ValueError(
            f"{name} has {len(table.values)} rows and {data.name} has {len(data.values)}. "
            "Give both the same rows, for instance by an inner join on the dates."
        )
    if table.index is None or data.index is None or table.index.equals(data.index):
        return
    if not (table.dates.size and np.array_equal(table.dates, data.dates)):
        row = next((i for i, (a, b) in enumerate(zip(table.index, data.index)) if a != b), 0)  # noqa: B905
        raise ValueError(
            f"The index of {name} differs from that of {data.name}: row {row} is "
            f"{table.index[row]} in one and {data.index[row]} in the other. "
            f"Align them, for instance with {name}.loc[{data.name}.index]."
        )


def missing_metadata(name: str, reason: str) -> ValueError:
    """Return the error for row-aligned metadata that did not arrive."""
    return ValueError(
        f"{reason}, but no {name} was given. Pass {name}=... with the same rows as X. In a "
        "Pipeline or a search, first call sklearn.set_config(enable_metadata_routing=True). "
        f"Even then, a search's predict and score_samples pass no {name} on: call those of its "
        "best_estimator_. Nor does a Pipeline's score_samples: transform with pipe[:-1] and score "
        "with pipe[-1], or use CopulaModel."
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


def check_finite(table: Table, gaps: bool = False) -> None:
    """Raise for infinity, and for NaN unless `gaps` are allowed."""
    if not table.values.size or np.isfinite(table.extremes).all():
        return
    missing, infinite = np.isnan(table.values), np.isinf(table.values)
    if missing.any() and not gaps:
        remedy = "Drop or fill such rows; pct_change() and diff() need a dropna() after them"
        if (empty := missing.all(axis=0)).any() and len(missing) > 1:
            missing, remedy = missing & empty, "The column is empty: drop it"
        raise ValueError(f"{table.name} contains NaN in {table.locate(missing)}. {remedy}.")
    if infinite.any():
        remedy = "Replace it by NaN, which marks a missing value" if gaps else "Drop such rows"
        raise ValueError(
            f"{table.name} contains infinity in {table.locate(infinite)}. {remedy}; a price of "
            "zero gives an infinite return."
        )


def _may_hold_text(X: Data) -> bool:
    if isinstance(X, list | tuple):
        X = np.asarray(X)
    if not isinstance(X, np.ndarray) or X.ndim != 2 or X.dtype.kind not in "OUSM":
        return False
    return any(
        isinstance(c, str | bytes | np.datetime64) or hasattr(c, "isoformat") for c in X.flat
    )


def _numbers(frame: Frame) -> Data:
    """Return the cells in a form that scikit-learn converts, once none is text or a date."""
    if frame.index is not None and all(dtype.kind in "biufc" for dtype in frame.data.dtypes):
        return frame.data.set_axis(frame.names, axis=1)
    columns = [frame.numbers(position) for position in range(len(frame.names))]
    return np.reshape(columns, (len(columns), len(frame))).T
