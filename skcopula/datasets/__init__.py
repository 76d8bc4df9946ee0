"""Seeded generators of the papers' simulation designs."""

from skcopula.datasets._copula_returns import make_copula_returns
from skcopula.datasets._factor_covariate_returns import make_factor_covariate_returns
from skcopula.datasets._panel_regression import make_panel_regression
from skcopula.datasets._short_panel import make_short_panel
from skcopula.datasets._two_samples import make_two_samples
from skcopula.datasets._vector_series import make_varma_series, make_vmem_series

__all__ = [
    "make_copula_returns",
    "make_factor_covariate_returns",
    "make_panel_regression",
    "make_short_panel",
    "make_two_samples",
    "make_varma_series",
    "make_vmem_series",
]
