"""Reads covariates, among which a categorical column stands for dummies."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from skcopula._core.frames import Frame, as_table, is_frame
from skcopula._core.labels import are_names, default_columns
from skcopula._core.plausibility import (
    Record,
    screen_new_rows,
    screen_training,
)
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


def describe_exog(
    exog: Data, columns: Sequence[str] | None = None
) -> tuple[list[str], Levels, Record]:
    """Return the names in training `exog`, the levels of categorical columns, and their record.

    Given the `columns` of X, a covariate may have values for each of them, named as "age[1995]".
    """
    if exog is None:
        return [], {}, {}
    table, levels = _read(exog, columns, None, [])
    # Covariates may trend, so new values may drift far before they are suspect.
    return table.columns, levels, {**screen_training(table, False), "is_series": True}


def read_exog(
    exog: Data, data: Table | None, fitted: Any, columns: Sequence[str] | None = None
) -> Table:
    """Read `exog`, which must have the covariates of a fitted model and the rows of any `data`."""
    names, owner = fitted.exog_names_, type(fitted).__name__
    if exog is None:
        if names:
            raise missing_metadata("exog", f"{owner} was fitted with exog")
        return Table(np.empty((0 if data is None else len(data.values), 0)), [])
    if not names:
        raise ValueError(f"exog was given, but {owner} was fitted without. Fit it with exog.")
    # A pickle of 0.1.0 has neither the levels nor the record.
    table = _read(exog, columns, getattr(fitted, "_exog_levels", {}), names)[0]
    is_unnamed = default_columns(len(names)) in (names, table.columns)
    if len(table.columns) != len(names) or not (is_unnamed or table.columns == names):
        raise ValueError(
            f"exog has the columns {table.columns}, but {owner} was fitted with {names}. Pass the "
            "same columns in the same order."
        )
    if data is not None:
        check_aligned(table, data)
    screen_new_rows(table, False, getattr(fitted, "_exog_record", {}))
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
    # A pivot of a single variable has the columns of X, along an axis that has a name.
    axis = getattr(frame.data.columns, "names", [None]) if frame.index is not None else [None]
    if len(axis) == 1 and axis[0] is not None and frame.names == columns:
        return [f"x0[{column}]" for column in frame.names]
    if columns is None or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in labels):
        return frame.names
    for side in (1, 0):
        # A covariate that was added to the pivot for all periods has the empty label.
        periods = [
            period for period in dict.fromkeys(pair[side] for pair in labels) if period != ""
        ]
        if are_names(columns) or set(map(str, periods)) <= set(columns):
            owners = {period: own for period in periods if (own := _owner(str(period), columns))}
        else:
            owners = (
                dict(zip(periods, columns, strict=False)) if len(periods) == len(columns) else {}
            )
        if owners:
            return [
                f"{pair[1 - side]}[{owners.get(pair[side], pair[side])}]".removesuffix("[]")
                for pair in labels
            ]
    return frame.names


def _owner(period: str, columns: Sequence[str]) -> str | None:
    """Find a period's column of X, which may be named "1995", "y1995" or "('y', 1995)"."""
    ending = re.compile(rf"(\W|_|(?<!\d)(?=\d)){re.escape(period)}'?\)?$")
    return period if period in columns else next(filter(ending.search, columns), None)
