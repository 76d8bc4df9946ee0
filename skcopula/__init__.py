"""Copula estimation with inference, in the style of scikit-learn."""

from skcopula.likelihood import PseudoMLE

__all__ = ["PseudoMLE"]

__version__ = "0.1.0"
