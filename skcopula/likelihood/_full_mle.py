"""Maximum likelihood for margins and a copula together."""

from collections.abc import Mapping
from typing import Any, Self

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Data
from skcopula._utils.fitting import atomic
from skcopula.copulas import GaussianCopula
from skcopula.joint import warn_if_short, warn_of_clipping
from skcopula.likelihood._one_stage import OneStageModel

_COVARIANCES = {"sandwich": "sandwich", "hessian": "inverse Hessian"}


class FullMLE(OneStageModel):
    """Maximise sum_i [sum_t log f_t(x_it) + log c(F_1(x_i1), ..., F_T(x_iT))] over all parameters.

    It is efficient if the copula is right. A wrong copula can bias the margins' estimates.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    copula : Copula, default=GaussianCopula()
        Its parameters left None are estimated. Any object with ``free_parameters()``,
        ``with_parameters(dict)`` and ``logpdf(U)`` will do.
    covariance : {"sandwich", "hessian"}, default="sandwich"
        "sandwich" is robust: it measures the estimate's spread even if the model is wrong.
        "hessian" is model-based: the inverse of minus the Hessian.
    init : dict, optional
        Starting values, by the names of `params_`. The others come from a fit in two stages.
    max_iter : int, default=200
        The most steps that the search may take.
    tol : float, default=1e-3
        The search stops within about this many standard errors of the maximum.

    Attributes
    ----------
    margins_, copula_ : copies of `margins` and `copula` at the estimate
    params_, std_errors_ : dict
        The margins' parameters, then the copula's. A margin's name that occurs twice gets its
        class in front, as in "parametricmargins.df". The error is NaN on a bound.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    loglik_, aic_, bic_ : float
        The log-likelihood summed over rows, and the information criteria (lower is better).
    covariance_type_ : str
        The `covariance` with which the fit was made.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> from skcopula.distributions import Exponential
    >>> from skcopula.margins import ParametricMargins
    >>> X = Exponential(3.0).ppf(ClaytonCopula(2.0).sample(2000, random_state=0))
    >>> model = FullMLE(ParametricMargins(Exponential(), shared=True), ClaytonCopula()).fit(X)
    >>> {name: round(value) for name, value in model.params_.items()}
    {'scale': 3, 'theta': 2}
    """

    def __init__(
        self,
        margins: Any = None,
        copula: Any = None,
        *,
        covariance: str = "sandwich",
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.margins = margins
        self.copula = copula
        self.covariance = covariance
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @property
    def _copula(self) -> Any:
        return GaussianCopula() if self.copula is None else self.copula

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins and the copula. `exog` holds the margins' covariates."""
        check_choice("covariance", self.covariance, _COVARIANCES)
        notes: list[str] = []
        block, found = self._maximize(X, y, exog, notes, self._copula)
        warn_if_short(self.n_samples_, len(found.point), "parameters", notes)
        warn_of_clipping(block.likelihood, block.values(found.point), notes)
        self.covariance_type_ = self.covariance
        self._store_maximum(block, found, self.covariance == "sandwich", notes)
        return self

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Covariance": _COVARIANCES[self.covariance_type_]}
