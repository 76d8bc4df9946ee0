"""Univariate laws, in which a parameter left None is estimated and a number is held fixed."""

from skcopula._utils.pickles import publish
from skcopula.distributions._base import Distribution
from skcopula.distributions._cubic_table import CubicTable, score_grid
from skcopula.distributions._hansen import HansenLaw
from skcopula.distributions._positive import Exponential, Gamma, LogNormal, Weibull
from skcopula.distributions._real_line import Normal, SkewT, StudentT
from skcopula.distributions._scipy import ScipyDistribution
from skcopula.distributions._standardized import Standardized, standardized
from skcopula.distributions._student_tables import (
    student_cdf,
    student_logpdf,
    student_ppf,
    student_quantile,
    student_scale,
)

__all__ = [
    "Distribution",
    "Exponential",
    "Gamma",
    "LogNormal",
    "Normal",
    "ScipyDistribution",
    "SkewT",
    "Standardized",
    "StudentT",
    "Weibull",
]

publish(__name__)
