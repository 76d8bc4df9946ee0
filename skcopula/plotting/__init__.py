"""Plots of fitted models, in the style of scikit-learn's displays. They need matplotlib."""

from skcopula._utils.pickles import publish
from skcopula.plotting._coefficient_curves import CoefficientCurvesDisplay
from skcopula.plotting._connectedness import ConnectednessDisplay
from skcopula.plotting._copula_density import CopulaDensityDisplay
from skcopula.plotting._joint_density import JointDensityDisplay
from skcopula.plotting._likelihood_path import LikelihoodPathDisplay
from skcopula.plotting._pairs import PairsDisplay
from skcopula.plotting._panel_dependence import PanelDependenceDisplay
from skcopula.plotting._quantile_dependence import QuantileDependenceDisplay
from skcopula.plotting._sieve_weights import SieveWeightsDisplay
from skcopula.plotting._tolerance_path import TolerancePathDisplay

__all__ = [
    "CoefficientCurvesDisplay",
    "ConnectednessDisplay",
    "CopulaDensityDisplay",
    "JointDensityDisplay",
    "LikelihoodPathDisplay",
    "PairsDisplay",
    "PanelDependenceDisplay",
    "QuantileDependenceDisplay",
    "SieveWeightsDisplay",
    "TolerancePathDisplay",
]

publish(__name__)
