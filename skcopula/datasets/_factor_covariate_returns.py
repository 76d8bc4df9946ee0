"""The simulation designs of Mayer and Wied (2022, section 4)."""

import numpy as np
from scipy import signal, special
from sklearn.utils import Bunch

from skcopula._utils.arguments import check_cells, check_choice, check_count
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed, generator, open_uniforms
from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor
from skcopula.datasets._garch_paths import ar_garch_paths

_BURN_IN = 500
_GROUPS = ("1", "2", "3")
_SHAPES = {"common.skew": -0.5, "inv_df": 0.25}
_LOADINGS = {
    1: {
        "common.loading[1]": 1.0,
        "common.loading[2]": 1.5,
        "common.loading[3]": 2.0,
        "ar.loading": 0.5,
    },
    2: {"common.loading": 2.0, "ar.loading": 0.5, "garch.loading": 1.0, "white.loading": 1.5},
}


def make_factor_covariate_returns(
    n_samples: int = 1000,
    n_features: int = 15,
    *,
    design: int = 1,
    noise: str = "t",
    random_state: Seed = None,
) -> Bunch:
    """Simulate AR-GARCH returns whose factor copula has observed factors (Mayer and Wied 2022).

    The returns have normal innovations, and fall into three groups that share a skewed t factor
    named "common". The observed factors are the innovations of the series in `factors`:

    - Design 1: each group has its own loading on "common". All load alike on "ar", an AR(1).
    - Design 2: all load alike on "common". Group 1 also loads on "ar", group 2 on "garch", the log
      magnitude of a GARCH(1, 1) innovation, and group 3 on "white", which needs no filter.

    Parameters
    ----------
    n_samples : int, default=1000
    n_features : int, default=15
        A multiple of 3, and at least 6.
    design : {1, 2}, default=1
    noise : {"t", "normal"}, default="t"
        The law of each column's own term. The t shares its tail parameter with "common".
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        `data` has the shape (n_samples, n_features). `factors` holds the series before filtering:
        "ar", and in design 2 also "garch" and "white". `groups` has each column's label, "1", "2"
        or "3". `copula` is the true specification with every parameter left free, and `params`
        has their true values.
    """
    n_rows = check_count("n_samples", n_samples) + _BURN_IN
    if check_count("n_features", n_features, 6) % len(_GROUPS):
        raise ValueError(f"n_features must be a multiple of 3, for equal groups; got {n_features}.")
    check_cells("Data", (n_rows, n_features), "Lower n_samples or n_features.")
    check_choice("design", design, [1, 2])
    check_choice("noise", noise, ["t", "normal"])
    rng = generator(random_state)
    groups = [label for label in _GROUPS for _ in range(n_features // len(_GROUPS))]
    copula, params = _specification(design, groups, noise), _LOADINGS[design] | _SHAPES

    series, innovations = _observed_series(design, n_rows, rng)
    true = _specification(design, groups, noise, innovations).with_parameters(params)
    V = open_uniforms(rng, (n_rows, true.n_uniforms))
    V[:, -1] = (np.arange(n_rows) + 0.5) / n_rows  # Each period picks its own observed factors.
    returns = ar_garch_paths(special.ndtri(true.from_uniforms(V)))
    return Bunch(
        data=returns[_BURN_IN:],
        factors=series[_BURN_IN:],
        groups=groups,
        params=params,
        copula=copula,
    )


def _specification(
    design: int, groups: list[str], noise: str, observed: Array | None = None
) -> FactorCopula:
    if design == 1:
        factors = [("common", LatentFactor(by_group=True)), ("ar", ObservedFactor(0))]
    else:
        factors = [("common", LatentFactor())]
        for column, name in enumerate(["ar", "garch", "white"]):
            factors.append((name, ObservedFactor(column, groups=[_GROUPS[column]])))
    return FactorCopula(factors, groups=list(groups), noise=noise, observed=observed)


def _observed_series(design: int, n_rows: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the series of Table 4.1, and the innovations through which they enter the copula."""
    innovations = rng.standard_normal((n_rows, 1 if design == 1 else 3))
    series = innovations.copy()
    series[:, 0] = signal.lfilter([1.0], [1.0, -0.65], innovations[:, 0])
    if design == 2:
        # The table prints 0.5 W[t-1] without its square, which would give negative variances.
        series[:, [1]] = ar_garch_paths(
            innovations[:, [1]], intercept=0.0, ar=0.0, omega=0.1, alpha=0.5, beta=0.1
        )
        innovations[:, 1] = np.log(np.abs(innovations[:, 1]))
    return series, innovations
