"""Plots of fitted models, in the style of scikit-learn's displays. They need matplotlib."""

from skcopula._utils.publish import publish
from skcopula.plotting._connectedness import ConnectednessDisplay
from skcopula.plotting._copula_density import CopulaDensityDisplay
from skcopula.plotting._joint_density import JointDensityDisplay
from skcopula.plotting._pairs import PairsDisplay
from skcopula.plotting._quantile_dependence import QuantileDependenceDisplay
from skcopula.plotting._sieve_weights import SieveWeightsDisplay
from skcopula.plotting._tolerance_path import TolerancePathDisplay

__all__ = [
    "ConnectednessDisplay",
    "CopulaDensityDisplay",
    "JointDensityDisplay",
    "PairsDisplay",
    "QuantileDependenceDisplay",
    "SieveWeightsDisplay",
    "TolerancePathDisplay",
]

publish(__name__)
