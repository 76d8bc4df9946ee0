"""Estimation by maximum likelihood."""

from skcopula._utils.publish import publish
from skcopula.likelihood._copula_model import CopulaModel
from skcopula.likelihood._pseudo_mle import PseudoMLE

__all__ = ["CopulaModel", "PseudoMLE"]

publish(__name__)
