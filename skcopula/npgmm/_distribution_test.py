"""Pearson's test that the smoothing variables have one distribution in both samples."""

import numpy as np
from scipy import stats

from skcopula._utils.arrays import Array, IntArray
from skcopula.inference import TestResult
from skcopula.npgmm._samples import Samples

_MOST_CELLS = 25
_LEAST_EXPECTED = 5


def distribution_test(samples: Samples, names: list[str]) -> TestResult | None:
    """Return the test of Liu (2014, section 1.1), or None without two groups to compare."""
    has_y, has_x = samples.shares > 0
    # Complete rows are in both samples, so they take part only if a sample has no others.
    groups = [rows for rows in (~has_x, ~has_y, has_y & has_x) if rows.any()][:2]
    if len(groups) < 2:
        return None
    smooth = np.hstack([samples.smooth[:, rows] for rows in groups])
    sizes = [int(rows.sum()) for rows in groups]
    n_bins = max(2, int(min(_MOST_CELLS, min(sizes) / (2 * _LEAST_EXPECTED)) ** (1 / len(smooth))))
    bins = np.array([_bins(values, n_bins, len(smooth)) for values in smooth])
    codes = np.ravel_multi_index(tuple(bins), bins.max(axis=1) + 1)
    cell = np.unique(codes, return_inverse=True)[1]
    counts = np.array([np.bincount(c, minlength=cell.max() + 1) for c in np.split(cell, sizes[:1])])
    table = _merged(counts, _LEAST_EXPECTED * sum(sizes) / min(sizes))
    if len(table) < 2:
        return None
    result = stats.chi2_contingency(table, correction=False)
    return TestResult(
        name="Pearson's test",
        statistic=float(result.statistic),
        pvalue=float(result.pvalue),
        df=int(result.dof),
        null=f"both samples have the same distribution of {', '.join(names)}",
        distribution="chi-squared",
    )


def _bins(values: Array, n_bins: int, dim: int) -> IntArray:
    """Number the values themselves if they are few, and else their quantile groups."""
    edges = np.unique(values)
    if len(edges) ** dim > _MOST_CELLS and len(edges) > n_bins:
        edges = np.quantile(values, np.arange(1, n_bins) / n_bins)
    return edges.searchsorted(values)


def _merged(counts: IntArray, least: float) -> list[IntArray]:
    """Join neighbouring cells until each has at least `least` rows in all."""
    table, pending = [], np.zeros(2, dtype=int)
    for cell in counts.T:
        pending = pending + cell
        if pending.sum() >= least:
            table.append(pending)
            pending = np.zeros(2, dtype=int)
    if table:
        table[-1] = table[-1] + pending
    return table
