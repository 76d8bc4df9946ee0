"""Maximum likelihood for the margins, as if the columns were independent."""

from collections.abc import Mapping
from typing import Any, Self

from skcopula._utils.arrays import Data
from skcopula._utils.fitting import atomic
from skcopula.likelihood._one_stage import OneStageModel


class QMLE(OneStageModel):
    """Maximise sum_i sum_t log f_t(x_it), with errors that allow any dependence within a row.

    Rows are individuals and columns are periods. The estimate is consistent whenever the margins
    are right. Scores, predictions and draws take the columns to be independent.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    init : dict, optional
        Starting values, by the names of `params_`. The others come from the margins' own fit.
    max_iter : int, default=200
        The most steps that the search may take.
    tol : float, default=1e-3
        The search stops within about this many standard errors of the maximum.

    Attributes
    ----------
    margins_ : transformer or Pipeline
        A copy of `margins` at the estimate.
    copula_ : IndependenceCopula
    params_, std_errors_ : dict
        The estimates and their sandwich errors, by name. The error is NaN on a bound.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    loglik_, aic_, bic_ : float
        The log-likelihood under independence, summed over rows, and its information criteria.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.distributions import Exponential
    >>> from skcopula.margins import ParametricMargins
    >>> X = Exponential(2.0).sample(1000, random_state=0).reshape(-1, 2)
    >>> round(QMLE(ParametricMargins(Exponential(), shared=True)).fit(X).params_["scale"])
    2
    """

    def __init__(
        self,
        margins: Any = None,
        *,
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.margins = margins
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins' parameters. `exog` holds their covariates."""
        notes: list[str] = []
        self._store_maximum(*self._maximize(X, y, exog, notes), True, notes)
        return self

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Covariance": "sandwich, scores summed by row"}
