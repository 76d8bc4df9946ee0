"""Margins and a copula on their training data: parameters, starts and likelihoods."""

import dataclasses
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from skcopula._core.parameters import ParametricModel, check_names, read_init
from skcopula._core.tables import Table
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula._utils.fitting import warn
from skcopula.copulas import Copula, VineCopula
from skcopula.exceptions import BoundaryWarning, ConvergenceWarning, IdentificationWarning
from skcopula.inference._maximize import check_size
from skcopula.inference._search_space import SearchSpace
from skcopula.iterative._layout import Layout
from skcopula.iterative._likelihood import CopulaDensity, JointLikelihood
from skcopula.iterative._margins import LinearisedMargins, margin_model
from skcopula.iterative._scales import PlainScale, Scale, SummedScale
from skcopula.joint._chain import MarginChain
from skcopula.joint._copula_estimator import copula_search_space, require
from skcopula.joint._first_stage import fit_steps, with_steps
from skcopula.joint._margin_coordinates import limits_of
from skcopula.joint._numerical_margins import steps_at
from skcopula.margins import GARCHFilter
from skcopula.margins._vector._base import VectorFilter


class Model:
    """Its parameters are the margins', of which there are `n_margin`, and then the copula's.

    Attributes
    ----------
    independent, joint : JointLikelihood
        That of the margins alone, and the full one.
    start : ndarray
        The steps' own estimates. The copula gets its start from `with_copula_start`.
    limits : ndarray of shape (2, n_params)
    """

    def __init__(self, margins: Any, copula: Any, data: Table, exog: Data, notes: list[str]):
        require(copula, ["logpdf", "free_parameters", "with_parameters"], "IterativeMLE")
        self.data, self._exog = data, exog
        self._fitted = _fit_starts(margins, data, exog, notes)
        self.chain = chain = MarginChain.of(self._fitted)
        free = [step.free_parameters() for step in chain.steps]
        self._own_names = [list(names) for names, _, _ in free]
        start = np.array([value for _, starts, _ in free for value in starts], dtype=float)
        self.n_margin, n_rows = len(start), len(data.values)
        self._equations = Layout.of(chain.steps, data.columns).equation
        self._margins = margin_model(chain, data, exog, self._equations)

        if isinstance(copula, Copula):
            copula = copula._for_columns(data.columns)._for_data(self.probabilities(start))
        self.space = SearchSpace(copula)
        renamed = zip(chain.parameter_names(self.space.names), self._own_names, strict=True)
        self.names = [new.get(name, name) for new, own in renamed for name in own]
        self.names += self.space.names
        check_size(len(self.names))
        self._usual_start = np.append(start, self.space.values(self.space.start))
        self.start = self._usual_start.copy()
        self.limits = limits_of(
            [pair for *_, bounds in free for pair in bounds] + self.space.bounds
        )
        self.layout = Layout.of(chain.steps, data.columns, self.space)
        self.independent = JointLikelihood(self._margins, self.n_margin, n_rows)
        self.joint = JointLikelihood(
            self._margins, self.n_margin, n_rows, CopulaDensity(self.space)
        )
        self._copula_init: dict[str, float] = {}

    def start_at(self, init: Any) -> None:
        """Validate starting values by name, and put them in place of the usual ones."""
        init = read_init(init)
        check_names(init, self.names, "init")
        for k, name in enumerate(self.names):
            if name in init:
                low, high = self.limits[:, k]
                self.start[k] = check_number(f"init[{name!r}]", init[name], low, high, "[]")
        self._copula_init |= {name: init[name] for name in self.space.names if name in init}

    def probabilities(self, values: Array) -> Array:
        """Return the training data on the copula's scale."""
        with np.errstate(all="ignore"):
            cells = self._margins.at(values[: self.n_margin])
        if cells is None:
            raise ValueError(
                "The margins have no likelihood at the starting values. Give others with init."
            )
        return cells.U

    def with_copula_start(self, values: Array) -> Array:
        """Return `values` with a start for the copula, given the margins in them."""
        U = self.probabilities(values)
        near = copula_search_space(
            self.space.model, dataclasses.replace(self.data, values=U), self._copula_init
        )
        own = near.values(near.start)
        # A search takes any error of the density for a bad trial value, so let it speak once.
        logpdf = np.asarray(near.model_at(near.start).logpdf(U), dtype=float)
        if logpdf.shape != (len(U),) or not np.isfinite(logpdf).all():
            raise ValueError(
                "The copula's logpdf must give one finite value per row at the starting values. "
                "Give others with init."
            )
        return np.append(values[: self.n_margin], own)

    def groups(self) -> list[IntArray]:
        """Split the margins' parameters into groups that can be estimated apart."""
        margins, equations, size = self._margins, self._equations, len(self.data.columns)
        is_apart = isinstance(margins, LinearisedMargins) and len(margins.parts) == size
        labels = equations if is_apart and (equations < size).all() else 0 * equations
        return [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def independent_on(self, n_rows: int) -> JointLikelihood:
        """Return the margins' likelihood of the first rows."""
        data, exog = self.data, self._exog
        index = None if data.index is None else data.index[:n_rows]
        early = dataclasses.replace(data, values=data.values[:n_rows], index=index)
        if exog is not None:
            exog = (exog.iloc if hasattr(exog, "iloc") else exog)[:n_rows]
        margins = margin_model(self.chain, early, exog, self._equations)
        return JointLikelihood(margins, self.n_margin, n_rows)

    def joint_on(self, n_rows: int) -> JointLikelihood:
        """Return the full likelihood of the first rows."""
        margins = self.independent_on(n_rows).margins
        return JointLikelihood(margins, self.n_margin, n_rows, CopulaDensity(self.space))

    @cached_property
    def units(self) -> Array:
        """What penalties measure in: if the model names none, what moves a log density by 1."""
        units = self.layout.unit.copy()
        unknown = np.flatnonzero(np.isnan(units))
        at = self.independent.evaluate(self._usual_start, unknown)
        sizes = np.zeros(len(unknown)) if at is None else np.sqrt((at.scores() ** 2).mean(axis=0))
        units[unknown] = 1 / np.where(sizes > 0, sizes, 1.0)
        return units

    def scale(self, positions: IntArray, target: Array | None = None) -> Scale:
        """Return coordinates for a block. A parameter's `target` is NaN unless it is penalised."""
        origin = np.full(len(positions), np.nan) if target is None else target[positions]
        plain = np.isnan(origin)
        is_copula = positions[0] == self.n_margin and len(positions) == len(self.space.names)
        # A vine's bounds already form a box, and its own coordinates are slow to differentiate.
        if is_copula and plain.all() and not isinstance(self.space.model, VineCopula):
            return self.space
        limits = self.limits[:, positions]
        units = np.ones(len(plain)) if plain.all() else np.where(plain, 1, self.units[positions])
        # The likelihood is far nearer to a parabola in the reciprocal of degrees of freedom.
        is_df = [_stem(self.names[k]) == "df" for k in positions]
        inverted = plain & is_df & (limits[0] > 0) & (limits[1] < np.inf)
        with_alpha = np.isin(positions, self._gammas) & np.isin(positions - 1, positions)
        summed = np.flatnonzero(plain & with_alpha)
        limits[0, summed] = 0.0
        scale = PlainScale(limits, np.where(plain, 0.0, origin), units, inverted)
        return SummedScale(scale, summed) if summed.size else scale

    def on_bound(self, values: Array) -> BoolArray:
        """Flag the estimates on a bound, which for a GARCH's gamma is minus its alpha."""
        bounded = (values <= self.limits[0]) | (values >= self.limits[1])
        bounded[self.n_margin :] |= self.space.on_bound(self.space.point(values[self.n_margin :]))
        bounded[self._gammas] |= values[self._gammas] <= -values[self._gammas - 1]
        return bounded

    def boundary_hint(self, values: Array, bounded: BoolArray) -> str:
        """Return the copula's advice for the last of its estimates that is on a bound."""
        copula, own = self.space.model, self.n_margin + np.flatnonzero(bounded[self.n_margin :])
        if not (own.size and isinstance(copula, ParametricModel)):
            return ""
        return copula._boundary_hint(self.names[own[-1]], float(values[own[-1]]))

    def tidied(self, values: Array) -> Array:
        """Return the same model with no gamma below minus its alpha, which is how it acts."""
        values = values.copy()
        values[self._gammas] = np.maximum(values[self._gammas], 0.0 - values[self._gammas - 1])
        return values

    def off_kinks(self, values: Array) -> Array:
        """Return the same model, in which alpha + gamma stays at zero when such an alpha moves."""
        values, gammas = values.copy(), self._gammas
        values[gammas] *= np.where(values[gammas] <= -values[gammas - 1], 2.0, 1.0)
        return values

    def parts_at(self, values: Array) -> tuple[Any, Any]:
        """Return the fitted margins and the copula at these values."""
        steps = steps_at(self.chain.steps, self._own_names, values[: self.n_margin])
        named = dict(zip(self.space.names, values[self.n_margin :].tolist(), strict=True))
        margins = with_steps(self._fitted, steps, self.data, self._exog)
        return margins, self.space.model.with_parameters(named)

    @cached_property
    def _gammas(self) -> IntArray:
        steps = zip(self.chain.steps, self._own_names, strict=True)
        return np.flatnonzero(
            [
                isinstance(step, GARCHFilter) and _stem(name) == "gamma"
                for step, own in steps
                for name in own
            ]
        )


def dynamic_troubles(steps: list[Any], n_rows: int) -> dict[str, type[Warning]]:
    """Return the warnings that the roots of fitted filters call for."""
    filters = [step for step in steps if isinstance(step, VectorFilter)]
    return dict(trouble for step in filters for trouble in step._troubles(n_rows))


def _stem(name: str) -> str:
    return name.partition("[")[0].rpartition(".")[2]


def _fit_starts(margins: Any, data: Table, exog: Data, notes: list[str]) -> Any:
    """Fit each step by its own rule. These are only starts, so pass on only what the data cause."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = fit_steps(margins, data, exog)
    of_estimates = (BoundaryWarning, ConvergenceWarning, IdentificationWarning)
    of_dynamics = dynamic_troubles(MarginChain.of(fitted).steps, len(data.values))
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        if not (issubclass(category, of_estimates) or message in of_dynamics):
            warn(message, category, notes)
    return fitted
