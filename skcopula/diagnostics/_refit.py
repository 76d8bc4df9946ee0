"""How the parametric bootstrap draws a sample like the data, and fits the estimator to it."""

import dataclasses
from typing import Any

import numpy as np
from sklearn.base import clone

from skcopula._core.labels import default_columns
from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import open_uniforms
from skcopula.joint import CopulaEstimator, FittedCopula, JointModel, checked_draws, framed
from skcopula.likelihood import PseudoMLE
from skcopula.smm import SMM

# Unless they give the weights, SMM's resamples only set the order of its search's tolerance.
_FEW_RESAMPLES = 32


class Refitter:
    """Fits clones of a model's last step. Observed factors enter as their fitted innovations.

    `data` holds the rows that the fit used, and `factors` their innovations or None.
    """

    def __init__(self, fitted: FittedCopula, data: Table) -> None:
        last = getattr(fitted.stages.last, "estimator_", fitted.stages.last)
        self.data = data
        self.factors: Array | None = None
        self._fixed = fitted.copula_for(data)
        self._template = None
        if not hasattr(last, "fit"):
            return
        named = hasattr(last, "feature_names_in_") or not fitted.stages.transformers
        self._columns = data.columns if named else None
        if isinstance(last, JointModel) and (family := last._copula_family()) is not None:
            # The statistic sees only ranks, so the copula that it measures is fitted to them too.
            self._template = PseudoMLE(family)
            return
        if not isinstance(last, CopulaEstimator):
            raise ValueError(
                f"The test refits a parametric copula, which {type(last).__name__} does not "
                "estimate. Use PseudoMLE or SMM, or a joint model such as FullMLE."
            )
        if last.params_:
            self._template = clone(last)
        if getattr(last, "factor_filters_", None):
            self._use_innovations(last)

    def _use_innovations(self, last: Any) -> None:
        self._factor_names = list(last.copula_.observed)
        self.factors = np.column_stack(list(last.copula_.observed.values()))
        if len(self.data.values) != last.n_samples_ + last.factor_lag:
            raise ValueError(
                f"The fit paired its factors with {last.n_samples_ + last.factor_lag} rows, but U "
                f"has {len(self.data.values)}. Pass the rows that were fitted."
            )
        self.data = dataclasses.replace(self.data, values=self.data.values[last.factor_lag :])
        if self._template is not None:
            self._template.set_params(factor_filter=None, factor_lag=0)

    def draw(self, copula: Any, seed: np.random.SeedSequence) -> tuple[Array, Array | None]:
        """Return as many draws as the data have rows, and the observed factors behind them."""
        n_rows, n_columns = self.data.values.shape
        if self.factors is None:
            return checked_draws(copula, n_rows, seed, n_columns), None
        V = open_uniforms(seed, (n_rows, copula.n_uniforms))
        periods = (V[:, -1] * n_rows).astype(np.intp)  # The last uniform picks a period.
        return copula.from_uniforms(V), self.factors[periods]

    def fit(self, U: Array, factors: Array | None, seed: np.random.SeedSequence) -> Any:
        """Return the copula fitted to a bootstrap sample, with draws of its own and no extras."""
        changes: dict[str, Any] = {"random_state": seed, "n_jobs": 1, "verbose": 0}
        if isinstance(self._template, SMM):
            weighting = self._template.weighting
            if not (isinstance(weighting, str) and weighting == "efficient"):
                changes["n_bootstrap"] = _FEW_RESAMPLES
        return self._fit(U, factors, changes)

    def fit_data(self, U: Array, seed: np.random.SeedSequence) -> Any:
        """Return the copula fitted to the data's ranks, with the estimator's seed if it has one."""
        unseeded = getattr(self._template, "random_state", None) is None
        return self._fit(U, self.factors, {"random_state": seed} if unseeded else {})

    def _fit(self, U: Array, factors: Array | None, changes: dict[str, Any]) -> Any:
        if self._template is None:
            return self._fixed
        estimator = clone(self._template)
        known = estimator.get_params(deep=False)
        estimator.set_params(**{name: changes[name] for name in changes if name in known})
        metadata = {} if factors is None else {"factors": _labelled(factors, self._factor_names)}
        return estimator.fit(_labelled(U, self._columns), **metadata).copula_


def _labelled(values: Array, names: list[str] | None) -> Data:
    """Restore the labels, by which a copula may name its groups and factors."""
    return framed(values, None if names == default_columns(values.shape[1]) else names, None)
