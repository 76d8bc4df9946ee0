"""The public functions of a sample's rank dependence."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from skcopula._core.screening import check_not_constant
from skcopula._core.tables import read_table
from skcopula._utils.arguments import check_cells, check_number, check_repeats
from skcopula._utils.arrays import Array, Data
from skcopula._utils.seeds import Seed
from skcopula.dependence._blocks import Blocks
from skcopula.dependence._bootstrap import bootstrap
from skcopula.dependence._moments import RankMoments, SampleMeasure, read_measures
from skcopula.dependence._ranks import Ranked, rank_rows


def pairwise_dependence(
    X: Data, measure: SampleMeasure | Sequence[SampleMeasure], *, average: bool = False
) -> float | Array:
    """Measure the rank dependence of every pair of columns.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_columns)
        Data on any scale. Tied values get their average rank.
    measure : str, float, callable or a list of them
        "spearman", "kendall", "blomqvist", "gini", a level of quantile dependence, or a function
        `f(u, v)` of two columns' ranks divided by n + 1. A list adds a first axis to the result.
    average : bool, default=False
        Whether to return the mean over all pairs.

    Returns
    -------
    float or ndarray
        A number for two columns or with `average`; otherwise a symmetric matrix with unit diagonal.
    """
    sample, moments = _prepare(X, read_measures(measure, "measure"), average)
    values = moments.of(sample.ranks).reshape(len(moments.blocks), -1).T
    if len(moments.blocks) == 1:
        shaped = values[:, 0]
    else:
        first, second = moments.blocks.first, moments.blocks.second
        shaped = np.ones((len(values), len(sample.ranks), len(sample.ranks)))
        shaped[:, first, second] = shaped[:, second, first] = values
    if np.ndim(measure):  # type: ignore[arg-type]
        return shaped
    return shaped[0] if shaped.ndim > 1 else float(shaped[0])


def spearman_rho(X: Data, *, average: bool = False) -> float | Array:
    """Return the correlation of the ranks. See `pairwise_dependence` for the arguments."""
    return pairwise_dependence(X, "spearman", average=average)


def kendall_tau(X: Data, *, average: bool = False) -> float | Array:
    """Return Kendall's tau-b, in O(n log n). See `pairwise_dependence` for the arguments."""
    return pairwise_dependence(X, "kendall", average=average)


def blomqvist_beta(X: Data, *, average: bool = False) -> float | Array:
    """Return the mean product of the signs about the medians. See `pairwise_dependence`."""
    return pairwise_dependence(X, "blomqvist", average=average)


def gini_gamma(X: Data, *, average: bool = False) -> float | Array:
    """Return Gini's rank association coefficient. See `pairwise_dependence` for the arguments."""
    return pairwise_dependence(X, "gini", average=average)


def quantile_dependence(
    X: Data, q: float | Sequence[float] | Array, *, average: bool = False
) -> float | Array:
    """Return how often two columns lie beyond their `q` quantiles together, given that one does.

    It counts the lower tail for `q` up to 1/2 and the upper tail above that, and divides by the
    expected number of rows in the tail (Oh and Patton 2013, equation 6). Several levels add a
    first axis. See `pairwise_dependence` for the other arguments.
    """
    levels = [check_number("q", level, 0, 1) for level in np.ravel(q).tolist()]
    return pairwise_dependence(X, levels if np.ndim(q) else levels[0], average=average)


def bootstrap_dependence(
    X: Data,
    measures: Any,
    *,
    n_bootstrap: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Array:
    """Resample the rows of `X`, and average each measure over all pairs of columns.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_columns)
        Independent rows, such as a filter's residuals.
    measures : list
        As for `pairwise_dependence`.
    n_bootstrap : int, default=1000
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    verbose : int, default=0
        Whether to show a progress bar.

    Returns
    -------
    ndarray of shape (n_bootstrap, n_measures)
    """
    sample, moments = _prepare(X, read_measures(measures, "measures"), average=True)
    n_bootstrap = check_repeats("n_bootstrap", n_bootstrap)
    check_cells("Resampled measures", (n_bootstrap, len(moments)), "Lower n_bootstrap.")
    statistic = partial(moments.of_resamples, sample)
    return bootstrap(statistic, sample.ranks.shape[1], n_bootstrap, random_state, n_jobs, verbose)


def _prepare(X: Data, measures: list[SampleMeasure], average: bool) -> tuple[Ranked, RankMoments]:
    table = read_table(X, min_rows=2, min_columns=2)
    check_not_constant(table)
    blocks = Blocks.of("all" if average else "each", table.columns)
    return rank_rows(table.values.T), RankMoments(measures, blocks)
