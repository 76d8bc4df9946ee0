"""Seeded generators of the papers' simulation designs."""

from skcopula.datasets._hautsch import make_varma_series, make_vmem_series
from skcopula.datasets._huang import make_panel_regression
from skcopula.datasets._liu import make_short_panel
from skcopula.datasets._mayer_wied import make_factor_covariate_returns
from skcopula.datasets._oh_patton import make_copula_returns
from skcopula.datasets._two_samples import make_two_samples

__all__ = [
    "make_copula_returns",
    "make_factor_covariate_returns",
    "make_panel_regression",
    "make_short_panel",
    "make_two_samples",
    "make_varma_series",
    "make_vmem_series",
]
