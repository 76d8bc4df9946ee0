"""Margins with a copula: the densities, predictions and forecasts that the methods share."""

from skcopula.joint._block import Block
from skcopula.joint._chain import (
    MarginChain,
    call,
    fit_margins,
    framed,
    hook,
    own_labels,
    passing_labels,
    step_input,
)
from skcopula.joint._copula_estimator import CopulaEstimator, copula_search_space, weighted_mean
from skcopula.joint._copula_term import CopulaTerm
from skcopula.joint._doubts import (
    is_smooth,
    warn_if_short,
    warn_of_bounds,
    warn_of_clipping,
    warn_of_kink,
)
from skcopula.joint._first_stage import first_stage, fit_steps
from skcopula.joint._fitted import (
    FittedCopula,
    Stages,
    are_training_rows,
    checked_draws,
    distinct_positions,
)
from skcopula.joint._joint_model import JointModel
from skcopula.joint._likelihood import Likelihood
from skcopula.joint._margin_term import MarginTerm
from skcopula.joint._rank_covariance import (
    known_margins_influence,
    pseudo_covariance,
    rank_influence,
)
