"""From observed series to the innovations that enter a factor copula."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skcopula._core.labels import keyed_by_position
from skcopula._core.tables import Table, read_table
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula._utils.recording import own_warnings
from skcopula.exceptions import DataWarning


def filter_by_column(factor_filter: Any, columns: list[str], notes: list[str]) -> dict[str, Any]:
    """Return a fresh copy of each column's filter, or None where it has none."""
    if isinstance(factor_filter, Mapping):
        chosen = dict.fromkeys(columns)
        for k, transformer in keyed_by_position(
            factor_filter, columns, "factor_filter names"
        ).items():
            chosen[columns[k]] = transformer
    else:
        chosen = dict.fromkeys(columns, factor_filter)
    for label, transformer in chosen.items():
        if transformer is not None:
            _check_filter(transformer, label, notes)
            chosen[label] = clone(transformer)
    return chosen


def innovations(filters: Mapping[str, Any], series: Table, notes: list[str] | None = None) -> Array:
    """Pass each column of `series` through its filter. With `notes` to add to, fit that first."""
    Z = series.values.copy()
    for k, (label, transformer) in enumerate(filters.items()):
        if transformer is None:
            continue
        column = _one_column(series, k, label)
        if notes is None:
            filtered = transformer.transform(column)
        else:
            with own_warnings() as caught:
                filtered = transformer.fit_transform(column)
            for message, category in caught:
                warn(f"Filtering the factor {label!r}: {message}", category, notes)
        values = read_table(filtered, f"The filtered factor {label!r}").values
        if values.shape != (len(Z), 1):
            raise ValueError(
                f"factor_filter must keep the {len(Z)} rows and one column of {label!r}; it gave "
                f"the shape {values.shape}."
            )
        Z[:, k] = values[:, 0]
    return Z


def _one_column(series: Table, k: int, label: str) -> Data:
    """Keep the labels where there are any, so that a filter's messages can name them."""
    if series.index is None:
        return np.ascontiguousarray(series.values[:, [k]])
    import pandas as pd

    return pd.DataFrame({label: series.values[:, k]}, index=series.index)


def _check_filter(transformer: Any, label: str, notes: list[str]) -> None:
    """The theory needs a pure location residual (Mayer and Wied 2022, equation 2.8)."""
    if isinstance(transformer, type) or not hasattr(transformer, "fit_transform"):
        raise ValueError(
            "factor_filter must be a transformer, a Pipeline, or a dict of them by column; "
            f"got {transformer!r}."
        )
    steps = (
        [s for _, s in transformer.steps] if isinstance(transformer, Pipeline) else [transformer]
    )
    for step, following in pairwise([*steps, None]):
        logged = getattr(following, "_takes_logs", False)
        keeps_a_scale = getattr(step, "_has_varying_scale", False) and not logged
        if keeps_a_scale or (logged and getattr(step, "ar", 0)):
            message = (
                f"The factor {label!r} is not a pure location residual, so the standard errors "
                "miss the error of its filter. Use ARFilter, or GARCHFilter(ar=0) and then LogAbs."
            )
            warn(message, DataWarning, notes)
