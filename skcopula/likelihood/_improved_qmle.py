"""The improved quasi-likelihood estimator of Prokhorov and Schmidt (2009)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import special

from skcopula._core.search import Maximum
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Data
from skcopula._utils.fitting import atomic
from skcopula.inference import TestResult
from skcopula.joint import warn_if_short
from skcopula.likelihood._one_stage import OneStageModel
from skcopula.likelihood._stacked_scores import StackedScores


class ImprovedQMLE(OneStageModel):
    """Minimise g' V^-1 g, where g stacks each column's summed scores and V is their outer product.

    QMLE adds up the columns' scores; this weights them optimally. It needs only the margins to be
    right. It gains where columns share a parameter and are not exchangeable, and it equals QMLE
    where they share none. Scores, predictions and draws take the columns to be independent.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    weighting : {"two_step", "iterated"}, default="two_step"
        Whether V is taken at the QMLE, or updated until the estimate stops moving.
    init : dict, optional
        Starting values for the QMLE, by the names of `params_`.
    max_iter : int, default=200
        The most steps of the QMLE, and the most of all the GMM searches together.
    tol : float, default=1e-3
        A search stops within about this many standard errors of its optimum.

    Attributes
    ----------
    j_test_ : TestResult or None
        Hansen's test that every column's scores have mean zero. None without spare moments.
    n_moments_ : int
        The number of moments used.
    dropped_moments_ : list of (str, str)
        The parameter and the column of each score that was left out, as a linear combination of
        earlier ones or because the parameter's QMLE is on a bound.
    weighting_ : str
        The `weighting` with which the fit was made.
    margins_, copula_, params_, std_errors_, covariance_, converged_, n_iter_, warnings_
        As for `QMLE`.
    loglik_, aic_, bic_ : float
        The log-likelihood under independence at this estimate, and its information criteria.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.margins import ParametricMargins
    >>> X = np.random.default_rng(0).normal(size=(500, 3))
    >>> ImprovedQMLE(ParametricMargins(shared=["loc"])).fit(X).j_test_.df
    2
    """

    def __init__(
        self,
        margins: Any = None,
        *,
        weighting: str = "two_step",
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.margins = margins
        self.weighting = weighting
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins' parameters. `exog` holds their covariates."""
        check_choice("weighting", self.weighting, ["two_step", "iterated"])
        notes: list[str] = []
        block, found = self._maximize(X, y, exog, notes)
        stack = StackedScores(block, found.point)
        self.n_moments_, self.dropped_moments_ = stack.n_moments, stack.dropped
        self.weighting_ = self.weighting
        self.j_test_: TestResult | None = None
        if stack.n_moments == stack.n_free:
            # The QMLE sets every moment to zero, whatever the weights.
            self._store_maximum(block, found, True, notes)
            return self

        warn_if_short(self.n_samples_, stack.n_moments, "moments", notes)
        if found.converged:
            found, statistic = self._reweight(stack, found)
        else:
            statistic = np.nan
        df = stack.n_moments - stack.n_free
        null = "the scores of every column have mean zero at the same parameters"
        pvalue = float(special.chdtrc(df, statistic))
        self.j_test_ = TestResult("J-test", statistic, pvalue, df, null, "chi-squared")
        self._store_maximum(
            block, found._replace(curvature=stack.information(found.point)), False, notes
        )
        return self

    def _reweight(self, stack: StackedScores, first: Maximum) -> tuple[Maximum, float]:
        """Return the GMM estimate and its criterion."""
        point, n_iter = first.point, 0
        while True:
            found = stack.minimize(point, self.max_iter - n_iter, self.tol)
            point, n_iter = found.point, n_iter + found.n_iter - found.converged
            # A search that needs only its last, short step began at the estimate that its own
            # weights give.
            if self.weighting == "two_step" or not (found.converged and found.n_iter > 1):
                return found._replace(n_iter=first.n_iter + n_iter), -2 * found.loglik

    def _summary_facts(self) -> dict[str, Any]:
        facts = {"Weighting": self.weighting_.replace("_", "-"), "Moments": self.n_moments_}
        if self.dropped_moments_:
            dropped = (f"{name} in {column}" for name, column in self.dropped_moments_)
            facts["Dropped moments"] = ", ".join(dropped)
        return super()._summary_facts() | facts

    def _summary_tests(self) -> list[TestResult]:
        return [] if self.j_test_ is None else [self.j_test_]
