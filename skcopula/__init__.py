"""Copula estimation with inference, in the style of scikit-learn."""

from skcopula.likelihood import CopulaModel, PseudoMLE
from skcopula.smm import SMM, FactorCovariateSMM

__all__ = ["SMM", "CopulaModel", "FactorCovariateSMM", "PseudoMLE"]

__version__ = "0.1.0"
