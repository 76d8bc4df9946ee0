"""The labels of columns: making them, recording them on an estimator, and looking them up."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from skcopula._utils.arrays import Data

_NO_LABELS = " In a Pipeline, labels reach later steps after set_output(transform='pandas')."


def default_columns(count: int) -> list[str]:
    """Return scikit-learn's names for unnamed columns."""
    return [f"x{position}" for position in range(count)]


def are_names(labels: Sequence[str]) -> bool:
    """Tell labels that someone chose from the positions that arrays and bare frames get."""
    positions = [str(position) for position in range(len(labels))]
    return list(labels) not in (default_columns(len(labels)), positions)


def hold_to_columns(estimator: Any, X: Data, labels: list[str], reset: bool) -> None:
    """Record the columns of `X` on an estimator if `reset`, and else hold them to its record.

    scikit-learn ignores labels that are not text, so it is shown such labels as text.
    """
    if hasattr(X, "iloc") and not all(type(label) is str for label in X.columns):
        fitted = [] if reset else list(getattr(estimator, "feature_names_in_", []))
        if (are_names(labels) and (reset or fitted)) or set(labels) == set(fitted):
            X = X.iloc[:0].set_axis(labels, axis=1)
        elif are_names(labels) and set(labels) == set(map(str, range(len(labels)))):
            raise ValueError(
                f"X has the columns {list(X.columns)}. Feature names must be in the same order as "
                "they were in fit, which was by position: use X.sort_index(axis=1)."
            )
    validate_data(estimator, X, reset=reset, skip_check_array=True)


def fitted_columns(estimator: Any) -> list[str]:
    """Return the labels of the columns that an estimator was fitted on."""
    names = getattr(estimator, "feature_names_in_", None)
    return default_columns(estimator.n_features_in_) if names is None else list(names)


def positions_of(
    chosen: Any, labels: Sequence[str], says: str, from_end: bool = False
) -> list[int]:
    """Return the positions of one column or several, each named by its label or its position.

    A label of any type wins over a position. But where that would name a column twice, as [0, 1]
    does for the labels 1, 2 and 3, the integers are positions. With `from_end`, a negative
    position counts from the last column. An error begins with `says`, such as "weights names".
    """
    known = {label: position for position, label in enumerate(labels)}
    is_one = np.isscalar(chosen) or not np.iterable(chosen) or _label(chosen, known) is not None
    keys, valid = [chosen] if is_one else list(chosen), range(-len(labels) * from_end, len(labels))
    places = [
        int(key) % len(labels)
        if isinstance(key, Integral) and not isinstance(key, bool) and int(key) in valid
        else None
        for key in keys
    ]
    positions = []
    for key, place in zip(keys, places, strict=True):
        if (position := _label(key, known)) is None and (position := place) is None:
            advice = "" if are_names(labels) else _NO_LABELS
            raise ValueError(
                f"{says} {key!r}, but there are only these {len(labels)} feature(s): "
                f"{list(labels)}. Give labels, or positions from 0.{advice}"
            )
        positions.append(position)
    if len(set(positions)) < len(positions) and None not in places:
        return [place for place in places if place is not None]
    return positions


def keyed_by_position(mapping: Any, labels: Sequence[str], says: str) -> dict[int, Any]:
    """Read a dict or a Series whose keys name columns, each at most once."""
    given = dict(mapping)
    positions = positions_of(list(given), labels, says)
    if len(set(positions)) < len(positions):
        twice = labels[max(positions, key=positions.count)]
        raise ValueError(f"{says} {twice!r} twice. Drop one entry.")
    return dict(zip(positions, given.values(), strict=True))


def _label(key: Any, known: Mapping[str, int]) -> int | None:
    """Find a key among labels that are text, in each spelling that pandas takes for the same."""
    if isinstance(key, tuple):
        key = tuple(part.item() if isinstance(part, np.generic) else part for part in key)
    spellings = [str(key), f"{str(key)[:10]} 00:00:00"]
    if isinstance(key, Real) and not isinstance(key, bool) and float(key).is_integer():
        spellings = [str(int(float(key))), str(float(key))]
    return next((known[spelling] for spelling in spellings if spelling in known), None)
