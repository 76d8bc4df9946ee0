"""The law of one variable given the others, from nothing but the copula's density.

The density is traced along the variable's normal score, with nodes that close in on its mass.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array

_FIRST_NODES = np.linspace(-1, 1, 17) * -special.ndtri(CLIP)
_ROUNDS, _NODES_PER_ROUND = 3, 10
# New nodes follow this power of the density, which spreads them into its tails.
_TEMPERING = 0.25
_SUBCELLS = np.arange(16) / 16
_BATCH_CELLS = 2**14


def traced_quantiles(
    copula: Any, U: Array, column: int, levels: Array, given: Array | None = None
) -> Array:
    """Return the column's quantiles at each row's `levels`. `given` holds observed factors."""
    scores = [
        _invert(
            *_trace(copula, U[rows], column, None if given is None else given[rows]), levels[rows]
        )
        for rows in _batches(U)
    ]
    return special.ndtr(np.concatenate(scores))


def traced_cdf(copula: Any, U: Array, column: int) -> Array:
    """Return the column's distribution function at its own values."""
    levels = np.empty(len(U))
    for rows in _batches(U):
        z, masses, _ = _trace(copula, U[rows], column, None)
        passed = (special.ndtri(U[rows, column, None]) - z[:, :-1]) / np.maximum(np.diff(z), 1e-300)
        levels[rows] = (masses * np.clip(passed, 0, 1)).sum(axis=1) / masses.sum(axis=1)
    return levels


def _batches(U: Array) -> Iterator[slice]:
    size = max(1, _BATCH_CELLS // U.shape[1])
    return (slice(start, start + size) for start in range(0, len(U), size))


def _trace(copula: Any, U: Array, column: int, given: Array | None) -> tuple[Array, Array, Array]:
    """Return each row's nodes, with the mass and the rise of the log density between them."""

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
    return z, masses, rises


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
