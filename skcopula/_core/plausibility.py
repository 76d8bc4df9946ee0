"""Screens a fit's rows, and compares new rows with what the fit remembers of them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np

from skcopula._core.screening import check_not_constant, name_columns
from skcopula._core.suspect_cells import (
    FEWEST_ROWS,
    POSITIVE_ROOM,
    flag_codes,
    warn_of_cells,
    warn_of_suspect_cells,
)
from skcopula._core.tables import Table
from skcopula._core.time_order import longest_step, screen_series
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning

# What a fit remembers of its rows: each column's "centre", typical "spread" and farthest "reach",
# the spread of its "log" if it is positive, the "last" date and the longest usual "step".
Record: TypeAlias = Mapping[str, Any]

# A new cell is measured against the farthest of the training rows, which may all have been calm.
_APART_NEW = 100.0
# Percent are 100 times fractions. But from calm years to the worst week of 2008, one bank's
# typical return grew 43 times, and that of most of them about 20 times.
_SCALE_OF_MOST, _SCALE_OF_ONE = 30.0, 60.0
# Fewer rows can all be crash days, so they must be that far out in most columns.
_FEW_ROWS = 5
# A column whose typical size is under 0.03 is taken for returns as fractions. Even in a crash, half
# of such columns do not move by 35%.
_FRACTIONS, _NO_RETURN = 0.03, 0.35
# The level of a positive series, such as a variance, wanders by this many of its usual spreads.
_WANDERING = 6.0

_IS_SCREENED = ContextVar("is_screened", default=False)


@contextmanager
def already_screened() -> Iterator[None]:
    """Let the steps within a model skip the checks that the model has made of its own input."""
    token = _IS_SCREENED.set(True)
    try:
        yield
    finally:
        _IS_SCREENED.reset(token)


def is_screened() -> bool:
    """Tell whether the caller is a step within a model."""
    return _IS_SCREENED.get()


def screen_training(table: Table, is_series: bool, notes: list[str] | None = None) -> Record:
    """Warn of doubtful rows, perhaps of a time series, and return what to compare new ones with."""
    if not is_screened():
        if is_series:
            check_not_constant(table)
            screen_series(table, notes)
        warn_of_suspect_cells(table, notes)
    record = {"last": table.dates[-1:].copy(), "step": longest_step(table)}
    if (n_rows := len(table.values)) < FEWEST_ROWS:
        return record
    least, lower, centre, upper = np.sort(table.values.T).T[np.arange(4) * n_rows // 4]
    spread, reach = np.sort(np.abs(table.values - centre).T).T[[n_rows // 2, -1]]
    with np.errstate(all="ignore"):
        log_spread = np.where(least >= 0, np.log(upper / lower) / 2, np.nan)
    log_spread[(least >= 0) & (lower == 0)] = np.inf
    return record | {
        "centre": centre,
        "spread": spread,
        "reach": reach,
        "log": log_spread,
        "is_series": is_series,
    }


def screen_new_rows(table: Table, is_series: bool, record: Record) -> None:
    """Warn if new rows are in other units than the training rows, or have suspect cells."""
    if is_series and not is_screened():
        screen_series(table)
    if is_screened() or "centre" not in record or warn_of_other_scale(table, record):
        return
    with np.errstate(all="ignore"):
        multiples = np.abs(table.values - record["centre"]) / record["reach"]
    multiples[:, record["reach"] == 0] = 0
    is_apart = multiples > _APART_NEW * np.where(np.isnan(record["log"]), 1, POSITIVE_ROOM)
    # A negative value in a positive column meets a clearer error in the margin.
    if (is_far := (multiples > 2) & (np.isnan(record["log"]) | (table.values > 0))).any():
        is_apart[is_far] |= flag_codes(table.values[is_far])
    warn_of_cells(table, is_apart, None)


def warn_of_other_scale(table: Table, record: Record) -> bool:
    """Warn if new rows seem to be in other units than the training rows, and tell if so."""
    if is_screened() or "centre" not in record:
        return False
    with np.errstate(all="ignore"):
        is_off, sizes = _other_scale(table.values, record)
    if is_off.any():
        k, labels = int(is_off.argmax()), [table.columns[j] for j in np.flatnonzero(is_off)]
        before = max(abs(record["centre"][k]), record["spread"][k])
        message = (
            f"The scale of {table.name} differs from that of the training rows in "
            f"{name_columns(labels)}: a typical value is {sizes[k]:.3g}, where it was "
            f"{before:.3g}. Pass the same quantity in the same units, not prices or percent for "
            "returns."
        )
        warn(message, DataWarning)
    return bool(is_off.any())


def is_exploding(values: Array, record: Record) -> BoolArray:
    """Flag the generated cells that are beyond anything that the training rows make plausible."""
    distances = np.abs(values - record.get("centre", 0.0))
    room = np.where(np.isnan(record.get("log", np.nan)), 1, POSITIVE_ROOM**2)
    return ~(distances < _APART_NEW * room * record.get("reach", np.inf))


def _other_scale(values: Array, record: Record) -> tuple[BoolArray, Array]:
    """Flag the columns whose typical new value is unlike the old, and return its size."""
    centre, spread, log_spread = record["centre"], record["spread"], record["log"]
    sizes, distances = (np.median(np.abs(values - origin), axis=0) for origin in (0, centre))
    ratios = np.where(spread > 0, distances / spread, 1.0)
    if len(values) >= 2 * _FEW_ROWS:
        ratios = np.fmax(
            ratios, np.where((np.abs(centre) < spread) & (sizes > 0), spread / sizes, 1)
        )
    # Positive data are compared by their logarithms, with room for a long tail.
    shifts = np.where((sizes > 0) & (log_spread > 0), np.abs(np.log(sizes / centre)), 0)
    room = log_spread * (_WANDERING if record["is_series"] else 1)
    ratios = np.where(
        np.isnan(log_spread), ratios, np.fmax(shifts / log_spread, np.exp(shifts - room))
    )
    is_few = len(values) < _FEW_ROWS
    is_far = ratios > (_SCALE_OF_ONE if is_few else _SCALE_OF_MOST)
    is_far |= (spread < _FRACTIONS) & (np.abs(centre) < spread) & (sizes > _NO_RETURN)
    if is_far.sum() >= max(len(is_far) / 2, 2):
        return is_far, sizes
    return (ratios > _SCALE_OF_ONE) & (not is_few), sizes
