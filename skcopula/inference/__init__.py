"""What estimators report: summaries and test results."""

from skcopula._utils.pickles import publish
from skcopula.inference._estimates import EstimatesMixin, normal_reach
from skcopula.inference._summary import Summary
from skcopula.inference._test_result import TestResult

__all__ = ["Summary", "TestResult"]

publish(__name__)
