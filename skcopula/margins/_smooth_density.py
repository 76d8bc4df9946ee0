"""A kernel density estimate whose tails are heavy enough to score held-out rows."""

import numpy as np

from skcopula._utils.arrays import Array, IntArray

_BINS_PER_BANDWIDTH = 8
# The kernel is cut off at five bandwidths.
_REACH = 5 * _BINS_PER_BANDWIDTH


def smooth_log_density(points: Array, knots: Array, counts: IntArray) -> Array:
    """Return the log density at `points` of a sample with these sorted values and counts.

    A Gaussian kernel smooths asinh((x - median) / IQR), so that it widens in the tails. A Cauchy
    law with the weight of one observation keeps the density positive everywhere.
    """
    sample = np.repeat(knots, counts)
    low, median, high = np.quantile(sample, [0.25, 0.5, 0.75])
    scale = high - low if high > low else sample.std()
    grid, heights = _binned_estimate(np.arcsinh((sample - median) / scale))

    reduced = (points - median) / scale
    stretch = np.hypot(1, reduced)
    kernel_part = len(sample) * np.interp(np.arcsinh(reduced), grid, heights, left=0, right=0)
    mixture = (kernel_part + 1 / (np.pi * stretch)) / (len(sample) + 1)
    return np.log(mixture) - np.log(stretch) - np.log(scale)


def _binned_estimate(sample: Array) -> tuple[Array, Array]:
    """Return a grid, and heights on it whose linear interpolant integrates to exactly one."""
    low, high = np.quantile(sample, [0.25, 0.75])
    spread = min(sample.std(), (high - low) / 1.349) if high > low else sample.std()
    bandwidth = 0.9 * spread * len(sample) ** -0.2  # Silverman's rule.
    step = bandwidth / _BINS_PER_BANDWIDTH

    fraction, cell = np.modf((sample - sample[0]) / step)
    cell = cell.astype(np.intp)
    mass = np.bincount(cell, 1 - fraction, cell[-1] + 2) + np.bincount(cell + 1, fraction)
    bell = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _BINS_PER_BANDWIDTH) ** 2)
    heights = np.convolve(mass, bell - bell[0])
    grid = sample[0] + step * (np.arange(len(heights)) - _REACH)
    return grid, heights / (step * heights.sum())
