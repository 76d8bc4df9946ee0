"""Laws as masses on one even lattice, where sums of independent variables are convolutions."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import fft

from skcopula._utils.arrays import Array
from skcopula.copulas._factor._nodes import even_rule
from skcopula.distributions import CubicTable, HansenLaw


@dataclass(frozen=True)
class Lattice:
    """The points k * `spacing` for |k| <= `half`. Whatever lies beyond is moved to the ends.

    Masses reproduce the mean of any cubic, so some may be slightly negative. A distribution
    function is accurate only for a sum that includes the noise, which smooths it.
    """

    spacing: float
    half: int

    @functools.cached_property
    def points(self) -> Array:
        return self.spacing * np.arange(-self.half, self.half + 1.0)

    def spread(self, points: Array, weights: Array) -> Array:
        """Share each weight among the four nearest lattice points."""
        position = np.clip(points / self.spacing + self.half, 1, 2 * self.half - 2)
        cell = position.astype(np.intp)
        t = position - cell
        outer, inner = weights * t * (t - 1) / 6, weights * (t + 1) * (t - 2) / 2
        shares = np.concatenate([outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)])
        cells = np.concatenate([cell - 1, cell, cell + 1, cell + 2])
        return np.bincount(cells, shares, 2 * self.half + 1).astype(float, copy=False)

    def add(self, first: Array, *others: Array) -> Array:
        """Return the masses of a sum of independent variables."""
        total, size = first, fft.next_fast_len(4 * self.half + 1, real=True)
        for masses in others:
            full = fft.irfft(fft.rfft(total, size) * fft.rfft(masses, size), size)
            total = full[self.half : 3 * self.half + 1]
            total[0] += full[: self.half].sum()
            total[-1] += full[3 * self.half + 1 :].sum()
        return total

    def cdf(self, masses: Array) -> CubicTable:
        return CubicTable(self.points, self._cumulated(masses), masses / self.spacing)

    def ppf(self, masses: Array, levels: Array) -> Array:
        cdf, x = self.cdf(masses), np.interp(levels, self._cumulated(masses), self.points)
        for _ in range(2):
            density = np.interp(x, self.points, masses) / self.spacing
            step = (levels - cdf(x)) / np.maximum(density, 1e-300)
            x = x + np.clip(step, -self.spacing, self.spacing)
        return x

    @staticmethod
    def _cumulated(masses: Array) -> Array:
        """Integrate by the trapezoid rule with its end correction."""
        values = np.cumsum(masses) - masses / 2
        values[1:-1] -= (masses[2:] - masses[:-2]) / 24
        return values


@functools.lru_cache(maxsize=128)
def law_masses(lattice: Lattice, law: HansenLaw, loading: float) -> Array:
    """Return the masses of `loading` times a variable with this law. Never write to them."""
    spacing = lattice.spacing / abs(loading)
    nodes, weights = even_rule(law, spacing, spacing * lattice.half)
    return lattice.spread(loading * nodes, weights)
