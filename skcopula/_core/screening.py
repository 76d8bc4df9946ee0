"""Faults of training data that no estimate survives, or that make one doubtful."""

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import DataWarning

# The chance that two rows tie: one value in 7% of the rows, or fewer than 200 distinct values.
_HEAVY_TIES = 0.005
_NEARLY_PERFECT = 0.9999
# Below this many rows the large-sample standard errors mean little.
_SHORT_SAMPLE = 30


def check_not_constant(table: Table) -> None:
    """Raise if a column never changes."""
    constant = np.flatnonzero((table.values == table.values[0]).all(axis=0))
    if constant.size:
        raise ValueError(
            f"Column {table.columns[constant[0]]!r} of {table.name} is constant: every row is "
            f"{table.values[0, constant[0]]:g}. Drop the column."
        )


def check_no_twins(table: Table, notes: list[str] | None = None) -> None:
    """Raise for a repeated column, and warn of two that are nearly perfectly dependent."""
    strength = np.abs(np.triu(np.corrcoef(table.values, rowvar=False), 1))
    twins = np.argwhere(strength > _NEARLY_PERFECT)
    for first, second in twins:
        if np.array_equal(table.values[:, first], table.values[:, second]):
            raise ValueError(
                f"Columns {table.columns[first]!r} and {table.columns[second]!r} of {table.name} "
                "are identical, so their copula has no density. Drop one of them."
            )
    if twins.size:
        first, second = (table.columns[position] for position in twins[0])
        message = f"Columns {first!r} and {second!r} are almost perfectly dependent. Drop one."
        warn(message, DataWarning, notes)


def warn_of_ties(table: Table, notes: list[str] | None = None) -> None:
    """Warn if a column has so many ties that it cannot pass for continuous."""
    n_rows = len(table.values)
    tied = []
    for label, column in zip(table.columns, np.sort(table.values.T, axis=1), strict=True):
        sizes = np.diff(np.flatnonzero(np.diff(column, prepend=-np.inf, append=np.inf)))
        if sizes @ (sizes - 1.0) > _HEAVY_TIES * n_rows * (n_rows - 1):
            tied.append(label)
    if tied:
        message = (
            f"Heavy ties in {name_columns(tied)}. The methods assume continuous margins, so "
            "estimates and standard errors may be biased."
        )
        warn(message, DataWarning, notes)


def screen_pseudo_observations(table: Table, notes: list[str] | None = None) -> None:
    """Run every check that applies to the data from which a copula is estimated."""
    check_not_constant(table)
    check_no_twins(table, notes)
    warn_of_ties(table, notes)
    if len(table.values) < _SHORT_SAMPLE:
        message = f"{len(table.values)} rows are too few for reliable standard errors."
        warn(message, DataWarning, notes)


def name_columns(columns: list[str]) -> str:
    """Name the first few of these columns in a message."""
    return f"column{'s' * (len(columns) > 1)} {first_few(list(map(repr, columns)), 5)}"
