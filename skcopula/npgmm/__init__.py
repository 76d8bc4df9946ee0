"""Nonparametric GMM for coefficients that vary, from two samples or one."""

from skcopula._utils.publish import publish
from skcopula.npgmm._estimator import TwoSampleNPGMM

__all__ = ["TwoSampleNPGMM"]

publish(__name__)
