"""Quantiles of each variable of a copula, given the rest of its row."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import special

from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula._utils.tables import CLIP
from skcopula.copulas import Copula

_FIRST_NODES = np.linspace(-1, 1, 17) * -special.ndtri(CLIP)
_ROUNDS, _NODES_PER_ROUND = 3, 10
# New nodes follow this power of the density, which spreads them into its tails.
_TEMPERING = 0.25
_SUBCELLS = np.arange(16) / 16
_BATCH_CELLS = 2**14


def read_levels(quantile: Any) -> Array:
    """Validate one quantile level or several."""
    levels = [check_number("quantile", level, 0, 1) for level in np.ravel(quantile).tolist()]
    if not levels:
        raise ValueError("quantile is empty. Give a level strictly between 0 and 1.")
    return np.array(levels)


def read_positions(columns: Any, labels: Sequence[str], name: str = "columns") -> list[int]:
    """Return the positions of the `columns`, named by label or position; None means all."""
    if columns is None:
        return list(range(len(labels)))
    positions = []
    for column in [columns] if np.isscalar(columns) else columns:
        if isinstance(column, Integral) and 0 <= int(column) < len(labels):
            positions.append(int(column))
        elif column in labels:
            positions.append(labels.index(column))
        else:
            raise ValueError(f"{name} names {column!r}, but the columns are {list(labels)}.")
    return positions


def conditional_quantiles(
    copula: Any, U: Array, levels: Array, positions: Sequence[int], given: Array | None = None
) -> Array:
    """Return an array of levels by rows by `positions`. `given` holds observed factors by row."""
    quantiles = np.empty((len(levels), len(U), len(positions)))
    batch = max(1, _BATCH_CELLS // U.shape[1])
    for k, column in enumerate(positions):
        known = None
        if isinstance(copula, Copula) and type(copula).logpdf is Copula.logpdf:
            known = copula._conditional_quantiles(U, column, levels)
        if known is not None:
            quantiles[:, :, k] = known
            continue
        for start in range(0, len(U), batch):
            rows = slice(start, start + batch)
            extra = None if given is None else given[rows]
            quantiles[:, rows, k] = _by_quadrature(copula, U[rows], column, levels, extra)
    return np.clip(quantiles, CLIP, 1 - CLIP)


def _by_quadrature(copula: Any, U: Array, column: int, levels: Array, given: Array | None) -> Array:
    """Trace the density along one column's normal score, with nodes that close in on its mass."""

    def log_density(z: Array) -> Array:
        points = np.repeat(U, z.shape[1], axis=0)
        points[:, column] = special.ndtr(z).ravel()
        factors = () if given is None else (np.repeat(given, z.shape[1], axis=0),)
        logs = np.reshape(copula.logpdf(points, *factors), z.shape) - z * z / 2
        return np.maximum(logs, -1e12)

    z = np.tile(_FIRST_NODES, (len(U), 1))
    logs = log_density(z)
    for number in range(_ROUNDS):
        shares = (np.arange(_NODES_PER_ROUND) + (number + 1) / (_ROUNDS + 1)) / _NODES_PER_ROUND
        added = _invert(z, _cell_envelope(z, _TEMPERING * logs), None, shares)
        z, logs = np.hstack([z, added]), np.hstack([logs, log_density(added)])
        order = np.argsort(z, axis=1)
        z, logs = np.take_along_axis(z, order, 1), np.take_along_axis(logs, order, 1)

    # With its midpoint, each cell's log density is a parabola, which is cut into straight pieces.
    left, right = logs[:, :-1, None], logs[:, 1:, None]
    bulge = 4 * (log_density((z[:, :-1] + z[:, 1:]) / 2)[..., None] - (left + right) / 2)
    fine_logs = left + _SUBCELLS * (right - left + np.clip(bulge, -20, 20) * (1 - _SUBCELLS))
    fine_z = z[:, :-1, None] + _SUBCELLS * np.diff(z)[..., None]
    z = np.hstack([fine_z.reshape(len(U), -1), z[:, -1:]])
    logs = np.hstack([fine_logs.reshape(len(U), -1), logs[:, -1:]])
    rises = np.diff(logs)
    highest = np.maximum(logs[:, :-1], logs[:, 1:]) - logs.max(axis=1, keepdims=True)
    masses = np.diff(z) * np.exp(highest) * special.exprel(-np.abs(rises))
    return special.ndtr(_invert(z, masses, rises, levels)).T


def _cell_envelope(z: Array, logs: Array) -> Array:
    """Give each cell the height of its higher end: a narrow peak may hide next to either."""
    highest = np.maximum(logs[:, :-1], logs[:, 1:])
    return np.diff(z) * np.exp(highest - highest.max(axis=1, keepdims=True))


def _invert(z: Array, masses: Array, rises: Array | None, levels: Array) -> Array:
    """Return quantiles, rows by levels, of a law whose log density `rises` evenly in each cell."""
    cumulated = np.cumsum(masses, axis=1)
    targets = levels * cumulated[:, -1:]
    cell = np.column_stack([(cumulated[:, :-1] < t[:, None]).sum(axis=1) for t in targets.T])
    rows = np.arange(len(z))[:, None]
    share = np.clip(1 - (cumulated[rows, cell] - targets) / masses[rows, cell], 0, 1)
    if rises is not None:
        rise = np.clip(rises[rows, cell], -30, 30)
        rise = np.where(rise == 0, 1e-12, rise)
        share = np.log1p(share * np.expm1(rise)) / rise
    return z[rows, cell] + share * (z[rows, cell + 1] - z[rows, cell])
