"""Copula families. A parameter left None is estimated; a number is held fixed."""

from skcopula._utils.parameters import FreeParameters
from skcopula._utils.publish import publish
from skcopula.copulas._base import Copula, TailDependence
from skcopula.copulas._clayton import ClaytonCopula
from skcopula.copulas._factor._copula import FactorCopula
from skcopula.copulas._factor._factors import LatentFactor, ObservedFactor
from skcopula.copulas._gaussian import GaussianCopula
from skcopula.copulas._student import StudentCopula

__all__ = [
    "ClaytonCopula",
    "Copula",
    "FactorCopula",
    "FreeParameters",
    "GaussianCopula",
    "LatentFactor",
    "ObservedFactor",
    "StudentCopula",
    "TailDependence",
]

publish(__name__)
