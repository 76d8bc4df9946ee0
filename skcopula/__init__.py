"""Copula estimation with inference, in the style of scikit-learn."""

from skcopula.likelihood import CopulaModel, PseudoMLE
from skcopula.sieve import DantzigSieveMLE, SieveMLE
from skcopula.smm import SMM, FactorCovariateSMM

__all__ = ["SMM", "CopulaModel", "DantzigSieveMLE", "FactorCovariateSMM", "PseudoMLE", "SieveMLE"]

__version__ = "0.1.0"
