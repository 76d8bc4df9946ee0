"""The margins' part of the likelihood. A change of values redoes only the columns that it reaches.

The steps fall into three runs. Those in front that have no parameters are applied once. The last
step maps each column apart, if it has formulas. The steps between are the filters.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any, Self

import numpy as np

from skcopula._core.coordinates import Coordinates, Parameter, in_natural_units, side_by_side
from skcopula._core.sample import Sample
from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.joint._chain import MarginChain, ask, hook
from skcopula.joint._differenced import differenced
from skcopula.margins import Piece


class MarginTerm:
    """Fitted `margins` on a `sample`, as a function of all their steps' free parameters.

    With None for the margins, the sample must lie in (0, 1) and be clipped already.

    Attributes
    ----------
    start : ndarray
        The steps' own estimates.
    filters, last : list of Piece
        Their positions are among all the parameters.
    """

    def __init__(self, margins: Any, sample: Sample) -> None:
        self.margins, self.sample, self.chain = margins, sample, MarginChain.of(margins)
        self.free: list[list[Parameter]] = [
            hook(step, "_searched_parameters")() for step in self.chain.steps
        ]
        self.start = np.array([p.start for own in self.free for p in own], dtype=float)
        self._spans = list(pairwise(np.cumsum([0, *map(len, self.free)]).tolist()))

        steps, n_fixed = self.chain.from_the_beginning().steps, _count_empty(self.free)
        fixed = MarginChain(steps[:n_fixed])
        stages = fixed.stages(sample)
        self.fixed_log_jacobian = fixed.log_jacobian(stages, sample).sum(axis=1)
        self.inputs = list(np.ascontiguousarray(stages[-1].T) if steps else sample.values.T)
        steps, sample = steps[n_fixed:], sample.with_values(stages[-1])

        self.last = [Piece([j], np.arange(0), _Unchanged) for j in range(len(self.inputs))]
        is_cellwise = steps and getattr(steps[-1], "_is_cellwise", False)
        if is_cellwise and (pieces := ask(steps[-1], "_analytic_pieces", sample.values, sample)):
            offset, steps = self._spans[-1][0], steps[:-1]
            self.last = [piece._replace(positions=offset + piece.positions) for piece in pieces]
        pieces = len(steps) == 1 and ask(steps[0], "_analytic_pieces", sample.values, sample)
        self.filters: list[Piece] = pieces or ([differenced(steps, sample)] if steps else [])
        self.in_filters, self.in_last = (self._members(each) for each in (self.filters, self.last))
        self._cells: Cells | None = None

    def at(self, values: Array) -> "Cells | None":
        """Return the cells at these values, or None if they have no likelihood."""
        before = self._cells
        if before is None:
            stale, moved = list(range(len(self.filters))), set(range(len(self.last)))
            inputs, filtered, mapped = self.inputs.copy(), [None] * len(stale), [None] * len(moved)
            totals = np.zeros(len(moved) + len(stale))
        elif (changed := np.flatnonzero(values != before.values)).size:
            stale, moved = _owners(self.in_filters, changed), set(_owners(self.in_last, changed))
            inputs, filtered, mapped, totals = (each.copy() for each in before.parts)
        else:
            return before
        for k in stale:
            columns, positions, run, _ = self.filters[k]
            filtered[k] = passed = run(values[positions], _gathered(self.inputs, columns))
            if passed is None:
                return None
            totals[len(mapped) + k] = passed.log_jacobian.sum()
            output = np.ascontiguousarray(passed.output.T).reshape(len(columns), -1)
            for j, column in zip(columns, output, strict=True):
                inputs[j] = column
            moved.update(columns)
        for j in moved:
            mapped[j] = passed = self.last[j].run(values[self.last[j].positions], inputs[j])
            totals[j] = passed.log_jacobian.sum()
        cells = Cells(self, values.copy(), inputs, filtered, mapped, totals)
        if not np.isfinite(cells.loglik):
            return None
        self._cells = cells
        return cells

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The parameters under their steps' own names, in units that make their scores alike."""
        if not len(self.start):
            return []
        return in_natural_units([p for own in self.free for p in own], self.score_sizes)

    @cached_property
    def score_sizes(self) -> Array:
        """The size of a typical row's score in each parameter, at the `start`."""
        with np.errstate(all="ignore"):
            cells, every = self.at(self.start), np.arange(len(self.start))
            if cells is None:
                return np.zeros(len(every))
            return np.sqrt(np.mean(cells.derivatives(every, None, by_row=True) ** 2, axis=0))

    def coordinates(self, chosen: dict[int, Parameter]) -> Coordinates:
        """Return each step's own box for those of its parameters that are `chosen`, by position."""
        return side_by_side(
            [
                hook(step, "_search_coordinates")(own)
                for step, (first, end) in zip(self.chain.steps, self._spans, strict=True)
                if (own := [parameter for k, parameter in chosen.items() if first <= k < end])
            ]
        )

    def groups(self) -> list[IntArray]:
        """Split the parameters into groups that can be estimated apart."""
        reach = self.reach()
        if (reach.sum(axis=1) > 1).any() or len(self.filters) == 1:
            return [np.arange(len(reach))]
        return [np.flatnonzero(own) for own in reach.T if own.any()]

    def reach(self) -> BoolArray:
        """Flag the columns that each parameter moves."""
        reach = self.in_last.copy()
        for piece in self.filters:
            reach[np.ix_(piece.positions, np.array(piece.columns))] = piece.reach
        return reach

    def on_rows(self, rows: Any) -> Self:
        """Return the same margins, in the same coordinates, on these rows."""
        chosen = type(self)(self.margins, self.sample.take(rows))
        chosen.parameters = self.parameters
        return chosen

    def fitted_at(self, values: Array) -> Any:
        """Return a copy of the transformer or Pipeline at these values."""
        return self.chain.with_values(values).remembering(self.sample).shaped_like(self.margins)

    def _members(self, pieces: Sequence[Piece]) -> BoolArray:
        members = np.zeros((len(self.start), len(pieces)), dtype=bool)
        for k, piece in enumerate(pieces):
            members[piece.positions, k] = True
        return members


class Cells:
    """The sample under the margins at some `values`. `loglik` is that under independence."""

    def __init__(self, term: MarginTerm, values: Array, *parts: Any) -> None:
        self._term, self.values, self.parts = term, values, parts
        _, self._filtered, self._mapped, totals = parts
        self.loglik = float(totals.sum() + term.fixed_log_jacobian.sum())

    @cached_property
    def U(self) -> Array:
        """The probabilities, clipped as a copula clips them."""
        if not self._term.chain.steps:
            return self._term.sample.values
        U = np.column_stack([passed.output for passed in self._mapped])
        return np.clip(U, CLIP, 1 - CLIP, out=U)

    def log_density(self) -> Array:
        """Return the sum of each row's marginal log densities."""
        passes = (*self._filtered, *self._mapped)
        by_pass = (np.atleast_2d(passed.log_jacobian.T).sum(axis=0) for passed in passes)
        return sum(by_pass, self._term.fixed_log_jacobian)

    def derivatives(self, positions: IntArray, slopes: Array | None, by_row: bool) -> Array:
        """Differentiate the log-likelihood plus sum(slopes * U), in all or for each row."""
        term, n_rows = self._term, len(self._term.fixed_log_jacobian)
        weights: Any = [None] * len(self._mapped)
        if slopes is not None:
            weights = np.where((self.U > CLIP) & (self.U < 1 - CLIP), slopes, 0.0).T
        total = np.zeros((len(self.values), n_rows) if by_row else len(self.values))
        method = "scores" if by_row else "gradient"
        for k in _owners(term.in_filters, positions):
            piece = term.filters[k]
            pulled = {j: self._mapped[j].pullback(weights[j]) for j in piece.columns}
            differentiate = getattr(self._filtered[k], method)
            total[piece.positions] += differentiate(_gathered(pulled, piece.columns)).T
        for j in _owners(term.in_last, positions):
            total[term.last[j].positions] += getattr(self._mapped[j], method)(weights[j]).T
        return total[positions].T

    def column_scores(self, j: int) -> Array:
        """Return the derivatives of one column's log density, rows by parameters."""
        term, mapped = self._term, self._mapped[j]
        scores = np.zeros((len(self.values), len(term.fixed_log_jacobian)))
        for piece, passed in zip(term.filters, self._filtered, strict=True):
            if piece.columns == [j]:
                scores[piece.positions] = passed.scores(mapped.pullback(None)).T
            elif j in piece.columns:
                alone = np.equal(piece.columns, j).astype(float)
                scores[piece.positions] = passed.scores(
                    np.outer(mapped.pullback(None), alone), alone
                ).T
        if term.last[j].positions.size:
            scores[term.last[j].positions] = mapped.scores(None).T
        return scores.T


class _Unchanged:
    """The last pass of a column whose filters already give probabilities."""

    log_jacobian = np.zeros(1)

    def __init__(self, values: Array, x: Array) -> None:
        self.output = x

    def pullback(self, weights: Array | None) -> Array:
        return np.zeros(len(self.output)) if weights is None else weights


def _count_empty(lists: Sequence[list[Any]]) -> int:
    return len(list(takewhile(lambda own: not own, lists)))


def _owners(members: BoolArray, positions: IntArray) -> list[int]:
    return np.flatnonzero(members[positions].any(axis=0)).tolist()


def _gathered(by_column: Any, columns: list[int]) -> Array:
    return (
        np.column_stack([by_column[j] for j in columns]) if columns[1:] else by_column[columns[0]]
    )
