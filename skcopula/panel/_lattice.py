"""Fits a copula with one parameter to many pairs at once.

A family's formulas take one parameter value at a time. So all pairs bisect the same lattice of
values, and those at one node share a call. A cubic through the four nodes around each pair's root
then gives the estimate and every derivative that its variance needs.
"""

import numpy as np

from skcopula._core.search_space import SearchSpace
from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula.joint import CopulaTerm
from skcopula.panel._pair_kernels import score_spreads

_BISECTIONS = 8
_N_NODES = 2**_BISECTIONS - 1
_ROOT_BISECTIONS = 30
# Nodes that a pair visits, about. Evaluating each distinct point once pays if they repeat enough.
_VISITS = 12


class Lattice:
    """The nodes of a one-parameter search space, which crowd at its ends as singularities do."""

    def __init__(self, space: SearchSpace, null: float, kind: str) -> None:
        self._space, self._kind = space, kind
        shares = (1 - np.cos(np.linspace(0, np.pi, _N_NODES))) / 2
        self._nodes = (1 - shares) * space.box.lower[0] + shares * space.box.upper[0]
        self._values = np.array([space.box.decode(node)[0] for node in self._nodes[:, None]])
        self._null = space.box.encode(np.array([null]))[0]
        stencils = np.lib.stride_tricks.sliding_window_view(self._nodes, 4)
        self._widths = stencils[:, 3] - stencils[:, 0]
        self._local = (stencils - stencils[:, :1]) / self._widths[:, None]
        # From the values at four nodes to the coefficients of their cubic on [0, 1].
        self._to_cubic = np.linalg.inv(self._local[..., None] ** np.arange(4))

    def fit(self, ranks: IntArray, counts: IntArray) -> tuple[Array, Array]:
        """Return the estimate and its variance for each of the `pair_ranks`."""
        derivatives = _Derivatives(self._space, self._nodes, ranks, counts)
        below = np.full(len(ranks), -1)
        for step in 2 ** np.arange(_BISECTIONS)[::-1]:
            score = derivatives.at(below + step, 1)[0].sum(axis=1)
            # Where a density fails, the way to a maximum is back towards independence.
            below += step * np.where(
                np.isnan(score), self._nodes[below + step] < self._null, score > 0
            )

        first = np.clip(below - 1, 0, _N_NODES - 4)
        around = np.array([derivatives.at(first + k, 3) for k in range(4)])
        to_cubic, totals = self._to_cubic[first], around[:, 0].sum(axis=2).T
        ends = (np.clip(below + k, 0, _N_NODES - 1) - first for k in (0, 1))
        low, high = (self._local[first, end] for end in ends)
        root = _root(np.einsum("pck,pk->cp", to_cubic, totals), low, high)
        powers = root[:, None] ** np.arange(4)
        weights = np.einsum("pc,pck->pk", powers, to_cubic)
        rates = np.einsum("pc,pck->pk", powers[:, :3] * [1, 2, 3], to_cubic[:, 1:])
        rates /= self._widths[first, None]

        values = self._values[first[:, None] + np.arange(4)]
        estimates = np.clip(
            np.sum(weights * values, axis=1), self._values.min(), self._values.max()
        )
        terms = np.empty((len(ranks), 3, ranks.shape[2]))
        terms[:, 0] = np.einsum("pk,kpt->pt", weights, around[:, 0])
        if self._kind == "rank":
            information = np.sum(terms[:, 0] ** 2, axis=1)
            terms[:, 1:] = -terms[:, :1] * np.einsum("pk,kdpt->pdt", weights, around[:, 1:])
        else:
            information = np.abs(np.sum(rates * totals, axis=1))
            terms[:, 1:] = np.einsum("pk,kdpt->pdt", rates, around[:, 1:])
        known = self._kind == "known_margins"
        spreads = (
            information if known else score_spreads(ranks, kernel_ready(counts, np.intp), terms)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return estimates, spreads * (np.sum(rates * values, axis=1) / information) ** 2


class _Derivatives:
    """The score and the two slopes of each pair in each of its periods, at a node per pair."""

    def __init__(self, space: SearchSpace, nodes: Array, ranks: IntArray, counts: IntArray) -> None:
        self._space, self._nodes = space, nodes
        self._filled = ranks[:, 0] > 0
        self._table: Array | None = None
        base = 2 * ranks.shape[2] + 1
        codes = (counts[:, None] * base + ranks[:, 0]) * base + ranks[:, 1]
        distinct, cells = np.unique(codes, return_inverse=True)
        self._cells = cells.reshape(codes.shape)
        count, first, second = distinct // base**2, distinct // base % base, distinct % base
        self._is_point = first > 0
        self._points = np.column_stack([first, second]) / (2.0 * count[:, None] + 2)
        if len(distinct) * _N_NODES < _VISITS * codes.size:
            self._table, self._known = np.zeros((3, _N_NODES, len(distinct))), set[int]()

    def at(self, nodes: IntArray, depth: int) -> Array:
        """Return the first `depth` kinds of derivative by pair and period, with zeros to fill."""
        if self._table is not None:
            for node in set(np.unique(nodes).tolist()) - self._known:
                found = self._evaluate(node, self._points[self._is_point], 3)
                self._table[:, node, self._is_point] = found
                self._known.add(node)
            places = nodes[:, None] * len(self._points) + self._cells
            return self._table.reshape(3, -1)[:depth].take(places, axis=1)
        values = np.zeros((depth, *self._cells.shape))
        for node in np.unique(nodes):
            pairs = np.flatnonzero(nodes == node)
            rows, periods = np.nonzero(self._filled[pairs])
            points = self._points[self._cells[pairs[rows], periods]]
            values[:, pairs[rows], periods] = self._evaluate(node, points, depth)
        return values

    def _evaluate(self, node: int, U: Array, depth: int) -> Array:
        box, point = self._space.box, self._nodes[node : node + 1]
        with np.errstate(all="ignore"):
            at = CopulaTerm(self._space).derivatives(U, box.decode(point), np.arange(1), depth > 1)
            scores = box.pull(at.scores, point).T
            found = scores if depth == 1 else np.vstack([scores, at.slopes.T])
        return np.where(np.isfinite(found), found, np.nan)


def _root(cubics: Array, low: Array, high: Array) -> Array:
    """Bisect for the point at which each cubic falls through zero."""
    for _ in range(_ROOT_BISECTIONS):
        middle = (low + high) / 2
        rising = cubics[0] + middle * (cubics[1] + middle * (cubics[2] + middle * cubics[3])) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2
