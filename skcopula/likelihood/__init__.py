"""Estimation by maximum likelihood."""

from skcopula._utils.pickles import publish
from skcopula.likelihood._copula_model import CopulaModel
from skcopula.likelihood._full_mle import FullMLE
from skcopula.likelihood._improved_qmle import ImprovedQMLE
from skcopula.likelihood._pseudo_mle import PseudoMLE
from skcopula.likelihood._qmle import QMLE

__all__ = ["QMLE", "CopulaModel", "FullMLE", "ImprovedQMLE", "PseudoMLE"]

publish(__name__)
