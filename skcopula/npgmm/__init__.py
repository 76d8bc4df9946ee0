"""Nonparametric GMM for coefficients that vary, from two samples or one."""

from skcopula._utils.pickles import publish
from skcopula.npgmm._columns import Columns, read_outcome
from skcopula.npgmm._curves import label
from skcopula.npgmm._estimator import TwoSampleNPGMM

__all__ = ["TwoSampleNPGMM"]

publish(__name__)
