"""Maximum likelihood on pseudo-observations."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from skcopula._core.influence import invert_information
from skcopula._utils.arguments import check_choice, check_count, check_number
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula.copulas import GaussianCopula, require
from skcopula.exceptions import AccuracyWarning, DataWarning
from skcopula.joint import (
    Block,
    CopulaEstimator,
    Likelihood,
    copula_search_space,
    pseudo_covariance,
)

_COVARIANCES = {
    "rank": "rank-corrected, outer products",
    "rank_hessian": "rank-corrected, second derivatives",
    "known_margins": "margins taken as known",
}
# The inverse of an outer product of p scores from T rows is too large by about T / (T - p).
_ROWS_PER_PARAMETER = 10


class PseudoMLE(CopulaEstimator):
    """Maximise sum_t log c(U_t; theta), with standard errors that allow for estimated margins.

    Parameters
    ----------
    copula : Copula, optional
        By default ``GaussianCopula()``. Its parameters left None are estimated. Any object with
        ``free_parameters()``, ``with_parameters(dict)`` and ``logpdf(U)`` will do.
    covariance : {"rank", "rank_hessian", "known_margins"}, default="rank"
        The first two allow for `X` being ranks. "rank" uses outer products of first derivatives,
        as R's copula package does, and relies on the family being right. "rank_hessian" uses
        second derivatives, and does not. "known_margins" is the inverse of minus the Hessian,
        which is too small unless the margins really are known.
    init : dict, optional
        Starting values by name. The others come from the data.
    max_iter : int, default=200
        The most steps that the search may take.
    tol : float, default=1e-3
        The search stops within about this many standard errors of the maximum.

    Attributes
    ----------
    copula_ : Copula
        A copy of `copula` with every parameter given.
    params_, std_errors_ : dict
        The estimates and their standard errors, by name.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    loglik_, aic_, bic_ : float
        The log-likelihood summed over rows, and the information criteria (lower is better).
    covariance_type_ : str
        The `covariance` with which the fit was made.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str
        What the fit warned of.

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> U = ClaytonCopula(2.0).sample(1000, random_state=0)
    >>> round(PseudoMLE(ClaytonCopula()).fit(U).params_["theta"])
    2
    """

    def __init__(
        self,
        copula: Any = None,
        *,
        covariance: str = "rank",
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.copula = copula
        self.covariance = covariance
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Fit the copula to `X`, whose values lie in [0, 1] and are used as given."""
        check_choice("covariance", self.covariance, _COVARIANCES)
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, 0)
        require(self._copula, ["logpdf"], "PseudoMLE")
        notes: list[str] = []
        data = self._read_training(X, notes)
        if self.n_features_in_ > self.n_samples_:
            message = (
                f"X has more columns ({self.n_features_in_}) than rows ({self.n_samples_}). The "
                "bias from ranking so few rows can then far exceed the standard errors."
            )
            warn(message, DataWarning, notes)
        space = copula_search_space(self._copula, data, self.init)
        likelihood = Likelihood.on_ranks(space, data)
        block = Block(likelihood, likelihood.checked(space.box.decode(space.start)))
        found = block.climb(self.max_iter, self.tol)
        found.warn_if_stalled(self.max_iter, notes)
        space.warn_of_bounds(found.point, notes)

        values, covariance = block.values(found.point), self._covariance(block, found.point, notes)
        self.copula_, self.n_iter_ = space.model_with(values), found.n_iter
        self._store_likelihood(found.loglik, len(values), self.n_samples_)
        self.covariance_type_ = self.covariance
        self._store_estimates(space.names, values, covariance, found.converged, notes)
        return self

    def _block(self, X: Data) -> Block:
        """Return the likelihood of the training data `X` again, starting at the estimate."""
        data, values = self._read_new(X), np.array(list(self.params_.values()))
        space = copula_search_space(self._copula, data, None)
        return Block(Likelihood.on_ranks(space, data), values)

    @property
    def _copula(self) -> Any:
        return GaussianCopula() if self.copula is None else self.copula

    def _covariance(self, block: Block, point: Array, notes: list[str]) -> Array:
        n_rows, n_params = self.n_samples_, len(point)
        if not n_params:
            return np.empty((0, 0))
        if self.covariance == "rank" and n_rows < _ROWS_PER_PARAMETER * n_params:
            hopeless = n_rows <= n_params
            message = (
                f"With {n_params} parameters and {n_rows} rows, covariance='rank' gives standard "
                f"errors that are {'NaN' if hopeless else 'too large'}. Use 'rank_hessian'."
            )
            warn(message, AccuracyWarning, notes)
            if hopeless:
                return np.full((n_params, n_params), np.nan)
        invert = partial(invert_information, names=block.likelihood.names, notes=notes)
        return pseudo_covariance(block, point, self.covariance, invert)

    def _summary_facts(self) -> dict[str, Any]:
        return {
            **super()._summary_facts(),
            **self._likelihood_facts(),
            "Covariance": _COVARIANCES[self.covariance_type_],
        }
