"""Checks of data whose rows are periods of time."""

import numpy as np

from skcopula._core.dates import Dates
from skcopula._core.screening import name_columns
from skcopula._core.tables import Table
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import DataWarning

# For a random walk, rows * (1 - autocorrelation) is below this in more than 99% of samples.
_UNIT_ROOT = 30
# Returns stay below this autocorrelation even in short samples.
_PERSISTENT = 0.8
# Holidays that were filled forward make shorter runs of one value than this.
_FROZEN_ROWS = 10
# A run is no accident if a column with as many of that value elsewhere has it this rarely.
_BY_CHANCE = 1e-6
# One missing row makes a step twice as long, or nearly so after a long month.
_LONG_STEP = 1.9


def check_oldest_first(table: Table) -> None:
    """Raise if the rows have dates that ever go back."""
    rows = np.flatnonzero(~np.isnat(table.dates))
    dates = table.dates[rows]
    if (back := np.flatnonzero(dates[1:] < dates[:-1])).size:
        is_text = isinstance(table.index[0], str)
        parse = "Parse the dates with pandas.to_datetime. " if is_text else ""
        is_repeated = dates[back[0] + 1] in dates[: back[0]]
        repeat = " That date occurs twice: drop the repeated rows too." if is_repeated else ""
        raise ValueError(
            f"The rows of {table.name} must run from oldest to newest, but "
            f"{table.row(rows[back[0] + 1])} follows {table.row(rows[back[0]])}. {parse}Sort "
            f"them with sort_index(), before computing returns.{repeat}"
        )


def screen_series(table: Table, notes: list[str] | None = None) -> None:
    """Run the checks that apply to any rows that pass through a filter."""
    check_oldest_first(table)
    _warn_of_repeated_dates(table, notes)
    _warn_of_frozen(table, notes)


def _warn_of_repeated_dates(table: Table, notes: list[str] | None = None) -> None:
    """Warn if rows that are in order share a date."""
    repeated = np.flatnonzero(table.dates[1:] == table.dates[:-1])
    # With three rows or more for a typical date, the index is just coarser than the rows.
    if 0 < repeated.size < 0.6 * len(table.values):
        message = (
            f"{repeated.size} of the rows of {table.name} repeat the date before them, first "
            f"{table.row(repeated[0])}, and each is taken for a new period. Drop the repeats with "
            "X[~X.index.duplicated()], before computing returns."
        )
        warn(message, DataWarning, notes)


def _warn_of_frozen(table: Table, notes: list[str] | None = None) -> None:
    """Warn of columns that stand still for long, as the returns of a stale price do."""
    is_same, events = table.values[1:] == table.values[:-1], []
    for k in np.flatnonzero(is_same.sum(axis=0) >= _FROZEN_ROWS - 1):
        column, firsts = table.values[:, k], np.flatnonzero(np.append(True, ~is_same[:, k]))
        lengths = np.diff(firsts, append=len(column))
        first, length = firsts[lengths.argmax()], lengths.max()
        share = (np.sum(column == column[first]) - length) / max(len(column) - length, 1)
        if length >= _FROZEN_ROWS and len(column) * share**length < _BY_CHANCE:
            events.append(
                f"column {table.columns[k]!r} is {column[first]:g} in all {length} rows from "
                f"{table.row(first)} to {table.row(first + length - 1)}"
            )
    if events:
        message = (
            f"In {table.name}, {first_few(events, 3)}. That looks like a frozen or stale price, "
            "which a filter takes for a time without risk. Drop those rows, or the column."
        )
        warn(message, DataWarning, notes)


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


def longest_step(table: Table) -> float:
    """Return how many days the rows may lie apart, as over a long weekend, or NaN."""
    steps = np.sort(np.diff(table.dates[~np.isnat(table.dates)]) / np.timedelta64(1, "D"))
    # The very longest may itself be a gap.
    return float(steps[-2:][0]) if steps.size else np.nan


def warn_of_gap(table: Table, last: Dates, usual: float) -> None:
    """Warn if rows that follow the `last` date, if any, skip far more than the `usual` days."""
    dates = np.concatenate([last, table.dates])
    days = np.diff(dates) / np.timedelta64(1, "D")
    if not (last.size and days.size and days[0] > 0 and usual > 0):
        return
    # Within the new rows, a closure that the training rows happened to lack is no fault.
    limits = _LONG_STEP * usual * np.where(np.arange(len(days)), 2, 1)
    if (gaps := np.flatnonzero(days > limits)).size:
        k = gaps[0]
        message = (
            f"{table.name} {'resumes' if k else 'begins'} at {table.row(k)}, after a gap of "
            f"{days[k]:.3g} days since the last row seen, on {dates[k].astype('datetime64[D]')}. "
            "The filters take it to follow at once, and so miss what happened between. Pass all "
            "the rows since then."
        )
        warn(message, DataWarning)
