"""Nonparametric GMM for coefficients that vary, from two samples or one."""

from skcopula._utils.pickles import publish
from skcopula.npgmm._curves import label
from skcopula.npgmm._estimator import TwoSampleNPGMM
from skcopula.npgmm._outcome import read_outcome

__all__ = ["TwoSampleNPGMM"]

publish(__name__)
