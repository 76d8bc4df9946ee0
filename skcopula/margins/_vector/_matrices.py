"""The matrices of a vector autoregression: their masks and their stability."""

from typing import Any

import numpy as np

from skcopula._utils.arrays import Array, BoolArray


def filled(mask: BoolArray, values: Any) -> Array:
    """Return `values` in the cells that `mask` flags, and zeros elsewhere."""
    table = np.zeros(mask.shape)
    table[mask] = values
    return table


def by_lag(side_by_side: Array, width: int) -> Array:
    """Turn matrices of this `width` that stand side by side into an array of them."""
    n_rows, n_columns = side_by_side.shape
    return side_by_side.reshape(n_rows, n_columns // width, width).transpose(1, 0, 2).copy()


def spectral_radius(matrices: Array) -> float:
    """Return the rate of growth of y[t] = matrices[0] y[t-1] + matrices[1] y[t-2] + ..."""
    order, size, _ = matrices.shape
    if not order:
        return 0.0
    companion = np.eye(order * size, k=-size)
    companion[:size] = np.hstack(list(matrices))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def is_stable(matrices: Array) -> bool:
    """Tell whether the spectral radius is below 1, by a norm where that settles it."""
    norm = np.abs(matrices).sum(axis=(0, 2)).max()
    return bool(norm < 1 or (np.isfinite(norm) and spectral_radius(matrices) < 1))


def read_mask(name: str, mask: Any, order: int, columns: list[str]) -> BoolArray:
    """Return the flags of the free coefficients, with the lags' matrices side by side."""
    size = len(columns)
    if mask is None:
        return np.ones((size, order * size), dtype=bool)
    if not order:
        raise ValueError(f"{name} was given, but its order is 0. Raise the order or drop the mask.")
    if hasattr(mask, "iloc") and mask.ndim == 2:
        for labels in (mask.index, mask.columns):
            if list(map(str, labels)) != columns and list(labels) != list(range(size)):
                raise ValueError(
                    f"{name} has the labels {list(labels)}, but X has the columns {columns}. Give "
                    "its rows and columns in that order."
                )
    flags = np.asarray(mask)
    if flags.shape not in ((size, size), (order, size, size)):
        by_lags = f", or {(order, size, size)} to differ by lag" if order > 1 else ""
        raise ValueError(f"{name} must have the shape {(size, size)}{by_lags}; got {flags.shape}.")
    if not np.isin(flags, [0, 1]).all():
        raise ValueError(f"{name} must hold True where a coefficient is free, and else False.")
    return np.hstack(list(np.broadcast_to(flags.astype(bool), (order, size, size))))
