"""The surrogate sample of Liu (2014, section 1.7): each x with the y of the same z."""

import numpy as np
from scipy.spatial import KDTree

from skcopula._utils.arrays import Array, IntArray
from skcopula.npgmm._samples import Samples


def surrogate(samples: Samples, endog: range) -> Samples:
    """Return one complete sample, in which every row with x takes the mean y of the nearest z.

    Many rows take the same y, and leaving out one of them would leave that y in the fit. So the
    sample is stored by donor: a row for each y, with the mean of the x that it serves and their
    number as its weight. Where matches are exact the moments are the same.
    """
    has_y, has_x = samples.shares > 0
    if (has_y == has_x).all():
        return samples
    z = np.vstack([samples.smooth, samples.instruments])
    deviations = z.std(axis=1)
    z = z[deviations > 0] / deviations[deviations > 0, None]
    cells, donor_cell = _distinct(z[:, has_y])
    wanted, taker = _distinct(z[:, has_x])
    taker_cell = KDTree(cells.T, balanced_tree=False).query(wanted.T)[1][taker]

    n_takers = np.bincount(taker_cell, minlength=cells.shape[1])
    used = n_takers[donor_cell] > 0
    rows, cell = np.flatnonzero(has_y)[used], donor_cell[used]
    regressors = samples.regressors.take(rows, axis=1)
    for j in endog:
        totals = np.bincount(taker_cell, samples.regressors[j, has_x], cells.shape[1])
        regressors[j] = totals[cell] / n_takers[cell]
    shares = n_takers[cell] / np.bincount(donor_cell)[cell] / len(taker_cell)
    return samples._replace(
        smooth=samples.smooth.take(rows, axis=1),
        regressors=regressors,
        instruments=samples.instruments.take(rows, axis=1),
        y=samples.y[rows],
        shares=np.array([shares, shares]),
    )


def _distinct(z: Array) -> tuple[Array, IntArray]:
    """Return the distinct columns, and the position among them of each column."""
    order = np.lexsort(z[::-1])
    is_new = np.append(True, np.diff(z[:, order]).any(axis=0))
    positions = np.empty_like(order)
    positions[order] = np.cumsum(is_new) - 1
    return z[:, order[is_new]], positions
