"""Rank measures of dependence in a sample, and their bootstrap."""

from skcopula.dependence._functions import (
    blomqvist_beta,
    bootstrap_dependence,
    gini_gamma,
    kendall_tau,
    pairwise_dependence,
    quantile_dependence,
    spearman_rho,
)

__all__ = [
    "blomqvist_beta",
    "bootstrap_dependence",
    "gini_gamma",
    "kendall_tau",
    "pairwise_dependence",
    "quantile_dependence",
    "spearman_rho",
]
