"""Seeded generators of the papers' simulation designs."""

from skcopula.datasets._hautsch import make_varma_series, make_vmem_series
from skcopula.datasets._liu import make_short_panel
from skcopula.datasets._mayer_wied import make_factor_covariate_returns
from skcopula.datasets._oh_patton import make_copula_returns

__all__ = [
    "make_copula_returns",
    "make_factor_covariate_returns",
    "make_short_panel",
    "make_varma_series",
    "make_vmem_series",
]
