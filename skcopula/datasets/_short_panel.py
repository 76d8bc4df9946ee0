"""The simulation design of Liu (2014, chapters 2 and 3)."""

from typing import Any

from skcopula._utils.arguments import check_cells, check_count, check_dim
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed
from skcopula.copulas import FrankCopula
from skcopula.datasets._draws import draw_joint
from skcopula.distributions import Exponential

_FRANK_THETA = -18.19154  # Kendall's tau is -0.8.


def make_short_panel(
    n_samples: int = 500,
    n_features: int = 2,
    *,
    copula: Any = None,
    distribution: Any = None,
    random_state: Seed = None,
) -> Array:
    """Generate independent individuals, each seen in a few periods that a copula joins.

    This is the simulation design of Liu (2014).

    Parameters
    ----------
    n_samples : int, default=500
        The number of individuals.
    n_features : int, default=2
        The number of periods. It must agree with the copula's dimension, if that is set.
    copula : object, optional
        A copula with every parameter given. By default Frank's with a Kendall's tau of -0.8,
        which exists for two periods only.
    distribution : Distribution or list, default=Exponential(0.5)
        One law for all periods, or one for each, with every parameter given. Any object with
        `ppf` will do, such as a frozen distribution of `scipy.stats`.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    ndarray of shape (n_samples, n_features)

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> from skcopula.distributions import Gamma
    >>> make_short_panel(100, 3, copula=ClaytonCopula(2.0), distribution=Gamma(15, 10)).shape
    (100, 3)
    """
    check_count("n_samples", n_samples)
    check_dim(n_features, "n_features")
    check_cells("Data", (n_samples, n_features), "Lower n_samples or n_features.")
    laws = _laws(Exponential(0.5) if distribution is None else distribution, n_features)
    if copula is None:
        if n_features != 2:
            raise ValueError(f"The default copula is for two periods. Pass one for {n_features}.")
        copula = FrankCopula(_FRANK_THETA)
    return draw_joint(copula, laws, n_samples, random_state)


def _laws(distribution: Any, count: int) -> list[Any]:
    laws = list(distribution) if isinstance(distribution, list | tuple) else [distribution] * count
    if len(laws) != count:
        raise ValueError(f"distribution has {len(laws)} entries, but n_features is {count}.")
    for law in laws:
        if isinstance(law, type) or not hasattr(law, "ppf"):
            raise ValueError(f"distribution must be a law such as Exponential(0.5); got {law!r}.")
    return laws
