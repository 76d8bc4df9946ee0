"""Reads the `groups` argument of a factor copula."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from skcopula._core.labels import default_columns
from skcopula._utils.arguments import check_dim
from skcopula._utils.arrays import IntArray


class Grouping(NamedTuple):
    """The groups' labels in order of first appearance, and each column's position among them."""

    labels: list[str]
    members: IntArray

    @classmethod
    def of(cls, groups: Any, dim: int | None) -> Self:
        size = 2 if dim is None else check_dim(dim)
        if groups is None:
            return cls([""], np.zeros(size, dtype=np.intp))
        given = default_columns(size) if _is_each(groups) else _as_labels(groups)
        if len(given) < 2 or (dim is not None and len(given) != dim):
            raise ValueError(
                f"groups has {len(given)} labels, but needs one for each of {dim or 'two or more'} "
                "columns."
            )
        numbers = {label: number for number, label in enumerate(dict.fromkeys(given))}
        return cls(list(numbers), np.fromiter(map(numbers.__getitem__, given), np.intp))


def labels_for_columns(groups: Any, columns: Sequence[str], by_order: bool) -> list[str]:
    """Return the group of each column. With `by_order`, a mapping may meet unnamed columns."""
    if _is_each(groups):
        return list(columns)
    if not hasattr(groups, "keys"):
        return _as_labels(groups)
    label_of = dict(zip(map(str, groups.keys()), _as_labels(groups), strict=True))
    positions = [str(position) for position in range(len(columns))]
    for keys in (columns, positions):
        if all(key in label_of for key in keys):
            return [label_of[key] for key in keys]
    if list(columns) != default_columns(len(columns)):
        missing = next(column for column in columns if column not in label_of)
        raise ValueError(f"groups has no label for column {missing!r}. Add it to the mapping.")
    if not by_order:
        raise ValueError(
            "groups maps column names, but the data have none. In a Pipeline, call "
            "set_output(transform='pandas') to keep them; or give groups as a label per column."
        )
    return list(label_of.values())


def _is_each(groups: Any) -> bool:
    return isinstance(groups, str) and groups == "each"


def _as_labels(groups: Any) -> list[str]:
    if np.isscalar(groups):
        raise ValueError(f"groups must be a label per column, a mapping or 'each'; got {groups!r}.")
    labels = list(dict(groups).values() if hasattr(groups, "keys") else groups)
    texts = list(map(str, labels))
    if not {"None", "nan", "<NA>"}.isdisjoint(texts):
        position = next(k for k, text in enumerate(texts) if text in ("None", "nan", "<NA>"))
        if not isinstance(labels[position], str):
            raise ValueError(f"groups has a missing label at position {position}. Fill it in.")
    return texts
