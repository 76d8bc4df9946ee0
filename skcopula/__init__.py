"""Copula estimation with inference, in the style of scikit-learn."""

from skcopula.iterative import SCAD, IterativeGLS, IterativeMLE
from skcopula.likelihood import QMLE, CopulaModel, FullMLE, ImprovedQMLE, PseudoMLE
from skcopula.npgmm import TwoSampleNPGMM
from skcopula.panel import WaldIndependenceTest
from skcopula.sieve import DantzigSieveMLE, SieveMLE
from skcopula.smm import SMM, FactorCovariateSMM

__all__ = [
    "QMLE",
    "SCAD",
    "SMM",
    "CopulaModel",
    "DantzigSieveMLE",
    "FactorCovariateSMM",
    "FullMLE",
    "ImprovedQMLE",
    "IterativeGLS",
    "IterativeMLE",
    "PseudoMLE",
    "SieveMLE",
    "TwoSampleNPGMM",
    "WaldIndependenceTest",
]

__version__ = "0.2.0"
