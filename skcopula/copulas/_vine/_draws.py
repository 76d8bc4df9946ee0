"""Draws from a vine, and what is estimated from a fixed set of them."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._vine._evaluator import blocks
from skcopula.copulas._vine._links import Link
from skcopula.copulas._vine._structure import Edge, Step

_SOBOL_BITS = 16


def draw_scores(
    edges: Sequence[Edge], links: Sequence[Link], steps: Sequence[Step], normals: Array
) -> Array:
    """Invert the Rosenblatt transform, on normal scores with a row per variable.

    The variables of `steps` are drawn, last first. The rows of the others hold their given values.
    """
    return np.hstack([_draw_block(edges, links, steps, block.T) for block in blocks(normals.T)])


def _draw_block(
    edges: Sequence[Edge], links: Sequence[Link], steps: Sequence[Step], normals: Array
) -> Array:
    z = np.empty((edges[-1].outputs[1] + 1, normals.shape[1]))
    z[: len(normals)] = normals

    def condition(number: int, side: int) -> None:
        edge = edges[number]
        if edge.needed[side]:
            own, other = z[edge.inputs[side]], z[edge.inputs[1 - side]]
            z[edge.outputs[side]] = links[number].conditional(side, own, other)

    drawn = {number for step in steps for number, _ in step.chain}
    for number in range(len(edges)):
        if number not in drawn:
            condition(number, 0)
            condition(number, 1)
    for variable, chain in reversed(steps):
        level = z[variable].copy()
        for number, side in reversed(chain):
            edge = edges[number]
            z[edge.outputs[side]] = level
            level = links[number].inverse(side, level, z[edge.inputs[1 - side]])
            z[edge.inputs[side]] = level
            condition(number, 1 - side)
    return z[: len(normals)].copy()


def fixed_uniforms(dim: int) -> Array:
    """Return the same 65,536 scrambled Sobol points at every call."""
    return stats.qmc.Sobol(dim, seed=0).random_base2(_SOBOL_BITS)


def share_below(draws: Array, U: Array) -> Array:
    """Return the share of the `draws` (columns) that lie at or below each row of `U`."""
    return np.array([(draws <= row[:, None]).all(axis=0).mean() for row in U])


def simulated_measure(measure: Measure, u: Array, v: Array) -> float:
    """Estimate a measure from draws of a pair. No sample shows a limit in the tail: that is NaN."""
    if measure == "kendall":
        return float(stats.kendalltau(u, v).statistic)
    if measure == "spearman":
        return float(1 - 6 * np.mean((u - v) ** 2))
    if measure == "gini":
        return float(2 * np.mean(np.abs(u + v - 1) - np.abs(u - v)))
    if measure == "blomqvist":
        return float(2 * np.mean((u <= 0.5) == (v <= 0.5)) - 1)
    if isinstance(measure, str):
        return np.nan
    first, second = (u <= measure, v <= measure) if measure <= 0.5 else (u > measure, v > measure)
    beyond = int(first.sum() + second.sum())
    return 2 * int((first & second).sum()) / beyond if beyond else np.nan
