"""Quadrature rules for the laws of a factor model."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array, Data
from skcopula.distributions import HansenLaw


@functools.lru_cache(maxsize=64)
def t_quantile(inv_df: float, tail: float) -> float:
    """Return how far, in units of a half's scale, a law reaches before only `tail` is left."""
    law = HansenLaw(inv_df)
    return float(-law.ppf(np.array(tail)) / law.scale)


def sinh_rule(law: HansenLaw, step: float, tail: float) -> tuple[Array, Array]:
    """Return the nodes and weights of a trapezoid rule whose spacing grows with the distance."""
    t: Array = step * np.arange(math.ceil(math.asinh(t_quantile(law.inv_df, tail)) / step) + 1.0)
    return _join_halves(law, [np.sinh(t)] * 2, [step * np.cosh(t)] * 2)


def even_rule(law: HansenLaw, spacing: float, limit: float) -> tuple[Array, Array]:
    """Return a trapezoid rule at most `spacing` apart, within about `limit` of the mode."""
    distances, widths = [], []
    for scale in (law.left, law.right):
        step = min(spacing / scale, 1 / 8)
        reach = min(limit / scale, t_quantile(law.inv_df, 1e-9), 2000.0)
        distances.append(step * np.arange(math.ceil(reach / step) + 1))
        widths.append(np.full(len(distances[-1]), step))
    return _join_halves(law, distances, widths)


def compress(points: Array, weights: Array, bins: Array) -> tuple[Array, Array]:
    """Replace the points of each bin by two that have the same first three moments."""
    member = np.unique(np.floor(bins), return_inverse=True)[1]
    mass = np.bincount(member, weights)
    share = weights / np.where(mass == 0, 1, mass)[member]
    mean = np.bincount(member, share * points)
    centred = points - mean[member]
    variance = np.maximum(np.bincount(member, share * centred**2), 0)
    lean = np.bincount(member, share * centred**3) / np.where(
        variance > 1e-24, 2 * variance, np.inf
    )
    half_gap = np.sqrt(variance + lean**2)
    upper_share = 0.5 - lean / np.maximum(2 * half_gap, 1e-300)
    nodes = np.concatenate([mean + lean - half_gap, mean + lean + half_gap])
    masses = np.concatenate([mass * (1 - upper_share), mass * upper_share])
    return nodes[masses > 0], masses[masses > 0]


def observed_rule(observed: Array, width: float) -> tuple[Array, Array]:
    """Return rows and weights for the empirical law, merging a single series within `width`."""
    weights = np.full(len(observed), 1 / len(observed))
    if observed.shape[1] != 1:
        return observed, weights
    # A power of two keeps the bins fixed under the small steps of a numerical derivative.
    width = 2.0 ** math.floor(math.log2(width))
    nodes, weights = compress(observed[:, 0], weights, observed[:, 0] / width)
    return nodes[:, None], weights


def _join_halves(
    law: HansenLaw, distances: Sequence[Data], widths: Sequence[Data]
) -> tuple[Array, Array]:
    """Put a node on the mode, where the density has a kink, and the tails on the last nodes."""
    nodes, weights = [], []
    for scale, distance, width in zip((-law.left, law.right), distances, widths, strict=True):
        x = law.mode + scale * distance
        w = np.exp(law.logpdf(x)) * abs(scale) * width
        w[0] /= 2
        mass = abs(scale) / (2 * law.scale)
        w[-1] += max(mass - w.sum(), 0)
        nodes.append(x)
        weights.append(w * (mass / w.sum()))
    return np.concatenate(nodes), np.concatenate(weights)
