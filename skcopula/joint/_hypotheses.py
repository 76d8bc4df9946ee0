"""The bounds and null values of fitted margins and copulas, under an estimator's names.

They are read from the fitted parts, so that a pickle of any release has them.
"""

from typing import Any

from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import free_parameters_of
from skcopula.copulas import as_copula
from skcopula.joint._chain import MarginChain, hook


def copula_hypotheses(estimator: Any, family: Any, columns: list[str]) -> dict[str, Hypothesis]:
    """Describe the parameters of `estimator.copula_`, which was fitted as a member of `family`."""
    copula = as_copula(estimator.copula_)
    parameters = copula._parameters()
    if not parameters and isinstance(family, type(estimator.copula_)):
        # A user's family states its bounds only while its parameters are free.
        parameters = free_parameters_of(as_copula(family)._for_columns(columns))
    free = [
        p._replace(value=estimator.params_[p.name])
        for p in parameters
        if p.name in estimator.params_
    ]
    return copula._hypotheses(free, estimator.std_errors_)


def margin_hypotheses(estimator: Any, chain: MarginChain) -> dict[str, Hypothesis]:
    """Describe the parameters of each step, whose names may have its class in front."""
    every = [name for step in chain.steps for name in getattr(step, "params_", {})]
    found = {}
    for step, prefixed in zip(chain.steps, chain.parameter_names(every), strict=True):
        if prefixed and hasattr(step, "free_parameters"):
            for name, hypothesis in hook(step, "_hypotheses")().items():
                found[prefixed[name] if prefixed.get(name) in estimator.params_ else name] = (
                    hypothesis
                )
    return found
