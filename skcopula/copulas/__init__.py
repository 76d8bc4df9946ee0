"""Copula families. A parameter left None is estimated; a number is held fixed."""

from skcopula._utils.parameters import FreeParameters
from skcopula._utils.publish import publish
from skcopula.copulas._base import Copula, TailDependence

__all__ = [
    "Copula",
    "FreeParameters",
    "TailDependence",
]

publish(__name__)
