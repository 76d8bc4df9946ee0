"""Reads the numbers of two stacked samples, which have gaps where one lacks a variable."""

import numpy as np
from sklearn.utils.validation import column_or_1d

from skcopula._core.frames import Frame, as_table, is_frame, unmasked
from skcopula._utils.arrays import Array, Data

_USE_CATEGORICAL = " Instruments and controls may be labels: list them in categorical."


def read_numbers(table: Frame, position: int, *, gaps: bool = False) -> Array:
    """Return a column as floats, which are finite, or NaN if `gaps` are allowed."""
    values = table.numbers(position, _USE_CATEGORICAL)
    if np.isinf(values).any():
        where = table.locate(position, np.isinf(values))
        raise ValueError(f"{table.name} contains infinity in {where}. Drop such rows.")
    if not gaps and np.isnan(values).any():
        raise ValueError(
            f"{table.name} contains NaN in {table.locate(position, np.isnan(values))}. Only y and "
            "endog may be missing: both samples need the other columns. Drop or fill such rows."
        )
    return values


def read_outcome(y: Data, table: Frame) -> Array:
    """Return `y` as floats, with NaN in the rows that lack it."""
    if y is None:
        raise ValueError("TwoSampleNPGMM requires y to be passed, but the target y is None.")
    if hasattr(y, "to_frame"):
        y = as_table(y, "y")
    if not (is_frame(y) and len(Frame(y, "y").names) == 1):
        y = column_or_1d(unmasked(y), warn=True)[:, None]
    outcome = Frame(y, "y")
    if len(outcome) != len(table):
        raise ValueError(
            f"y has {len(outcome)} rows and X has {len(table)}. Stack the two samples, "
            "as pandas.concat does, so that y is NaN in the rows of the sample that lacks it."
        )
    if not (outcome.index is None or table.index is None or outcome.index.equals(table.index)):
        raise ValueError("The index of y differs from that of X. Take both from one frame.")
    return read_numbers(outcome, 0, gaps=True)
