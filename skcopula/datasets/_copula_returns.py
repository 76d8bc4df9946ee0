"""The simulation design of Oh and Patton (2013, section 3)."""

from typing import Any

import numpy as np
from scipy import special

from skcopula._utils.arguments import check_cells, check_choice, check_count, check_dim
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed
from skcopula.copulas import FactorCopula, LatentFactor
from skcopula.datasets._draws import draw_columns
from skcopula.datasets._garch_paths import ar_garch_paths

# The variance forgets its start at the rate alpha + beta = 0.95: to 4e-5 after this many rows.
_BURN_IN = 200


def make_copula_returns(
    n_samples: int = 1000,
    n_features: int = 10,
    *,
    copula: Any = None,
    garch: bool = True,
    random_state: Seed = None,
) -> Array:
    """Generate returns whose standard normal innovations have a known copula.

    This is the simulation design of Oh and Patton (2013). Each column follows ::

        x[t] = 0.01 + 0.05 x[t-1] + e[t],    e[t] = sqrt(h[t]) innovation[t]
        h[t] = 0.05 + 0.10 e[t-1]^2 + 0.85 h[t-1]

    Parameters
    ----------
    n_samples : int, default=1000
        The number of periods.
    n_features : int, default=10
        The number of series. It must agree with the copula's dimension, if that is set.
    copula : object, optional
        A copula with every parameter given, or any object with `n_uniforms` and `from_uniforms`.
        By default the paper's `FactorCopula`, with `common.loading` = 1, `common.skew` = -0.5 and
        `inv_df` = 0.25.
    garch : bool, default=True
        If False, return the innovations themselves, whose rows are independent.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    ndarray of shape (n_samples, n_features)
        From oldest to newest, on the scale of daily returns in percent.

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> make_copula_returns(500, 3, copula=ClaytonCopula(1.0), random_state=0).shape
    (500, 3)
    """
    check_choice("garch", garch, [False, True])
    n_rows = check_count("n_samples", n_samples) + (_BURN_IN if garch else 0)
    check_dim(n_features, "n_features")
    check_cells("Data", (n_rows, n_features), "Lower n_samples or n_features.")
    if copula is None:
        common = LatentFactor("skewt", loading=1.0, skew=-0.5)
        copula = FactorCopula([("common", common)], inv_df=0.25)
    U = draw_columns(copula, n_rows, n_features, random_state)
    innovations = np.asarray(special.ndtri(U))
    return ar_garch_paths(innovations)[_BURN_IN:] if garch else innovations
