"""The margins as every joint likelihood sees them."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from skcopula._core.parameters import read_init
from skcopula._core.tables import Table
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import ConvergenceWarning
from skcopula.inference._maximize import Evaluation, maximize_likelihood
from skcopula.inference._search_space import on_face
from skcopula.joint._analytic_margins import AnalyticMargins
from skcopula.joint._chain import MarginChain
from skcopula.joint._first_stage import fit_steps, with_steps
from skcopula.joint._margin_cells import MarginCells
from skcopula.joint._margin_checks import has_kink, warn_of_bounds
from skcopula.joint._numerical_margins import NumericalMargins, steps_at
from skcopula.margins import ParametricMargins

_MAX_ITER, _TOL = 500, 1e-3


class JointMargins:
    """Fitted margins and their training data, as functions of a point in a box.

    The coordinates do not depend on the data's units, and a step of 1 in any of them changes a
    typical cell's log density by at most about 1.

    Attributes
    ----------
    names : list of str
    start, lower, upper : ndarray
        The estimate under independence, but for what `init` says, and the box.
    """

    def __init__(self, fitted: Any, data: Table, exog: Data, taken: Sequence[str] = ()) -> None:
        self._fitted, self._data, self._exog = fitted, data, exog
        chain = MarginChain.of(fitted)
        self._steps = chain.steps
        self._own_names = [list(step.free_parameters()[0]) for step in chain.steps]
        renamed = zip(chain.parameter_names(taken), self._own_names, strict=True)
        self.names: list[str] = [new.get(name, name) for new, own in renamed for name in own]
        self._model: AnalyticMargins | NumericalMargins
        if [type(step) for step in chain.steps] == [ParametricMargins]:
            self._model = AnalyticMargins(chain.steps[0], data, exog)
        else:
            self._model = NumericalMargins(chain, data, exog)
        self._box = self._model.coordinates
        self.lower, self.upper = self._box.lower, self._box.upper
        self.start = np.clip(np.zeros(len(self.names)), self.lower, self.upper)

    @classmethod
    def fit(
        cls,
        margins: Any,
        data: Table,
        exog: Data = None,
        init: Mapping[str, float] | None = None,
        notes: list[str] | None = None,
        *,
        taken: Sequence[str] = (),
    ) -> Self:
        """Fit a copy of `margins` under independence, and start there or where `init` says.

        Entries of `init` that are not among `names` are left to the caller. A parameter whose name
        is `taken`, by a copula for instance, gets the class of its step in front.
        """
        init = read_init(init)
        fitted = fit_steps(ParametricMargins() if margins is None else margins, data, exog)
        joint = cls(fitted, data, exog, taken)
        if notes is not None:
            said = (note for step in joint._steps for note in getattr(step, "warnings_", []))
            notes += [f"First stage: {note}" for note in dict.fromkeys(said)]
        if joint.names and isinstance(joint._model, NumericalMargins):
            joint._maximize_together(notes)
        for k, name in enumerate(joint.names):
            if name in init:
                low, high = joint._box.limits[:, k]
                values = joint.values(joint.start)
                values[k] = check_number(f"init[{name!r}]", init[name], low, high, "[]")
                joint.start[k] = joint._box.point(values)[k]
        return joint

    def at(self, point: Array) -> MarginCells:
        """Return the cells' densities, probabilities and derivatives. It never raises."""
        point, model = point.copy(), self._model
        with np.errstate(all="ignore"):
            return MarginCells(*model.cells(point), len(point), lambda: model.gradients(point))

    def independence(self, point: Array) -> Evaluation:
        """Return the log-likelihood and the scores if the columns were independent."""
        cells = self.at(point)
        return Evaluation(float(cells.log_density.sum()), cells.scores, np.eye(len(point)))

    def values(self, point: Array) -> Array:
        """Return the parameter values at a point."""
        return self._box.values(point)

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values (rows) in the coordinates (columns)."""
        return np.diag(self._box.slopes(self.values(point)))

    def fitted_at(self, point: Array) -> Any:
        """Return the fitted transformer or Pipeline at a point."""
        steps = steps_at(self._steps, self._own_names, self.values(point))
        return with_steps(self._fitted, steps, self._data, self._exog)

    def on_bound(self, point: Array) -> BoolArray:
        """Flag the coordinates that lie on a face of the box."""
        return on_face(point, self.lower, self.upper)

    def warn_of_bounds(self, point: Array, notes: list[str] | None = None) -> None:
        """Warn of the estimates on a bound."""
        advice = "Hold such a parameter fixed, or choose simpler margins."
        warn_of_bounds(self.names, self.values(point), self.on_bound(point), advice, notes)

    def is_smooth(self) -> bool:
        """Tell whether curvature means anything: the first stage may have found a kink."""
        return not has_kink(self._steps[-1])

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether a cell's law depends on other rows."""
        return self._model.is_dynamic()

    def resampled(self, rows: IntArray) -> Self:
        """Return the same margins, with the same coordinates and start, on these rows."""
        if self.is_dynamic:
            raise ValueError(
                "A bootstrap of rows needs independent rows, but these margins depend on earlier "
                "ones. Choose another covariance, or filter the data first and fit the residuals."
            )
        chosen = copy.copy(self)
        chosen._model = self._model.on_rows(np.asarray(rows))
        return chosen

    def _maximize_together(self, notes: list[str] | None) -> None:
        """Move the start from the steps' own estimates to the maximum over all of them."""
        box = (self.start, self.lower, self.upper)
        found = maximize_likelihood(self.independence, *box, max_iter=_MAX_ITER, tol=_TOL)
        self.start = found.point
        if not found.converged:
            message = (
                f"The first stage stopped about {found.distance:.2g} standard errors from a "
                "maximum under independence. Give other starts in init, or simplify the margins."
            )
            warn(message, ConvergenceWarning, notes)
