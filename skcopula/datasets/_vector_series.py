"""The two simulation designs of Hautsch, Okhrin and Ristig (2014, section 5)."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skcopula._core.labels import default_columns
from skcopula._utils.arguments import check_cells, check_count
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed, generator, seed_sequence
from skcopula.copulas import GaussianCopula, as_copula
from skcopula.datasets._draws import draw_joint
from skcopula.distributions import StudentT, Weibull

# The slower design forgets its start at the rate 0.95: to 4e-5 after this many rows.
_BURN_IN = 200
_CORRELATIONS = (
    (1.00, 0.31, 0.57, 0.10, 0.74),
    (0.31, 1.00, 0.53, 0.51, 0.78),
    (0.57, 0.53, 1.00, 0.10, 0.78),
    (0.10, 0.51, 0.10, 1.00, 0.33),
    (0.74, 0.78, 0.78, 0.33, 1.00),
)
_PERSISTENCE = 0.95
# With more links in a row, its entry of B could be negative.
_MOST_LINKS = 4


def make_varma_series(n_samples: int = 150, *, random_state: Seed = None) -> Bunch:
    """Generate five series from the VARMA design of Hautsch, Okhrin and Ristig (2014).

    ::

        x[t] = A x[t-1] + e[t] + B e[t-1]

    The shocks have unscaled t laws with 9, 14, 6, 7 and 14 degrees of freedom, and a Gaussian
    copula with the paper's correlations. The paper does not print A and B. These have its nine
    free entries and its spectral radii, 0.57 and 0.78.

    Parameters
    ----------
    n_samples : int, default=150
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        `data` and `errors` of shape (n_samples, 5); `A`, `B`, and `ar_mask` and `ma_mask`, which
        flag their entries that are not zero, of shape (5, 5); `df`; `distributions`, a law per
        column; `corr` and `copula`.

    Examples
    --------
    >>> make_varma_series(random_state=0).data.shape
    (150, 5)
    """
    n_rows = check_count("n_samples", n_samples) + _BURN_IN
    check_cells("Data", (n_rows, 5), "Lower n_samples.")
    A, B = np.zeros((2, 5, 5))
    A[[0, 1, 2, 4], [0, 2, 1, 0]] = 0.5, 0.8, -0.4, 0.2
    B[[0, 1, 3, 3, 4], [3, 4, 0, 3, 4]] = -1.1, -0.2, 0.55, -0.8, 0.6
    df, corr = np.array([9.0, 14.0, 6.0, 7.0, 14.0]), np.array(_CORRELATIONS)
    laws, copula = [StudentT(value, 0.0, 1.0) for value in df.tolist()], GaussianCopula(corr)
    errors = draw_joint(copula, laws, n_rows, random_state)
    series = errors.copy()
    for t in range(1, n_rows):
        series[t] += A @ series[t - 1] + B @ errors[t - 1]
    return Bunch(
        data=series[_BURN_IN:],
        errors=errors[_BURN_IN:],
        A=A,
        B=B,
        ar_mask=A != 0,
        ma_mask=B != 0,
        df=df,
        distributions=laws,
        corr=corr,
        copula=copula,
    )


def make_vmem_series(
    n_samples: int = 500,
    n_features: int = 15,
    *,
    copula: Any = None,
    design_state: Seed = None,
    random_state: Seed = None,
) -> Bunch:
    """Generate positive series from the sparse VMEM design of Hautsch, Okhrin and Ristig (2014).

    ::

        x[t] = mean[t] * error[t],    mean[t] = 0.05 + A x[t-1] + B mean[t-1]

    The diagonal of A is uniform on (0.05, 0.15). Off it, two entries per series (30 of 210 by
    default, at most half of all, at most four in a row) are uniform on (0.08, 0.2). The diagonal B
    makes each row of A + B sum to 0.95, so every series has mean 1. The errors are Weibull with
    mean 1 and shapes uniform on (0.8, 10).

    Parameters
    ----------
    n_samples : int, default=500
    n_features : int, default=15
    copula : object, optional
        That of the errors, with every parameter given. By default Gaussian with all correlations
        0.5: the paper does not print its vine.
    design_state : int, Generator or RandomState, optional
        The seed of A, B and the shapes, to hold them fixed over replications. By default they too
        come from `random_state`.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        `data` and `errors` of shape (n_samples, n_features); `omega`; the square matrices `A` and
        `B`; `shapes`; `distributions`, a law per column; `copula`.

    Examples
    --------
    >>> design = make_vmem_series(random_state=0)
    >>> design.data.shape, int((design.A > 0).sum())
    ((500, 15), 45)
    """
    n_rows = check_count("n_samples", n_samples) + _BURN_IN
    size = check_count("n_features", n_features, 2)
    check_cells("Data and links", (n_rows + size, size), "Lower n_samples or n_features.")
    copula = GaussianCopula(0.5) if copula is None else copula
    copula = as_copula(copula)._for_columns(default_columns(size))._original
    design_seed, error_seed = seed_sequence(random_state).spawn(2)
    rng = generator(design_seed if design_state is None else design_state)
    A = _sparse_links(size, rng) + np.diag(rng.uniform(0.05, 0.15, size))
    B, omega = np.diag(_PERSISTENCE - A.sum(axis=1)), np.full(size, 0.05)
    shapes = rng.uniform(0.8, 10.0, size)
    laws = [Weibull(shape, 1.0) for shape in shapes.tolist()]
    errors = draw_joint(copula, laws, n_rows, error_seed)
    series, means = errors.copy(), np.ones(size)
    for t in range(1, n_rows):
        means = omega + A @ series[t - 1] + B @ means
        series[t] *= means
    return Bunch(
        data=series[_BURN_IN:],
        errors=errors[_BURN_IN:],
        omega=omega,
        A=A,
        B=B,
        shapes=shapes,
        distributions=laws,
        copula=copula,
    )


def _sparse_links(size: int, rng: np.random.Generator) -> Array:
    places = rng.permutation(np.argwhere(~np.eye(size, dtype=bool)))
    links, wanted = np.zeros((size, size)), min(2 * size, len(places) // 2)
    for row, column in places:
        if wanted and np.count_nonzero(links[row]) < _MOST_LINKS:
            links[row, column], wanted = rng.uniform(0.08, 0.2), wanted - 1
    return links
