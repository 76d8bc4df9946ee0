"""Measures that are the mean product of one score per variable.

Spearman's rho, Blomqvist's beta and quantile dependence have this form, so their averages over
pairs follow from sums of scores across the variables.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula._utils.jit import kernel
from skcopula.dependence._blocks import Blocks
from skcopula.dependence._ranks import Ranked

# Resamples are summed side by side in single precision, which holds their ranks exactly.
Lanes = NDArray[np.float32]

_STANDARDISED, _SIGN, _TAIL = range(3)


class Score(NamedTuple):
    """A function of a centred rank r. The score of a tail is whether `side` * r <= `cut`."""

    kind: int
    divisor: float
    side: int = 1
    cut: int = 0


def score_of(measure: object, n: int) -> Score | None:
    """Return the score behind a measure of n observations, if it has one."""
    if isinstance(measure, float):
        # A level that equals a pseudo-observation must not fall below it by rounding.
        highest_below = math.floor((2 * measure - 1) * (n + 1) + 1e-9)
        if measure <= 0.5:
            return Score(_TAIL, n * measure, 1, highest_below)
        return Score(_TAIL, n * (1 - measure), -1, -highest_below - 1)
    if measure == "blomqvist":
        return Score(_SIGN, n, cut=-1)
    return Score(_STANDARDISED, 1) if measure == "spearman" else None


def average_score(score: Score, ranks: IntArray, blocks: Blocks) -> Array:
    """Return the measure's average over each block."""
    sums, squares = np.zeros((len(blocks.labels), ranks.shape[1])), np.zeros(len(blocks.labels))
    _sum_scores(ranks, blocks.groups, score.kind, score.side, score.cut, sums, squares)
    if len(blocks.within) == len(blocks):
        products = np.einsum("gt,gt->g", sums, sums)[blocks.first]
    else:
        products = (sums @ sums.T)[blocks.first, blocks.second]
    return blocks.average_products(products, squares) / score.divisor


def average_resampled_score(score: Score, sample: Ranked, counts: Lanes, blocks: Blocks) -> Array:
    """Return the measure's average by block (rows) in each resample (columns).

    Resample b holds observation i `counts[i % len(counts), b]` times.
    """
    n_groups, n, n_lanes = len(blocks.labels), sample.ranks.shape[1], counts.shape[1]
    sums = np.zeros((n_groups, n, n_lanes), np.float32)
    squares = np.zeros((n_groups, n_lanes))
    # Tied ranks have the variance (n**3 - the sum of the ties' cubed sizes) / 3.
    cubes = np.zeros(n_lanes)
    if score.kind == _STANDARDISED:
        cubes += (counts * counts * counts).sum(axis=0, dtype=float) * (n // len(counts))
    for order, ranks, group in zip(sample.order, sample.ranks, blocks.groups, strict=True):
        order = kernel_ready(order[:: score.side], np.int32)
        ranks = ranks[order]
        tied = _tie_correction(order, ranks, counts) if score.kind == _STANDARDISED else 0.0
        _add_resampled_scores(
            order, ranks, counts, cubes + tied, score.kind, score.cut, sums[group], squares[group]
        )
    products = np.zeros((len(blocks), n_lanes))
    _sum_products(sums, counts, blocks.first, blocks.second, products)
    return blocks.average_products(products, squares) / score.divisor


def _tie_correction(order: IntArray, ranks: IntArray, counts: Lanes) -> Array | float:
    """Return what the ties in the data add to the cubed sizes of those that resampling makes."""
    repeats = ranks[1:] == ranks[:-1]
    if not repeats.any():
        return 0.0
    tied = np.append(repeats, False) | np.append(False, repeats)
    members = counts[order[tied] % len(counts)].astype(float)
    pooled = np.add.reduceat(members, np.flatnonzero(np.append(True, ~repeats)[tied]))
    return (pooled**3).sum(axis=0) - (members**3).sum(axis=0)


@kernel
def _sum_scores(
    ranks: IntArray, groups: IntArray, kind: int, side: int, cut: int, sums: Array, squares: Array
) -> None:
    for j in range(len(ranks)):
        row, total, square = ranks[j], sums[groups[j]], 0.0
        if kind == _STANDARDISED:
            for i in range(len(row)):
                square += float(row[i]) * row[i]
            factor = 1 / math.sqrt(square) if square > 0 else 0.0
            for i in range(len(row)):
                total[i] += factor * row[i]
            square *= factor * factor
        elif kind == _SIGN:
            for i in range(len(row)):
                total[i] += (row[i] > 0) - (row[i] < 0)
                square += row[i] != 0
        else:
            for i in range(len(row)):
                inside = 1.0 if side * row[i] <= cut else 0.0
                total[i] += inside
                square += inside
        squares[groups[j]] += square


@kernel
def _add_resampled_scores(
    order: IntArray,
    ranks: IntArray,
    counts: Lanes,
    cubes: Array,
    kind: int,
    cut: int,
    sums: Lanes,
    squares: Array,
) -> None:
    """Walk one variable in sorted order, where a rank is a running total of the counts.

    `ranks` follows `order`. The innermost loops run across the resamples, so that they vectorise.
    """
    n, (n_periods, n_lanes) = len(order), counts.shape
    zero, one, limit = np.float32(0), np.float32(1), np.float32(cut)
    edge, pooled = np.zeros(n_lanes, np.float32), np.zeros(n_lanes, np.float32)
    factor, square = np.zeros(n_lanes, np.float32), np.zeros(n_lanes, np.float32)
    for b in range(n_lanes):
        edge[b] = -n  # Twice the observations passed, less n.
        if kind == _STANDARDISED and cubes[b] < float(n) ** 3:
            factor[b], square[b] = math.sqrt(3 / (float(n) ** 3 - cubes[b])), one
    first, unfinished = 0, True
    while first < n and unfinished:
        stop = first + 1
        while stop < n and ranks[stop] == ranks[first]:
            stop += 1
        tied = stop - first > 1
        for i in range(first, stop if tied else first):
            for b in range(n_lanes):
                pooled[b] = counts[order[i] % n_periods, b] + (pooled[b] if i > first else zero)
        for i in range(first, stop):
            own = counts[np.uint32(order[i]) % np.uint32(n_periods)]
            size, total = pooled if tied else own, sums[np.uint32(order[i])]
            advance = np.float32(2 * (i == stop - 1))
            if kind == _STANDARDISED:
                for b in range(n_lanes):
                    total[b] += (edge[b] + size[b]) * factor[b]
                    edge[b] += advance * size[b]
                continue
            for b in range(n_lanes):
                rank = edge[b] + size[b]
                score = one if rank <= limit else zero
                score -= one if kind == _SIGN and rank > zero else zero
                total[b] += score
                square[b] += own[b] * score * score
                edge[b] += advance * size[b]
        if kind == _TAIL and stop % 8 == 0:
            unfinished = False
            for b in range(n_lanes):
                unfinished |= edge[b] <= limit
        first = stop
    for b in range(n_lanes):
        squares[b] += square[b]


@kernel
def _sum_products(
    sums: Lanes, counts: Lanes, first: IntArray, second: IntArray, products: Array
) -> None:
    n_periods, n_lanes = counts.shape
    for block in range(len(first)):
        left, right, total = sums[first[block]], sums[second[block]], products[block]
        for row in range(len(left)):
            period = np.uint32(row) % np.uint32(n_periods)
            for b in range(n_lanes):
                total[b] += counts[period, b] * left[row, b] * right[row, b]
