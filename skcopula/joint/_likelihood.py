"""The log-likelihood that every likelihood estimator climbs, each in its own way.

A row's term is sum_j log f_j(x_j) + log c(U), where U holds the margins' probabilities.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from skcopula._core.coordinates import Coordinates, Parameter, side_by_side
from skcopula._core.parameters import limits_of, read_init, starting_values
from skcopula._core.sample import Sample
from skcopula._core.search import Evaluation, check_size
from skcopula._core.search_space import SearchSpace
from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.copulas import IndependenceCopula, as_copula, require
from skcopula.joint._copula_term import CopulaTerm
from skcopula.joint._margin_term import Cells, MarginTerm


class Likelihood:
    """A function of values in the user's units: `n_margin` of the margins, and then the copula's.

    Without a `copula`, the columns count as independent. A part may refuse a search's trial
    values, which then have no likelihood.

    Parameters
    ----------
    margins : MarginTerm
    copula : CopulaTerm, optional
        Or anything with its `space` and `derivatives`.
    """

    def __init__(self, margins: MarginTerm, copula: Any = None) -> None:
        self.margins, self.copula = margins, copula
        self.n_margin, self.n_rows = len(margins.start), len(margins.sample.values)
        self.space: SearchSpace | None = None if copula is None else copula.space
        self._of_copula = self.space.parameters if self.space else []
        check_size(self.n_margin + len(self._of_copula))

    @classmethod
    def on_ranks(cls, space: SearchSpace, data: Table) -> Self:
        """Return the likelihood of a copula alone, for values in (0, 1)."""
        return cls(MarginTerm(None, Sample.of(data)), CopulaTerm(space))

    @classmethod
    def joining(cls, margins: MarginTerm, copula: Any, values: Array, owner: str) -> Self:
        """Join a user's `copula` to `margins`. What it selects from data, it does at `values`."""
        require(copula, ["logpdf", "free_parameters", "with_parameters"], owner)
        sized = as_copula(copula)._for_columns(margins.sample.columns)
        space = SearchSpace(sized._for_data(cls(margins).cells(values).U))
        return cls(margins, CopulaTerm(space, incremental=True))

    @cached_property
    def names(self) -> list[str]:
        """The names of the values. A margin's that occurs twice gets its step's class in front."""
        taken = [parameter.name for parameter in self._of_copula]
        renamed = zip(self.margins.chain.parameter_names(taken), self.margins.free, strict=True)
        return [new.get(p.name, p.name) for new, own in renamed for p in own] + taken

    @cached_property
    def limits(self) -> Array:
        """A row of lower and a row of upper bounds."""
        return limits_of([p for own in (*self.margins.free, self._of_copula) for p in own])

    def starting_values(self, of_margins: Array, init: Any) -> Array:
        """Return these values and usual ones for the copula, but for those that `init` names."""
        usual = np.append(of_margins, [parameter.start for parameter in self._of_copula])
        return starting_values(self.names, usual, self.limits, init)

    def with_copula_start(self, values: Array, init: Any) -> Array:
        """Return `values` with a start for the copula that suits the margins in them."""
        assert self.space is not None
        space, U = self.space, self.cells(values).U
        given = {name: value for name, value in read_init(init).items() if name in space.names}
        start = space.box.decode(space.starting_point(space.model._guesses(U), given))
        return self.checked(np.append(values[: self.n_margin], start))

    def checked(self, values: Array) -> Array:
        """Return starting `values`, and let any error of a part speak: a search would hide it."""
        self.cells(values)
        with np.errstate(all="ignore"):
            if self._differentiate(values, np.arange(len(values))) is None:
                raise ValueError(
                    "The log-likelihood or its derivative is not finite at the starting values. "
                    "Give others with init."
                )
        return values

    def cells(self, values: Array) -> Cells:
        """Return the sample under the margins, or raise if they give it no likelihood."""
        with np.errstate(all="ignore"):
            cells = self.margins.at(values[: self.n_margin])
        if cells is None:
            raise ValueError(
                "The margins have no likelihood at the starting values. Give others with init."
            )
        return cells

    def loglik(self, values: Array) -> float:
        """Return the log-likelihood, or minus infinity."""
        try:
            with np.errstate(all="ignore"):
                total = (cells := self.cells(values)).loglik
                if self.copula is not None:
                    total += self.copula.logpdf(cells.U, values[self.n_margin :]).sum()
        except (ValueError, ArithmeticError):
            return -np.inf
        return float(total) if np.isfinite(total) else -np.inf

    def evaluate(self, values: Array, positions: IntArray) -> Evaluation | None:
        """Differentiate in the values at the sorted `positions`; None unless all is finite."""
        try:
            with np.errstate(all="ignore"):
                return self._differentiate(values, positions)
        except (ValueError, ArithmeticError):
            return None

    def coordinates(
        self, positions: IntArray, replaced: Mapping[int, Parameter] | None = None
    ) -> Coordinates:
        """Return the parts' own box for the values at `positions`, some perhaps `replaced`."""
        every, replaced = self.parameters, replaced or {}
        chosen = {k: replaced.get(k, every[k]) for k in positions.tolist()}
        boxes = [self.margins.coordinates(chosen)]
        if self.space and (own := [p for k, p in chosen.items() if k >= self.n_margin]):
            is_whole = own == self._of_copula
            boxes.append(self.space.box if is_whole else self.space.model._search_coordinates(own))
        return side_by_side(boxes)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """How a search moves each value."""
        return self.margins.parameters + self._of_copula

    @cached_property
    def box(self) -> Coordinates:
        """The coordinates of all the values."""
        return self.coordinates(np.arange(len(self.parameters)))

    def on_bound(self, values: Array) -> BoolArray:
        """Flag the values that are on a bound, which may be one that they set on each other."""
        return self.box.on_face(self.box.encode(values))

    def parts_at(self, values: Array) -> tuple[Any, Any]:
        """Return the fitted margins and the copula at these values."""
        copula = IndependenceCopula(dim=len(self.margins.sample.columns))
        if self.space:
            copula = self.space.model_with(values[self.n_margin :])
        return self.margins.fitted_at(values[: self.n_margin]), copula

    def on_rows(self, rows: Any) -> Self:
        """Return the likelihood of some rows."""
        copula = self.space and CopulaTerm(self.space, incremental=True)
        return type(self)(self.margins.on_rows(rows), copula)

    def _differentiate(self, values: Array, positions: IntArray) -> Evaluation | None:
        cells = self.margins.at(values[: self.n_margin])
        if cells is None:
            return None
        cut = int(np.searchsorted(positions, self.n_margin))
        own, others = positions[:cut], positions[cut:] - self.n_margin
        loglik, by_copula, slopes = cells.loglik, np.empty((self.n_rows, 0)), None
        if self.copula is not None:
            of_copula = values[self.n_margin :]
            logpdf, by_copula, slopes = self.copula.derivatives(cells.U, of_copula, others, cut > 0)
            loglik += float(np.sum(logpdf))
        gradient = by_copula.sum(axis=0)
        if cut:
            gradient = np.append(cells.derivatives(own, slopes, by_row=False), gradient)

        def scores() -> Array:
            if not cut:
                return by_copula
            with np.errstate(all="ignore"):
                return np.hstack([cells.derivatives(own, slopes, by_row=True), by_copula])

        is_finite = np.isfinite(loglik + gradient.sum())
        return Evaluation(loglik, gradient, scores, self.n_rows) if is_finite else None
