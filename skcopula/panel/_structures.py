"""The test statistic of a stack of residual grids, from every pair or from one joint copula."""

from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray, kernel_ready
from skcopula._utils.parallel import short_runs
from skcopula.copulas import MAX_CORR
from skcopula.panel._balanced_kernel import balanced_fits
from skcopula.panel._lattice import Lattice
from skcopula.panel._pair_kernels import (
    KINDS,
    NormalScores,
    doubled_ranks,
    gaussian_fits,
    pair_ranks,
)
from skcopula.panel._resampling import Resamples
from skcopula.panel._wald import Hypothesis, SingleFit

# Periods of pairs that a lattice takes at a time, which keeps its arrays near 100 MB.
_BLOCK = 2**18


class Statistics(NamedTuple):
    """By sample: the test statistic, its largest part, and whether every search converged."""

    total: Array
    largest: Array
    converged: BoolArray


class Pairwise:
    """Fits the copula to the common periods of each of `pairs`, and sums the Wald statistics."""

    is_two_tailed = False

    def __init__(self, hypothesis: Hypothesis, present: BoolArray, pairs: IntArray) -> None:
        self.hypothesis, self.pairs = hypothesis, kernel_ready(pairs, np.intp)
        self._present, space = present, hypothesis.space
        shared = (present @ present.T.astype(float)).astype(np.intp)
        self._counts = shared[pairs[:, 0], pairs[:, 1]]
        self.df, self.n_periods = len(pairs) * len(hypothesis.null), int(np.median(self._counts))
        self._scores = self._lattice = None
        if space.model._kernel_name == "gaussian":
            self._scores = NormalScores.for_lengths(np.append(self._counts, np.diag(shared)))
        elif len(space.names) == 1 and np.isfinite(space.box.upper - space.box.lower).all():
            self._lattice = Lattice(space, hypothesis.centre[0], hypothesis.kind)

    def statistics(self, resamples: Resamples) -> Statistics:
        """Test each resample. Two units that moved alike are no null draw of the largest part."""
        *_, parts, converged = self.fit(resamples.residuals)
        apart = resamples.moves[:, self.pairs[:, 0]] != resamples.moves[:, self.pairs[:, 1]]
        largest = np.where(apart, parts, 0).max(axis=1)
        return Statistics(parts.sum(axis=1), largest, np.all(converged, axis=1))

    def fit(self, residuals: Array) -> tuple[Array, Array, Array, BoolArray]:
        """Fit every pair in each grid of residuals.

        Return the estimates, their variances, the statistics and whether each search converged:
        by sample and pair, and the first two also by parameter.
        """
        samples = doubled_ranks(residuals, self._present)
        if self._scores is not None:
            fits = self._gaussian(samples, self._scores)[..., None]
        elif self._lattice is not None:
            fits = self._on_lattice(samples, self._lattice)[..., None]
        else:
            shape = (2, len(samples), len(self.pairs), len(self.hypothesis.space.names))
            fits = np.full(shape, np.nan)
        statistics = self.hypothesis.squared_distances(*fits[..., self.hypothesis.tested])[..., 0]
        converged = np.ones(statistics.shape, dtype=bool)
        for sample, pair in np.argwhere(np.isnan(statistics)):
            ranks = pair_ranks(samples, np.array([[sample, *self.pairs[pair]]]))[0]
            single = self.hypothesis.fit(ranks[:, : self._counts[pair]])
            fits[:, sample, pair] = single.values, np.diag(single.covariance)
            statistics[sample, pair], converged[sample, pair] = single.statistic, single.converged
        return fits[0], fits[1], statistics, converged

    def _gaussian(self, samples: IntArray, scores: NormalScores) -> Array:
        _, n_units, width = samples.shape
        # Ties and gaps both lower the sum of the squared ranks.
        untied = 4 * width * (width + 1) * (2 * width + 1) // 6
        is_plain = (np.square(samples, dtype=np.int64).sum(axis=2) == untied).all()
        has_all = 2 * len(self.pairs) == n_units * (n_units - 1)
        if is_plain and has_all and self.hypothesis.kind == "rank_hessian":
            whole = scores.offsets[width] + 2 * np.arange(1, width + 1)
            return balanced_fits(samples, scores.quantiles[whole], scores.slopes[whole], MAX_CORR)
        kind = KINDS[self.hypothesis.kind]
        fits = np.empty((2, len(samples), len(self.pairs)))
        # Ranking and fitting a pair takes about ten operations a period.
        for start, stop in short_runs(len(self.pairs), 10 * len(samples) * width):
            pairs, counts = self.pairs[start:stop], self._counts[start:stop]
            fits[..., start:stop] = gaussian_fits(samples, pairs, counts, scores, kind, MAX_CORR)
        return fits

    def _on_lattice(self, samples: IntArray, lattice: Lattice) -> Array:
        fits = np.empty((2, len(samples) * len(self.pairs)))
        n_blocks = min(-(-fits.shape[1] * samples.shape[2] // _BLOCK), fits.shape[1])
        for block in np.array_split(np.arange(fits.shape[1]), n_blocks):
            sample, pair = np.divmod(block, len(self.pairs))
            ranks = pair_ranks(samples, np.column_stack([sample, self.pairs[pair]]))
            fits[:, block] = lattice.fit(ranks, self._counts[pair])
        return fits.reshape(2, len(samples), -1)


class Joint:
    """Fits one copula to the periods in which every unit is `present`.

    Resamples are ranked by the estimate if only one parameter is tested. Among many units, its
    standard error can be so much smaller under the null that dependence lowers the Wald statistic.
    """

    def __init__(self, hypothesis: Hypothesis, present: BoolArray) -> None:
        self.hypothesis, self._complete = hypothesis, present.all(axis=0)
        self.df, self.n_periods = len(hypothesis.null), int(self._complete.sum())
        self.is_two_tailed = self.df == 1 and not hypothesis.is_on_boundary

    def statistics(self, resamples: Resamples) -> Statistics:
        """Test each resample."""
        fits = map(self.fit, resamples.residuals)
        rows = [(self.total(fit), self.parts(fit).max(), fit.converged) for fit in fits]
        return Statistics(*map(np.array, zip(*rows, strict=True)))

    def fit(self, residuals: Array) -> SingleFit:
        """Fit one grid of residuals."""
        values = residuals[:, self._complete]
        return self.hypothesis.fit(doubled_ranks(values, np.ones(values.shape, dtype=bool)))

    def total(self, fit: SingleFit) -> float:
        """Return the number by which the data are ranked among the resamples."""
        if self.df > 1:
            return fit.statistic
        gap = float(fit.values[self.hypothesis.tested[0]] - self.hypothesis.centre[0])
        return gap if self.is_two_tailed else abs(gap)

    def parts(self, fit: SingleFit) -> Array:
        """Return each tested parameter's own Wald statistic."""
        tested = self.hypothesis.tested
        return self.hypothesis.squared_distances(
            fit.values[tested], np.diag(fit.covariance)[tested]
        )
