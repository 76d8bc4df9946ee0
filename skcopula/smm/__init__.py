"""The simulated method of moments for copulas."""

from skcopula._utils.pickles import publish
from skcopula.smm._covariate import FactorCovariateSMM
from skcopula.smm._engines import ExactMoments, has_exact_moments
from skcopula.smm._estimator import SMM

__all__ = ["SMM", "FactorCovariateSMM"]

publish(__name__)
