"""The simulation designs of Liu (2014, chapter 1)."""

from typing import Any

import numpy as np
from scipy import special
from sklearn.utils import Bunch

from skcopula._utils.arguments import (
    MOST_VARIABLES,
    check_cells,
    check_choice,
    check_count,
    check_number,
)
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed, generator

# The mean and standard deviation of fathers' schooling in the two US samples of Table 1.1.
_SCHOOLING = ((11.77, 3.50), (11.45, 4.12))
_EQUATION_12 = (0.0008, -0.0378, 0.6017, -4.0631, 10.0717)


def make_two_samples(
    n_samples: int | tuple[int, int] = 1000,
    *,
    design: str = "continuous",
    complete: bool = False,
    endogeneity: float = 0.32,
    n_categories: int = 5,
    same_distribution: bool = True,
    random_state: Seed = None,
) -> Bunch:
    """Generate two stacked samples of y = a(z1) + b(z1) x + s e, one without x and one without y.

    The regressor is x = (z2 + tau e) / sqrt(1 + tau^2), where z2 and e are independent standard
    normals, and s gives the noise the variance of the signal. These are the designs of Liu (2014,
    section 1.3.3).

    Parameters
    ----------
    n_samples : int or pair of int, default=1000
        The size of each sample, or of those with y and with x.
    design : {"continuous", "multinomial"}, default="continuous"
        "continuous" is equation 11: z1 is a standard normal clipped to [-2, 2],
        a = 0.5 + 0.5 z1 + 0.25 z1^2 and b = 1 + z1 + exp(0.1 z1). "multinomial" is equation 12:
        z1 is years of schooling, b is a quartic, and there is no intercept.
    complete : bool, default=False
        Whether to return the first sample alone, with its x.
    endogeneity : float, default=0.32
        The weight tau of the error in x.
    n_categories : int, default=5
        How many values the multinomial z1 takes, evenly from 6 to 16. Their probabilities are
        those of a rounded normal with the moments of the thesis's Table 1.1.
    same_distribution : bool, default=True
        If False, the multinomial z1 has the moments of the sons' reports in the first sample and
        of the fathers' own in the second. Otherwise both have the first.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        `X` has the columns x, z1 and z2, which are the defaults of `TwoSampleNPGMM`. `y` is the
        outcome, and ``coef(z)`` returns the true coefficients as that estimator's method does.

    Examples
    --------
    >>> import numpy as np
    >>> data = make_two_samples((467, 1613), design="multinomial", random_state=0)
    >>> data.X.shape, int(np.isnan(data.y).sum())
    ((2080, 3), 1613)
    """
    check_choice("design", design, ["continuous", "multinomial"])
    tau = check_number("endogeneity", endogeneity)
    pair: Any = [n_samples] * 2 if np.ndim(n_samples) == 0 else n_samples
    if len(pair) != 2:
        raise ValueError(f"n_samples must be an integer or a pair of them; got {n_samples!r}.")
    sizes = [check_count("n_samples", size) for size in pair][: 1 if complete else 2]
    check_cells("Data", (sum(sizes), 4), "Lower n_samples.")
    rng = generator(random_state)

    if design == "continuous":
        if not same_distribution:
            raise ValueError("same_distribution=False needs design='multinomial'.")
        levels, coef = np.linspace(-2, 2, 4001), _continuous_coef
        chances = _rounded_normal(levels, 0, 1)
        z1 = rng.standard_normal(sum(sizes)).clip(-2, 2)
    else:
        levels = np.linspace(6, 16, check_count("n_categories", n_categories, 2, MOST_VARIABLES))
        chances, other = (_rounded_normal(levels, *moments) for moments in _SCHOOLING)
        laws, coef = [chances, chances if same_distribution else other], _multinomial_coef
        z1 = np.concatenate([rng.choice(levels, n, p=laws[k]) for k, n in enumerate(sizes)])

    def intercept_and_slope(z: Array) -> tuple[Array, Array]:
        values = coef(z)
        return values[:, :-1].sum(axis=1), values[:, -1]

    a, b = intercept_and_slope(levels)
    noise = np.sqrt(chances @ ((a - chances @ a) ** 2 + b**2))
    z2, error = rng.standard_normal((2, len(z1)))
    x = (z2 + tau * error) / np.hypot(1, tau)
    a, b = intercept_and_slope(z1)
    y = a + b * x + noise * error
    if not complete:
        x[: sizes[0]] = y[sizes[0] :] = np.nan
    return Bunch(X=np.column_stack([x, z1, z2]), y=y, coef=coef)


def _continuous_coef(z: Data) -> Array:
    z = np.ravel(z)
    return np.column_stack([0.5 + 0.5 * z + 0.25 * z**2, 1 + z + np.exp(0.1 * z)])


def _multinomial_coef(z: Data) -> Array:
    return np.polyval(_EQUATION_12, np.ravel(z))[:, None]


def _rounded_normal(levels: Array, mean: float, deviation: float) -> Array:
    """Return the chance that each level is the nearest to a normal draw."""
    below = special.ndtr(((levels[1:] + levels[:-1]) / 2 - mean) / deviation)
    return np.diff(below, prepend=0, append=1)
