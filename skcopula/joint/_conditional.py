"""Quantiles of each variable of a copula, given the rest of its row."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skcopula._core.labels import positions_of
from skcopula._core.tables import CLIP
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula.copulas import as_copula, traced_quantiles


def read_levels(quantile: Any) -> Array:
    """Validate one quantile level or several."""
    levels = [check_number("quantile", level, 0, 1) for level in np.ravel(quantile).tolist()]
    if not levels:
        raise ValueError("quantile is empty. Give a level strictly between 0 and 1.")
    return np.array(levels)


def read_positions(columns: Any, labels: Sequence[str]) -> list[int]:
    """Return the positions of the `columns`, named by label or position; None means all."""
    if columns is None:
        return list(range(len(labels)))
    return positions_of(columns, labels, "columns names")


def conditional_quantiles(
    copula: Any, U: Array, levels: Array, positions: Sequence[int], given: Array | None = None
) -> Array:
    """Return an array of levels by rows by `positions`. `given` holds observed factors by row."""
    quantiles = np.empty((len(levels), len(U), len(positions)))
    for k, column in enumerate(positions):
        if given is None:
            known = as_copula(copula)._conditional_quantiles(U, column, levels)
        else:
            known = traced_quantiles(copula, U, column, np.tile(levels, (len(U), 1)), given).T
        quantiles[:, :, k] = known
    return np.clip(quantiles, CLIP, 1 - CLIP)
