"""The attributes and reports that all estimators with standard errors share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcopula._core.hypotheses import Hypothesis
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import first_few
from skcopula.inference._summary import Summary
from skcopula.inference._test_result import TestResult


class EstimatesMixin:
    """Gives `conf_int` and `summary` to an estimator whose `fit` calls `_store_estimates`."""

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Return each parameter's normal confidence interval, cut at the parameter's bounds.

        Parameters
        ----------
        level : float, default=0.95
            The confidence.

        Returns
        -------
        dict
            The lower and upper end, by the names of `params_`.
        """
        check_is_fitted(self)
        reach, known = normal_reach(level), self._hypotheses()
        return {
            name: known.get(name, Hypothesis()).interval(value, reach * self.std_errors_[name])
            for name, value in self.params_.items()
        }

    def summary(self, level: float = 0.95) -> Summary:
        """Return the estimates, their tests and intervals, and any warnings.

        A copula's parameter is tested against independence, and a coefficient against zero; the
        column "null" shows the value. The test is one-sided if that is on the boundary. Scales,
        degrees of freedom and other positive shapes have no null, and so no z or p-value.

        Parameters
        ----------
        level : float, default=0.95
            The confidence of the intervals.

        Returns
        -------
        Summary
        """
        check_is_fitted(self)
        reach, known = normal_reach(level), self._hypotheses()
        rows, one_sided = {}, []
        for name, value in self.params_.items():
            error, own = self.std_errors_[name], known.get(name, Hypothesis())
            interval = own.interval(value, reach * error)
            rows[name] = [value, error, *own.test(value, error), *interval, own.null]
            if own.side:
                one_sided.append(name)
        facts = {**self._summary_facts(), "Converged": "yes" if self.converged_ else "NO"}
        if one_sided:
            facts["One-sided tests"] = first_few(one_sided)
        ends = [f"{50 + sign * 50 * level:g}%" for sign in (-1, 1)]
        return Summary(
            title=self._summary_title(),
            facts=facts,
            columns=["estimate", "std error", "z", "p-value", *ends, "null"],
            rows=rows,
            tests=self._summary_tests(),
            notes=list(self.warnings_),
        )

    def _hypotheses(self) -> dict[str, Hypothesis]:
        """Return bounds and nulls by name. A parameter that is left out has neither."""
        return {}

    def _store_estimates(
        self,
        names: Sequence[str],
        values: Array,
        covariance: Array,
        converged: bool,
        notes: list[str],
    ) -> None:
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        self.params_: dict[str, float] = dict(zip(names, map(float, values), strict=True))
        self.std_errors_: dict[str, float] = dict(zip(names, map(float, errors), strict=True))
        self.covariance_ = covariance
        self.converged_ = bool(converged)
        self.warnings_ = notes

    def _store_likelihood(self, loglik: float, n_parameters: int, n_rows: int) -> None:
        self.loglik_ = float(loglik)
        self.aic_ = 2 * n_parameters - 2 * self.loglik_
        self.bic_ = float(np.log(n_rows)) * n_parameters - 2 * self.loglik_

    def _likelihood_facts(self) -> dict[str, Any]:
        return {"Log-likelihood": self.loglik_, "AIC": self.aic_, "BIC": self.bic_}

    def _summary_title(self) -> str:
        return type(self).__name__

    def _summary_facts(self) -> dict[str, Any]:
        return {}

    def _summary_tests(self) -> list[TestResult]:
        return []


def normal_reach(level: float) -> float:
    """Return how many standard errors an interval with this confidence reaches to each side."""
    return float(special.ndtri(0.5 + check_number("level", level, 0, 1) / 2))
