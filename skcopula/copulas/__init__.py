"""Copula families. A parameter left None is estimated; a number is held fixed."""

from skcopula._core.parameters import FreeParameters
from skcopula._utils.pickles import publish
from skcopula.copulas._adapter import as_copula, draw, require
from skcopula.copulas._base import Copula, TailDependence, distinct_pairs
from skcopula.copulas._derivatives import Derivatives, in_parameters, numerical_slopes, slope_in
from skcopula.copulas._factor._copula import FactorCopula
from skcopula.copulas._factor._factors import LatentFactor, ObservedFactor
from skcopula.copulas._factor._shared_rule import QuadratureTooLarge
from skcopula.copulas._families import _bernstein_basis as bernstein_basis
from skcopula.copulas._families._amh import AMHCopula
from skcopula.copulas._families._bernstein import MAX_ORDER, BernsteinCopula
from skcopula.copulas._families._clayton import ClaytonCopula
from skcopula.copulas._families._elliptical_coordinates import MAX_CORR
from skcopula.copulas._families._fgm import FGMCopula
from skcopula.copulas._families._frank import FrankCopula
from skcopula.copulas._families._gaussian import GaussianCopula
from skcopula.copulas._families._gumbel import GumbelCopula
from skcopula.copulas._families._independence import IndependenceCopula
from skcopula.copulas._families._joe import JoeCopula
from skcopula.copulas._families._plackett import PlackettCopula
from skcopula.copulas._families._student import StudentCopula
from skcopula.copulas._traced import traced_quantiles
from skcopula.copulas._vine._copula import VineCopula

__all__ = [
    "AMHCopula",
    "BernsteinCopula",
    "ClaytonCopula",
    "Copula",
    "FGMCopula",
    "FactorCopula",
    "FrankCopula",
    "FreeParameters",
    "GaussianCopula",
    "GumbelCopula",
    "IndependenceCopula",
    "JoeCopula",
    "LatentFactor",
    "ObservedFactor",
    "PlackettCopula",
    "StudentCopula",
    "TailDependence",
    "VineCopula",
]

publish(__name__)
