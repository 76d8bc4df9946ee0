"""A copula test of cross-sectional independence in panel regressions."""

from skcopula._utils.pickles import publish
from skcopula.panel._estimator import WaldIndependenceTest

__all__ = ["WaldIndependenceTest"]

publish(__name__)
