"""Tools for searches, cross-validation and simulation studies."""

from skcopula._utils.pickles import publish
from skcopula.model_selection._moment_scorer import MomentScorer, moment_scorer
from skcopula.model_selection._monte_carlo import monte_carlo
from skcopula.model_selection._monte_carlo_result import MonteCarloResult
from skcopula.model_selection._two_sample_kfold import TwoSampleKFold

__all__ = ["MomentScorer", "MonteCarloResult", "TwoSampleKFold", "moment_scorer", "monte_carlo"]

publish(__name__)
