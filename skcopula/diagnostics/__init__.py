"""Tests of a fitted copula and of the assumptions behind it."""

from skcopula._utils.pickles import publish
from skcopula.diagnostics._change import ChangeTestResult, copula_change_test
from skcopula.diagnostics._connectedness import connectedness
from skcopula.diagnostics._connectedness_result import ConnectednessResult
from skcopula.diagnostics._goodness_of_fit import goodness_of_fit_test

__all__ = [
    "ChangeTestResult",
    "ConnectednessResult",
    "connectedness",
    "copula_change_test",
    "goodness_of_fit_test",
]

publish(__name__)
