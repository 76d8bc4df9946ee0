"""Any table that a user may pass, read a column at a time."""

import re
from numbers import Number
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_array

from skcopula._core.labels import default_columns
from skcopula._utils.arrays import Array, BoolArray, Data

# Beyond this a column is an identifier, and its dummies would make a huge matrix.
_MOST_LEVELS = 200
_SEPARATORS = {";": "sep=';'", "\t": "sep='\\t'", "|": "sep='|'"}


class Frame:
    """An array, or a table of pandas, polars or any library that narwhals knows.

    Columns that are never asked for may hold anything.

    Attributes
    ----------
    data : array-like
        The user's table, collected if it was lazy.
    names : list of str
    index : pandas.Index or None
    """

    def __init__(self, X: Data, name: str = "X") -> None:
        self.name = name
        self.index: Any = X.index if hasattr(X, "iloc") else None
        self._table = foreign_table(X)
        if self._table is not None:
            self.data, labels = self._table.to_native(), self._table.columns
        elif hasattr(X, "columns"):
            self.data, labels = X, list(X.columns)
        else:
            if isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "US":
                X = np.array(X, dtype=object)  # Keeps the numbers among text as numbers.
            self.data = check_array(
                unmasked(X), dtype=None, ensure_all_finite=False, input_name=name
            )
            labels = default_columns(self.data.shape[1])
        self.labels, self.names = labels, list(map(str, labels))
        if len(set(self.names)) < len(self.names):
            repeated = max(self.names, key=self.names.count)
            raise ValueError(f"{name} has several columns named {repeated!r}. Rename or drop them.")
        if not len(self):
            raise ValueError(
                f"{name} has no rows: 0 sample(s) of the columns {self.names[:9]}. dropna() leaves "
                "none if a column is empty, as an 'Unnamed' one from a trailing separator is."
            )
        self._check_separator()

    def __len__(self) -> int:
        return len(self.data)

    def locate(self, position: int, mask: BoolArray) -> str:
        """Name the first cell of a column at which `mask` is true."""
        return f"column {self.names[position]!r}, row {self.row(mask)}"

    def row(self, mask: BoolArray) -> Any:
        """Return the label of the first row at which `mask` is true."""
        first = int(np.argmax(mask))
        return first if self.index is None else self.index[first]

    def column(self, position: int) -> Any:
        """Return a column in its own container."""
        if self._table is not None:
            return self._table[:, position]
        return (self.data if self.index is None else self.data.iloc)[:, position]

    def cells(self, position: int) -> NDArray[Any]:
        """Return a column as an array, with None for what is missing among objects."""
        column = self.column(position)
        if self._table is not None:
            is_plain = column.dtype.is_numeric() or column.dtype.is_temporal()
            return column.to_numpy() if is_plain else np.array(column.to_list(), dtype=object)
        cells = np.asarray(column)
        if self.index is not None and cells.dtype == object:
            return np.where(column.isna(), None, cells)  # type: ignore[call-overload]
        return cells

    def is_categorical(self, position: int) -> bool:
        """Tell whether a column has a categorical type."""
        dtype = str(self.column(position).dtype).lower()
        return dtype.startswith(("categor", "enum", "dictionary"))

    def holds_labels(self, position: int) -> bool:
        """Tell whether a column has a categorical type, or text that does not spell numbers."""
        if self.is_categorical(position):
            return True
        # Numbers read as text, such as "1,5", must not quietly become a dummy each.
        cells = self.cells(position)
        return cells.dtype.kind in "OU" and any(
            isinstance(cell, str) and not _spells_number(cell) for cell in cells
        )

    def numbers(self, position: int, advice: str = "") -> Array:
        """Return a column as floats, with NaN for what is missing."""
        cells = self.cells(position)
        if cells.dtype.kind not in "biuf":
            self.refuse_text(position, advice)
        return cells.astype(np.float64)

    def refuse_text(self, position: int, advice: str = "") -> None:
        """Raise for dates and text, which NumPy would misread or refuse without saying where."""
        cells = self.cells(position)
        wrong = np.array([not _is_number(cell) for cell in cells], dtype=bool)
        if not wrong.any():
            return
        # One stray cell makes a reader take its whole column for text, so look for that cell.
        is_plain = np.array([isinstance(c, str) and _is_plain_number(c) for c in cells])
        remedy = "Move dates and labels to the index or drop them, and parse numbers first"
        if is_plain.any() and (wrong & ~is_plain).any():
            wrong &= ~is_plain
            remedy = "Correct that cell, or list it in the na_values of read_csv"
            if not is_plain[: wrong.argmax()].any():
                remedy += ". If that row is a title, a second header or units, use skiprows"
        cell = cells[wrong.argmax()]
        if isinstance(cell, str) and re.fullmatch(r"[-+\d.]*\d,[\d,.]+(e[-+]?\d+)?", cell.strip()):
            remedy = "Parse such numbers first: read_csv takes decimal=',' and thousands=','"
        raise ValueError(
            f"Column {self.names[position]!r} of {self.name} is not numeric: it holds "
            f"{str(cell) if isinstance(cell, str) else cell!r} in row {self.row(wrong)}. {remedy}."
            f"{advice}"
        )

    def categories(self, position: int) -> NDArray[np.str_]:
        """Return a column as text, in which 3 and 3.0 are one label."""
        cells = self.cells(position).tolist()
        if (missing := np.array([cell is None or cell != cell for cell in cells])).any():
            raise ValueError(
                f"{self.name} contains NaN in {self.locate(position, missing)}. Drop such rows, "
                "or give them a category of their own."
            )
        return np.array([str(int(c) if isinstance(c, float) and c % 1 == 0 else c) for c in cells])

    def levels(self, *positions: int) -> list[str]:
        """Return the categories that occur in some columns. The first is the base of dummies."""
        levels = np.unique([self.categories(position) for position in positions]).tolist()
        if not 1 < len(levels) <= _MOST_LEVELS:
            raise ValueError(
                f"Column {self.names[positions[0]]!r} of {self.name} has {len(levels)} distinct "
                f"label(s), such as {levels[0]!r}, and needs 2 to {_MOST_LEVELS}. Group them, "
                "parse them as numbers, or leave the column out."
            )
        # Codes go in numerical order, so that the lowest is the base.
        return sorted(levels, key=lambda label: (len(label) if label.isdigit() else np.inf, label))

    def _check_separator(self) -> None:
        """Raise if the table is a file that was split at the wrong character."""
        if len(self.names) > 1:
            return
        header = [*self.names, *([] if self.index is None else self.index.names)]
        cells = self.cells(0)[:1].tolist() if self.names else []
        first = str([*cells, *([] if self.index is None else self.index[:1])])
        for separator, argument in _SEPARATORS.items():
            if separator in "".join(map(str, header)) and repr(separator)[1:-1] in first:
                raise ValueError(
                    f"{self.name} seems to be a file that was read as one column, since its "
                    f"header and its rows hold {separator!r}. Read it with {argument}, and with "
                    "decimal=',' if its numbers have commas."
                )


def foreign_table(X: Data) -> Any:
    """Return a table that is neither pandas' nor an array as a narwhals frame, and else None."""
    if hasattr(X, "iloc") or isinstance(X, np.ndarray | list | tuple):
        return None
    table = nw.from_native(X, pass_through=True)
    table = table.collect() if isinstance(table, nw.LazyFrame) else table
    return table if isinstance(table, nw.DataFrame) else None


def is_frame(X: Data) -> bool:
    """Tell a table with labelled columns from an array or a single series."""
    # Asking the class spares a lazy table the work of resolving its columns.
    return hasattr(type(X), "columns")


def count_rows(data: Data) -> int:
    """Return the number of rows of a table or a series, or 1 for a number."""
    if (table := foreign_table(data)) is not None:
        return len(table)
    return len(data) if is_frame(data) or np.ndim(data) else 1


def as_table(series: Data, label: str) -> Data:
    """Make one series a table, with this label unless it has a name. Leave tables as they are."""
    if hasattr(series, "to_frame"):
        is_unnamed = series.name is None or series.name == ""
        return series.to_frame(label) if is_unnamed else series.to_frame()
    if is_frame(series) or np.ndim(series) != 1:
        return series
    if hasattr(series, "categories"):
        import pandas as pd

        # A bare Categorical has no index, and must not get one to disagree with that of X.
        return nw.from_native(pd.DataFrame({label: series}))
    if isinstance(
        foreign := nw.from_native(series, allow_series=True, pass_through=True), nw.Series
    ):
        return foreign.alias(label).to_frame().to_native()
    return np.reshape(series if isinstance(series, np.ndarray) else np.asarray(series), (-1, 1))


def unmasked(X: Data) -> Data:
    """Turn the hidden cells of a masked array into NaN."""
    return np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else X


def _is_number(cell: Any) -> bool:
    is_other = isinstance(cell, complex | np.timedelta64)
    return cell is None or (isinstance(cell, Number | np.bool_) and not is_other)


def _is_plain_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _spells_number(text: str) -> bool:
    digits = text.strip().lstrip("+-").replace(",", "").replace(".", "")
    return digits.isdigit() or not digits
