"""Reads covariates, among which a categorical column stands for dummies."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from skcopula._core.frames import Frame, as_table, is_frame
from skcopula._core.labels import are_names, default_columns
from skcopula._core.plausibility import is_screened, warn_of_suspect_cells
from skcopula._core.tables import (
    Table,
    check_aligned,
    check_finite,
    missing_metadata,
    read_aligned,
)
from skcopula._utils.arrays import Data, kernel_ready
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning

# The categories of each categorical covariate, of which all but the first get a dummy.
Levels: TypeAlias = Mapping[str, list[str]]

_USE_CATEGORIES = " For dummies, give the column a categorical type."


def describe_exog(exog: Data, columns: Sequence[str] | None = None) -> tuple[list[str], Levels]:
    """Return the names of the covariates in training `exog`, and the levels of categorical ones.

    Given the `columns` of X, a covariate may have values for each of them, named as "age[1995]".
    """
    if exog is None:
        return [], {}
    table, levels = _read(exog, columns, None, [])
    if not is_screened():
        warn_of_suspect_cells(table)
    return table.columns, levels


def read_exog(exog: Data, data: Table, fitted: Any, columns: Sequence[str] | None = None) -> Table:
    """Read `exog`, which must have the rows of `data` and the covariates of a fitted margin."""
    names, owner = fitted.exog_names_, type(fitted).__name__
    if exog is None:
        if names:
            raise missing_metadata("exog", f"{owner} was fitted with exog")
        return Table(np.empty((len(data.values), 0)), [])
    if not names:
        raise ValueError(f"exog was given, but {owner} was fitted without. Fit it with exog.")
    table = _read(exog, columns, getattr(fitted, "_exog_levels", {}), names)[0]
    is_unnamed = default_columns(len(names)) in (names, table.columns)
    if len(table.columns) != len(names) or not (is_unnamed or table.columns == names):
        raise ValueError(
            f"exog has the columns {table.columns}, but {owner} was fitted with {names}. Pass the "
            "same columns in the same order."
        )
    check_aligned(table, data)
    return table


def with_dummies(
    frame: Frame, names: Mapping[int, str], levels: Levels | None
) -> tuple[Table, Levels]:
    """Read the columns that have `names`, by position. Without `levels`, find them first."""
    stems = {position: name.partition("[")[0] for position, name in names.items()}
    if levels is None:
        categorical = [position for position in names if frame.is_categorical(position)]
        levels = {
            stem: frame.levels(*(k for k in categorical if stems[k] == stem))
            for stem in dict.fromkeys(stems[position] for position in categorical)
        }
    labels, blocks = [], [np.empty((len(frame), 0))]
    for position, name in names.items():
        if (stem := stems[position]) not in levels:
            labels.append(name)
            blocks.append(frame.numbers(position, _USE_CATEGORIES)[:, None])
            continue
        cells, known = frame.categories(position), levels[stem]
        if (unseen := ~np.isin(cells, known)).any():
            raise ValueError(
                f"{frame.name} has the category {str(cells[unseen][0])!r} in "
                f"{frame.locate(position, unseen)}, but the fit saw only {known}. Drop such rows."
            )
        labels += [f"{stem}={level}{name.removeprefix(stem)}" for level in known[1:]]
        blocks.append(cells[:, None] == np.array(known[1:]))
    table = Table(kernel_ready(np.hstack(blocks)), labels, frame.index, frame.name)
    check_finite(table)
    return table, levels


def warn_of_misplaced(y: Data, given: Data, argument: str = "exog") -> None:
    """Warn if `y` looks like covariates. Labels of classes, as a splitter needs, do not."""
    if y is None or given is not None:
        return
    is_named = isinstance(getattr(y, "name", None), str) and y.name != ""
    if is_frame(y) or is_named or _is_measured(np.asarray(y)):
        message = (
            f"The second argument of fit is y, which is ignored. If it holds covariates, pass them "
            f"by name, as fit(X, {argument}=...)."
        )
        warn(message, DataWarning)


def _is_measured(values: Any) -> bool:
    return values.ndim > 1 or (values.dtype.kind == "f" and bool((values % 1 > 0).any()))


def _read(
    exog: Data, columns: Sequence[str] | None, levels: Levels | None, fitted: list[str]
) -> tuple[Table, Levels]:
    exog = as_table(exog, "x0")
    if is_frame(exog):
        frame = Frame(exog, "exog")
        if frame.names == fitted:  # These are the dummies already, or there are none.
            return read_aligned(frame.data, "exog"), {}
        return with_dummies(frame, dict(enumerate(_names(frame, columns))), levels)
    if levels:
        raise ValueError(
            f"exog had the categorical columns {list(levels)} in the fit. Pass a table with the "
            "same labels, not an array."
        )
    if columns is None or np.ndim(exog) != 3:
        return read_aligned(exog, "exog"), {}
    n_rows, n_columns, n_covariates = np.shape(exog)
    if n_columns != len(columns):
        raise ValueError(
            "A three-dimensional exog must be rows by columns of X by covariates, but its shape is "
            f"{np.shape(exog)} and X has {len(columns)} columns."
        )
    names = [f"x{k}[{label}]" for label in columns for k in range(n_covariates)]
    return Table(
        read_aligned(np.reshape(exog, (n_rows, -1)), "exog").values, names, None, "exog"
    ), {}


def _names(frame: Frame, columns: Sequence[str] | None) -> list[str]:
    """Name the columns (variable, period) of a pivot as "variable[period]", in either order."""
    labels = frame.labels
    if columns is None or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in labels):
        return frame.names
    for side in (1, 0):
        # A covariate that was added to the pivot for all periods has the empty label.
        periods = [
            period for period in dict.fromkeys(pair[side] for pair in labels) if period != ""
        ]
        owners = {
            period: column
            for period in periods
            for column in columns
            if column == str(period) or column.endswith(f", {period!r})")
        }
        if not are_names(columns) and not owners and len(periods) == len(columns):
            owners = dict(zip(periods, columns, strict=True))
        if owners:
            return [
                f"{pair[1 - side]}[{owners.get(pair[side], pair[side])}]".removesuffix("[]")
                for pair in labels
            ]
    return frame.names
