"""What the estimators share that fit parametric margins in one stage."""

from collections.abc import Mapping, Sequence
from typing import Any

from skcopula._core.parameters import check_names
from skcopula._core.screening import check_no_twins, check_not_constant
from skcopula._core.tables import Table
from skcopula._utils.arguments import check_count, check_number
from skcopula._utils.arrays import Array, Data
from skcopula.inference._maximize import Maximum
from skcopula.joint._joint_margins import JointMargins
from skcopula.joint._joint_model import JointModel
from skcopula.likelihood._newton_search import Box


class OneStageModel(JointModel):
    """Reads the data, fits the margins under independence, and reports a search's result."""

    margins: Any
    init: Mapping[str, float] | None
    max_iter: int
    tol: float

    def _read_panel(self, X: Data, exog: Data, notes: list[str]) -> Table:
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, 0)
        data = self._read_training(X, exog)
        check_not_constant(data)
        check_no_twins(data, notes)
        return data

    def _fit_margins(
        self, data: Table, exog: Data, notes: list[str], others: Sequence[str] = ()
    ) -> JointMargins:
        """Return the first stage. `others` names the parameters that are not the margins'."""
        margins = JointMargins.fit(self.margins, data, exog, self.init, notes, taken=others)
        check_names(self.init or {}, [*margins.names, *others], "init")
        return margins

    def _box(self, lower: Array, upper: Array) -> Box:
        return Box(lower, upper, self.max_iter, self.tol)

    def _store_search(self, found: Maximum, loglik: float, notes: list[str]) -> None:
        # A search that converges ends with one more step, shorter than tol.
        self.n_iter_ = found.n_iter + int(found.converged)
        self._store_likelihood(loglik, len(found.point), self.n_samples_)
        found.warn_if_stalled(self.max_iter, notes)

    def _summary_facts(self) -> dict[str, Any]:
        return super()._summary_facts() | self._likelihood_facts()
