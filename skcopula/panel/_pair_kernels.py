"""The ranks, Gaussian fits and rank-corrected variances of very many pairs of short series.

A sample has a row per unit and a column per period. It holds twice each value's average rank, which
is an integer even with ties, and zero where the unit is not observed.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array, BoolArray, IntArray, kernel_ready
from skcopula._utils.jit import kernel

RANK, RANK_HESSIAN, KNOWN_MARGINS = range(3)
KINDS = {"rank": RANK, "rank_hessian": RANK_HESSIAN, "known_margins": KNOWN_MARGINS}


class NormalScores(NamedTuple):
    """The normal quantile of every rank that a sample of one of some lengths can hold.

    Doubled rank r among m values has the position `offsets[m] + r`.
    """

    offsets: IntArray
    quantiles: Array
    slopes: Array

    @classmethod
    def for_lengths(cls, lengths: IntArray) -> "NormalScores":
        """Tabulate the quantiles, and their derivatives in the level."""
        lengths = np.unique(lengths)
        offsets = np.zeros(lengths[-1] + 1, dtype=np.intp)
        offsets[lengths] = np.cumsum(2 * lengths) - 2 * lengths - 1
        levels = np.concatenate([np.arange(1, 2 * m + 1) / (2 * m + 2) for m in lengths])
        quantiles = special.ndtri(levels)
        return cls(offsets, quantiles, np.sqrt(2 * np.pi) * np.exp(quantiles**2 / 2))


def doubled_ranks(values: Array, present: BoolArray) -> IntArray:
    """Rank each unit's values in a stack of samples, of which only those `present` count."""
    rows = kernel_ready(np.where(present, values, np.inf).reshape(-1, values.shape[-1]))
    return _rank_sorted(rows, np.argsort(rows)).reshape(values.shape)


@kernel
def _rank_sorted(rows: Array, orders: IntArray) -> IntArray:
    ranks, width = np.zeros(rows.shape, np.uint32), rows.shape[1]
    for row in range(len(rows)):
        values, order, first = rows[row], orders[row], 0
        while first < width and values[order[first]] < np.inf:
            end = first + 1
            while end < width and values[order[end]] == values[order[first]]:
                end += 1
            for tied in range(first, end):
                ranks[row, order[tied]] = first + end + 1
            first = end
    return ranks


@kernel
def _rank_in_common(own: IntArray, other: IntArray, below: IntArray, out: IntArray) -> int:
    """Rank `own` again among the periods that `other` has too, and return their number."""
    below[:] = 0
    count = 0
    for t in range(len(own)):
        out[count] = own[t] >> 1
        count += (own[t] > 0) & (other[t] > 0)
    for k in range(count):
        below[out[k]] += 1
    for place in range(1, len(below)):
        below[place] += below[place - 1]
    for k in range(count):
        out[k] = below[out[k] - 1] + below[out[k]] + 1
    return count


@kernel
def pair_ranks(samples: IntArray, chosen: IntArray) -> IntArray:
    """Return each pair's ranks in its common periods, followed by zeros.

    A row of `chosen` names a sample and two units. The result has the shape (pairs, 2, periods).
    """
    ranks = np.zeros((len(chosen), 2, samples.shape[2]), np.uint32)
    below = np.empty(samples.shape[2] + 1, np.uint32)
    for p in range(len(chosen)):
        sample = samples[chosen[p, 0]]
        for side in range(2):
            own, other = sample[chosen[p, 1 + side]], sample[chosen[p, 2 - side]]
            count = _rank_in_common(own, other, below, ranks[p, side])
            ranks[p, side, count:] = 0
    return ranks


@kernel
def _spread(count: int, first: IntArray, second: IntArray, terms: Array, sums: Array) -> float:
    """Return the variance of the sum of a pair's scores, with their effects through the ranks.

    The rows of `terms` are the scores and their derivatives in the two levels. The first is spoilt.
    """
    for place in range(count + 1):
        sums[0, place] = sums[1, place] = 0.0
    for t in range(count):
        sums[0, first[t] >> 1] += terms[1, t]
        sums[1, second[t] >> 1] += terms[2, t]
    above_first = above_second = 0.0
    for place in range(count, 0, -1):
        tied_first, tied_second = sums[0, place], sums[1, place]
        sums[0, place] = above_first + tied_first / 2
        sums[1, place] = above_second + tied_second / 2
        above_first += tied_first
        above_second += tied_second
    total = squares = 0.0
    share = 1 / count
    for t in range(count):
        others = sums[0, first[t] >> 1] + sums[1, second[t] >> 1] - (terms[1, t] + terms[2, t]) / 2
        terms[0, t] += share * others
        total += terms[0, t]
    for t in range(count):
        squares += (terms[0, t] - share * total) ** 2
    return squares * count / (count - 1)


@kernel
def score_spreads(ranks: IntArray, counts: IntArray, terms: Array) -> Array:
    """Return `_spread` of each pair, from `pair_ranks` and terms of shape (pairs, 3, periods)."""
    spreads, sums = np.empty(len(ranks)), np.empty((2, ranks.shape[2] + 1))
    for p in range(len(ranks)):
        spreads[p] = _spread(counts[p], ranks[p, 0], ranks[p, 1], terms[p], sums)
    return spreads


@kernel
def _correlation(squares: float, product: float, limit: float) -> float:
    """Maximise the Gaussian likelihood, given the means of x**2 + y**2 and of x y.

    The score is a cubic with one root of the product's sign. It is convex beyond that root, so
    Newton's steps from there fall straight to it.
    """
    size = abs(product)
    corr = min(limit, size / (squares - 1)) if squares > 1 else limit
    for _ in range(60):
        value = ((corr - size) * corr + squares - 1) * corr - size
        step = value / ((3 * corr - 2 * size) * corr + squares - 1)
        if not step > 0:
            break
        corr -= step
        if step < 1e-7:
            break
    # Below six periods a product of zero leaves two maxima, and rounding must not choose.
    return corr if product > -1e-12 else -corr


@kernel
def gaussian_fits(
    samples: IntArray,
    pairs: IntArray,
    counts: IntArray,
    scores: NormalScores,
    kind: int,
    limit: float,
) -> Array:
    """Return the pseudo-MLE and its variance, each by sample and pair."""
    n_samples, n_units, width = samples.shape
    fits = np.empty((2, n_samples, len(pairs)))
    # Two more rows take the pairs that have to be ranked again.
    ranks, normals = np.empty((n_units + 2, width), np.uint32), np.empty((2, n_units + 2, width))
    below, lengths = np.empty(width + 1, np.uint32), (samples[0] > 0).sum(axis=1)
    terms, sums = np.empty((3, width)), np.empty((2, width + 1))
    for s in range(n_samples):
        sample = samples[s]
        for i in range(n_units):
            _load(i, sample[i], sample[i], ranks, normals, below, scores)
        for p in range(len(pairs)):
            i, j, count = pairs[p, 0], pairs[p, 1], counts[p]
            if count < lengths[i]:
                _load(
                    n_units, sample[pairs[p, 0]], sample[pairs[p, 1]], ranks, normals, below, scores
                )
                i = n_units
            if count < lengths[j]:
                _load(n_units + 1, sample[j], sample[pairs[p, 0]], ranks, normals, below, scores)
                j = n_units + 1
            squares = product = 0.0
            for t in range(count):
                squares += normals[0, i, t] ** 2 + normals[0, j, t] ** 2
                product += normals[0, i, t] * normals[0, j, t]
            corr = _correlation(squares / count, product / count, limit)

            # Derivatives are kept multiplied by (1 - corr**2)**2.
            less, more = 1 - corr**2, 1 + corr**2
            for t in range(count):
                x, y = normals[0, i, t], normals[0, j, t]
                terms[0, t] = corr * less + more * x * y - corr * (x * x + y * y)
            if kind == RANK:
                information = 0.0
                for t in range(count):
                    x, y = normals[0, i, t], normals[0, j, t]
                    information += terms[0, t] ** 2
                    factor = -terms[0, t] * corr / less
                    terms[1, t] = factor * (y - corr * x) * normals[1, i, t]
                    terms[2, t] = factor * (x - corr * y) * normals[1, j, t]
                information /= less**2
            else:
                for t in range(count):
                    x, y = normals[0, i, t], normals[0, j, t]
                    terms[1, t] = (more * y - 2 * corr * x) * normals[1, i, t]
                    terms[2, t] = (more * x - 2 * corr * y) * normals[1, j, t]
                # The score is not zero on a bound. There, as in a search, the scale is Fisher's z.
                score = count * corr * less + more * product - corr * squares
                information = squares - 2 * corr * (product + score / less)
                information -= count * (1 - 3 * corr**2)
            fits[0, s, p] = corr
            if kind == KNOWN_MARGINS:
                fits[1, s, p] = less**2 / abs(information)
            else:
                fits[1, s, p] = _spread(count, ranks[i], ranks[j], terms, sums) / information**2
    return fits


@kernel
def _load(
    row: int,
    own: IntArray,
    other: IntArray,
    ranks: IntArray,
    normals: Array,
    below: IntArray,
    scores: NormalScores,
) -> None:
    """Fill a `row` with a unit's ranks and normal scores in the periods that it shares."""
    count = _rank_in_common(own, other, below, ranks[row])
    offset = scores.offsets[count]
    for t in range(count):
        normals[0, row, t] = scores.quantiles[offset + ranks[row, t]]
        normals[1, row, t] = scores.slopes[offset + ranks[row, t]]
