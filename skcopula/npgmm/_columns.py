"""Reads the columns of a table that may hold labels, and gaps where a sample lacks a variable."""

from numbers import Integral, Number
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array, column_or_1d

from skcopula._core.tables import column_labels, unmasked
from skcopula._utils.arrays import Array, BoolArray, Data


class Columns:
    """An array or a frame, read a column at a time so that unused ones may hold anything."""

    def __init__(self, X: Data, name: str = "X") -> None:
        self.name = name
        self.index = X.index if hasattr(X, "iloc") else None
        if hasattr(X, "columns"):
            if not len(X):
                raise ValueError(f"{name} has no rows.")
        else:
            if isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "US":
                X = np.array(X, dtype=object)
            X = check_array(unmasked(X), dtype=None, ensure_all_finite=False, input_name=name)
        self.data, self.names = X, column_labels(X, X.shape[1], name)

    def positions(self, argument: str, chosen: Any) -> list[int]:
        """Return the positions of the columns that an argument names by label or position."""
        if chosen is None:
            return []
        found, count = [], len(self.names)
        for key in [chosen] if np.ndim(chosen) == 0 else list(chosen):
            if isinstance(key, str) and key in self.names:
                found.append(self.names.index(key))
            elif isinstance(key, Integral) and not isinstance(key, bool) and -count <= key < count:  # type: ignore[operator]
                found.append(int(key) % count)
            else:
                raise ValueError(
                    f"{argument} names the column {key!r}, but {self.name} has {count} feature(s): "
                    f"{self.names}. Give labels or positions. In a Pipeline, "
                    "set_output(transform='pandas') keeps the labels."
                )
        return found

    def locate(self, position: int, mask: BoolArray) -> str:
        """Name the first cell of a column at which `mask` is true."""
        return f"column {self.names[position]!r}, row {self.row(mask)}"

    def row(self, mask: BoolArray) -> Any:
        """Return the label of the first row at which `mask` is true."""
        first = int(np.argmax(mask))
        return first if self.index is None else self.index[first]

    def holds_labels(self, position: int) -> bool:
        """Tell whether a column has a categorical type, or text that does not spell numbers."""
        if str(self._column(position).dtype).lower().startswith(("categor", "enum")):
            return True
        cells = self._cells(position)
        # Numbers read as text, such as "1,5", must not quietly become a dummy each.
        return cells.dtype.kind in "OU" and any(
            isinstance(cell, str) and not _spells_number(cell) for cell in cells
        )

    def numbers(self, position: int, *, gaps: bool = False) -> Array:
        """Return a column as floats, which are finite, or NaN if `gaps` are allowed."""
        cells = self._cells(position)
        if cells.dtype.kind not in "biuf":
            for cell in cells:
                if not (cell is None or isinstance(cell, Number | np.bool_)) or isinstance(
                    cell, complex
                ):
                    raise ValueError(
                        f"Column {self.names[position]!r} of {self.name} is not numeric: it holds "
                        f"{cell!r}. Parse numbers first (read_csv takes decimal=','). Instruments "
                        "and controls may be labels: list them in categorical."
                    )
        values = cells.astype(np.float64)
        if np.isinf(values).any():
            where = self.locate(position, np.isinf(values))
            raise ValueError(f"{self.name} contains infinity in {where}. Drop such rows.")
        if not gaps:
            self._refuse_gaps(position, np.isnan(values))
        return values

    def categories(self, position: int) -> Any:
        """Return a column as text, in which 3 and 3.0 are one label."""
        cells = self._cells(position).tolist()
        self._refuse_gaps(position, np.array([cell is None or cell != cell for cell in cells]))
        return np.array([str(int(c) if isinstance(c, float) and c % 1 == 0 else c) for c in cells])

    def _column(self, position: int) -> Any:
        return (self.data if self.index is None else self.data.iloc)[:, position]

    def _cells(self, position: int) -> Any:
        column = self._column(position)
        cells = np.asarray(column)
        if self.index is not None and cells.dtype == object:
            return np.where(column.isna(), None, cells)  # type: ignore[call-overload]
        return cells

    def _refuse_gaps(self, position: int, missing: BoolArray) -> None:
        if missing.any():
            raise ValueError(
                f"{self.name} contains NaN in {self.locate(position, missing)}. Only y and endog "
                "may be missing: both samples need the other columns. Drop or fill such rows."
            )


def read_outcome(y: Data, table: Columns) -> Array:
    """Return `y` as floats, with NaN in the rows that lack it."""
    if y is None:
        raise ValueError("TwoSampleNPGMM requires y to be passed, but the target y is None.")
    if hasattr(y, "to_frame"):
        y = y.to_frame("y")
    elif not (hasattr(y, "columns") and len(y.columns) == 1):
        y = column_or_1d(unmasked(y), warn=True)[:, None]
    outcome = Columns(y, "y")
    if len(outcome.data) != len(table.data):
        raise ValueError(
            f"y has {len(outcome.data)} rows and X has {len(table.data)}. Stack the two samples, "
            "as pandas.concat does, so that y is NaN in the rows of the sample that lacks it."
        )
    if not (outcome.index is None or table.index is None or outcome.index.equals(table.index)):
        raise ValueError("The index of y differs from that of X. Take both from one frame.")
    return outcome.numbers(0, gaps=True)


def _spells_number(text: str) -> bool:
    digits = text.strip().lstrip("+-").replace(",", "").replace(".", "")
    return digits.isdigit() or not digits
