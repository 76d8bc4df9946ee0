"""Rank measures of dependence in a sample, and their bootstrap."""

from skcopula.dependence._blocks import PAIRINGS, Blocks
from skcopula.dependence._bootstrap import bootstrap
from skcopula.dependence._functions import (
    blomqvist_beta,
    bootstrap_dependence,
    gini_gamma,
    kendall_tau,
    pairwise_dependence,
    quantile_dependence,
    spearman_rho,
)
from skcopula.dependence._moments import RankMoments, read_measures
from skcopula.dependence._ranks import Ranked, pseudo_observations, rank_rows

__all__ = [
    "blomqvist_beta",
    "bootstrap_dependence",
    "gini_gamma",
    "kendall_tau",
    "pairwise_dependence",
    "quantile_dependence",
    "spearman_rho",
]
