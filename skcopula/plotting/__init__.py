"""Plots of fitted models, in the style of scikit-learn's displays. They need matplotlib."""

from skcopula._utils.publish import publish
from skcopula.plotting._quantile_dependence import QuantileDependenceDisplay

__all__ = ["QuantileDependenceDisplay"]

publish(__name__)
