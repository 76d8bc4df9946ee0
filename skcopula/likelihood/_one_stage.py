"""What the estimators share that fit parametric margins in one stage."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skcopula._core.influence import estimate_covariance
from skcopula._core.screening import check_no_twins, check_not_constant
from skcopula._core.search import Maximum
from skcopula._utils.arguments import check_count, check_number
from skcopula._utils.arrays import Array, Data
from skcopula.joint import Block, JointModel, Likelihood, first_stage, is_smooth, warn_of_bounds

# The widths of the differences for a Hessian. A copula's derivatives may themselves be
# differences, or come from quadrature, and so need the wider.
_STEP, _COPULA_STEP = 1e-4, 5e-4


class OneStageModel(JointModel):
    """Maximises the likelihood in all parameters at once, and reports the result."""

    margins: Any
    init: Mapping[str, float] | None
    max_iter: int
    tol: float

    def _maximize(
        self, X: Data, y: Data, exog: Data, notes: list[str], copula: Any = None
    ) -> tuple[Block, Maximum]:
        """Fit the margins with a `copula`, or without one as if the columns were independent."""
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, 0)
        sample = self._read_training(X, y, exog, notes)
        check_not_constant(sample)
        check_no_twins(sample, notes)
        margins, values = first_stage(self.margins, sample, notes)
        if copula is None:
            likelihood, step = Likelihood(margins), _STEP
            values = likelihood.checked(likelihood.starting_values(values, self.init))
        else:
            likelihood, step = Likelihood.joining(margins, copula, values, "FullMLE"), _COPULA_STEP
            values = likelihood.starting_values(values, self.init)
            values = likelihood.with_copula_start(values, self.init)
        block = Block(likelihood, values)
        return block, block.maximize(self.max_iter, self.tol, step)

    def _store_maximum(self, block: Block, found: Maximum, robust: bool, notes: list[str]) -> None:
        """Store the estimates, with a sandwich covariance if `robust`, else the model's own."""
        likelihood, point = block.likelihood, found.point
        values, names, bounded = block.values(point), likelihood.names, block.box.on_face(point)
        found.warn_if_stalled(self.max_iter, notes)
        warn_of_bounds(likelihood, values, bounded, notes)
        covariance: Array = np.full((len(names), len(names)), np.nan)
        if is_smooth(likelihood, notes):
            scores, jacobian = block.scores(point) if robust else None, block.box.jacobian(point)
            covariance = estimate_covariance(
                scores, found.curvature, jacobian, names, notes, ~bounded
            )
        self._store_parts(*likelihood.parts_at(values), likelihood.margins.sample)
        self.n_iter_ = max(found.n_iter, 1)
        self._store_likelihood(likelihood.loglik(values), len(values), self.n_samples_)
        self._store_estimates(names, values, covariance, found.converged, notes)

    def _summary_facts(self) -> dict[str, Any]:
        return super()._summary_facts() | self._likelihood_facts()
