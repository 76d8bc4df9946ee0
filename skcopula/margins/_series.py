"""Checks of data whose rows are periods of time."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skcopula._core.screening import name_columns
from skcopula._core.tables import (
    Table,
    check_exog_columns,
    missing_metadata,
    read_aligned,
)
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning

# For a random walk, rows * (1 - autocorrelation) is below this in more than 99% of samples.
_UNIT_ROOT = 30
# Returns stay below this autocorrelation even in short samples.
_PERSISTENT = 0.8


def row_dates(table: Table) -> NDArray[np.datetime64]:
    """Return the index as dates, or no dates if it holds something else."""
    index, none = table.index, np.empty(0, dtype="datetime64[s]")
    if index is None:
        return none
    if index.inferred_type == "period":
        index = index.to_timestamp()
    if index.inferred_type == "datetime64":
        return index.values
    if index.inferred_type in ("date", "string") and re.match(r"\d{4}-\d\d", str(index[0])):
        try:
            return np.array([str(label)[:19] for label in index], dtype="datetime64[s]")
        except ValueError:
            return none
    return none


def check_oldest_first(table: Table) -> None:
    """Raise if the rows have dates that ever go back."""
    dates = row_dates(table)
    if (back := np.flatnonzero(dates[1:] < dates[:-1])).size:
        raise ValueError(
            f"The rows of {table.name} must run from oldest to newest, but "
            f"{table.index[back[0] + 1]} follows {table.index[back[0]]}. Sort them with "
            "sort_index(), before computing returns."
        )


def state_before(fitted: Any, table: Table) -> dict[str, Any]:
    """Validate a fitted filter's new rows, and return the state from which it begins them."""
    check_choice("start", fitted.start, ["presample", "continue"])
    check_oldest_first(table)
    if fitted.start == "presample":
        return fitted.presample_state_
    if (row_dates(table)[:1] <= fitted.end_state_["date"]).any():
        message = (
            f"start='continue' takes X to follow the training rows, but X begins at "
            f"{table.index[0]}, before they end. Use start='presample' for those rows."
        )
        warn(message, DataWarning)
    return fitted.end_state_


def read_exog(exog: Data, table: Table, names: list[str], in_variance: bool = False) -> Array:
    """Return the values of `exog`, which must have the rows of `table` and these columns."""
    if exog is None:
        if names or in_variance:
            reason = "The filter was fitted with exog" if names else "exog_in_variance is True"
            raise missing_metadata("exog", reason)
        return np.empty((len(table.values), 0))
    if not names:
        raise ValueError("exog was given, but the filter was fitted without. Fit it with exog.")
    given = read_aligned(exog, "exog", table)
    check_oldest_first(given)
    check_exog_columns(given.columns, names, "the filter was")
    return given.values


def warn_of_levels(table: Table, notes: list[str] | None = None) -> None:
    """Warn of columns that wander as prices do."""
    series = np.ascontiguousarray(table.values.T)
    reversion = np.mean(np.diff(series) ** 2, axis=1) / (2 * series.var(axis=1))
    wandering = np.flatnonzero(reversion < min(1 - _PERSISTENT, _UNIT_ROOT / series.shape[1]))
    if wandering.size:
        message = (
            f"{table.name} looks non-stationary in "
            f"{name_columns([table.columns[k] for k in wandering])}. If these are prices, pass "
            "returns: prices.pct_change().dropna()."
        )
        warn(message, DataWarning, notes)
