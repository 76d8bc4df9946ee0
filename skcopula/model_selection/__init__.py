"""Tools for scikit-learn's searches and cross-validation."""

from skcopula._utils.publish import publish
from skcopula.model_selection._moment_scorer import MomentScorer, moment_scorer

__all__ = ["MomentScorer", "moment_scorer"]

publish(__name__)
