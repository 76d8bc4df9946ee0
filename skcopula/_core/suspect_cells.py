"""Cells that are unlikely to be data: slips, totals, and codes for missing values.

Real data have long tails, so size alone is no fault. A cell is suspect if it stands far apart from
all the others, or is a usual code for a missing value.
"""

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning

# Fewer rows do not show what is usual.
FEWEST_ROWS = 20
# A cell stands apart if it is this many times as far out as the next. With tails so heavy that the
# variance is just infinite, one column in 900 has such a cell.
_APART = 30.0
# Positive data, such as variances, have longer tails, and get this much more room.
POSITIVE_ROOM = 10.0
# Usual codes, such as -99, 999.9 or -8888, need to be only twice as far out.
_CODES = np.array(
    [99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
    + [float(digit * length) for digit in "789" for length in range(3, 10)]
)


def warn_of_suspect_cells(table: Table, notes: list[str] | None = None) -> None:
    """Warn of a row of totals, or of cells unlike the rest of their column, which may have gaps."""
    if len(table.values) >= FEWEST_ROWS and table.columns and not _warn_of_total(table, notes):
        warn_of_cells(table, np.transpose(list(map(_suspect, table.values.T))), notes)


def _suspect(column: Array) -> BoolArray:
    ordered = np.sort(column[~np.isnan(column)])
    if len(ordered) < FEWEST_ROWS:
        return np.zeros(len(column), dtype=bool)
    centre, least = ordered[len(ordered) // 2], ordered[0]
    away = np.abs(column - centre)
    distances = np.sort(away)[: len(ordered)]
    outer = distances[-len(ordered) // 10 - 1 :]
    # If most cells are equal, as when most claims are zero, nothing shows what is a usual size.
    apart = _APART * (1 if least < 0 else POSITIVE_ROOM)
    jumps = outer[1:][(outer[1:] > apart * outer[:-1]) & (distances[len(ordered) // 2] > 0)]
    suspect = away >= jumps.min(initial=np.inf)
    if least == -9 or -least in _CODES:  # Among positive values a negative code needs no distance.
        suspect |= (column == least) & (ordered[ordered > least].min(initial=0) >= 0)
    if flag_codes(ordered[[0, -1]]).any():
        is_code = flag_codes(column)
        suspect |= is_code & (away > 2 * (np.nanmax(away[~is_code], initial=0) or np.inf))
    return suspect & (away > 0)


def flag_codes(values: Array) -> BoolArray:
    """Flag the usual codes. A return of exactly -1 comes from a price that is zero or infinite."""
    return (np.abs(values)[:, None] == _CODES).any(axis=1) | (values == -1) | (values == -9)


def warn_of_cells(table: Table, suspect: BoolArray, notes: list[str] | None) -> None:
    """Name the first of the `suspect` cells, if there are any."""
    if suspect.any():
        others = f", and {suspect.sum() - 1} more cells are like it" if suspect.sum() > 1 else ""
        message = (
            f"{table.name} has {table.values[suspect][0]:g} in {table.locate(suspect)}, far from "
            f"all the other values{others}. If it is a code for a missing value, a row of totals "
            "or a slip, drop or correct it: one such cell can decide the whole result."
        )
        warn(message, DataWarning, notes)


def _warn_of_total(table: Table, notes: list[str] | None) -> bool:
    """Warn if the first or last row is the sum of the others, to the rounding of a spreadsheet."""
    values = table.values
    for row in (len(values) - 1, 0):
        rest = values.sum(axis=0) - values[row]
        is_sum = (np.abs(values[row] - rest) < 1e-3 * np.abs(rest)).sum()
        if is_sum == len(rest) > 1 or (is_sum and "total" in table.row(row).lower()):
            message = (
                f"Row {table.row(row)} of {table.name} is the sum of the others: column "
                f"{table.columns[0]!r} has {values[row, 0]:g} there. Drop this row of totals."
            )
            warn(message, DataWarning, notes)
            return True
    return False
