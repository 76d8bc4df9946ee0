"""A vector of rank measures, each averaged over blocks of pairs."""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula.dependence._blocks import Blocks
from skcopula.dependence._kendall import kendall_of_pairs
from skcopula.dependence._ranks import Ranked, pseudo_observations, resample_ranks
from skcopula.dependence._scores import average_resampled_score, average_score, score_of

SampleMeasure: TypeAlias = str | float | Callable[[Array, Array], float]

_NAMES = ("spearman", "kendall", "blomqvist", "gini")
# The most cells of working memory that one batch of resamples may take (256 MB).
_LANE_CELLS = 2**26


def read_measures(measures: Any, name: str) -> list[SampleMeasure]:
    """Validate one measure or several: names, quantile levels and functions."""
    several = isinstance(measures, Iterable) and not isinstance(measures, str)
    read: list[SampleMeasure] = []
    for measure in measures if several else [measures]:
        if isinstance(measure, Real) and 0 < float(measure) < 1:
            read.append(float(measure))
        elif callable(measure) or (isinstance(measure, str) and measure in _NAMES):
            read.append(measure)
        else:
            raise ValueError(
                f"{name} takes {', '.join(map(repr, _NAMES))}, quantile levels strictly between "
                f"0 and 1, and functions of two arrays of ranks; got {measure!r}."
            )
    if not read:
        raise ValueError(f"{name} is empty. Give at least one measure, such as 'spearman'.")
    return read


class RankMoments:
    """Computes every measure on every block. The vector runs through a block's measures first."""

    def __init__(self, measures: list[SampleMeasure], blocks: Blocks) -> None:
        self.measures = measures
        self.blocks = blocks

    def __len__(self) -> int:
        return len(self.measures) * len(self.blocks)

    @property
    def names(self) -> list[str]:
        """A label for each entry, such as `spearman` or `q0.05[banks]`."""
        stems = [
            f"q{measure:g}" if isinstance(measure, float) else getattr(measure, "__name__", measure)
            for measure in self.measures
        ]
        return [f"{stem}{suffix}" for suffix in self.blocks.suffixes for stem in stems]

    def of(self, ranks: IntArray) -> Array:
        """Return the vector for centred `ranks` with a row per variable."""
        return np.column_stack([self._average(m, ranks) for m in self.measures]).ravel()

    def of_resamples(self, sample: Ranked, counts: IntArray) -> Array:
        """Return the vector of each resample, a row each.

        Resample b holds observation i `counts[b, i % counts.shape[1]]` times, so that all the
        simulated rows of a period travel together.
        """
        n_resamples, n = len(counts), sample.ranks.shape[1]
        values = np.empty((n_resamples, len(self.blocks), len(self.measures)))
        scores = [score_of(measure, n) for measure in self.measures]

        width = max(1, _LANE_CELLS // (len(self.blocks.labels) * n))
        for start in range(0, n_resamples, width):
            lanes = kernel_ready(counts[start : start + width].T, np.float32)
            for k, score in enumerate(scores):
                if score is not None:
                    averages = average_resampled_score(score, sample, lanes, self.blocks)
                    values[start : start + width, :, k] = averages.T

        others = [k for k, score in enumerate(scores) if score is None]
        for b in range(n_resamples if others else 0):
            ranks = resample_ranks(sample, np.tile(counts[b], n // counts.shape[1]))
            for k in others:
                values[b, :, k] = self._average(self.measures[k], ranks)
        return values.reshape(n_resamples, -1)

    def _average(self, measure: SampleMeasure, ranks: IntArray) -> Array:
        score = score_of(measure, ranks.shape[1])
        if score is not None:
            return average_score(score, ranks, self.blocks)
        pairs = self.blocks.pairs[0]
        if callable(measure):
            values = _call_on_pairs(measure, ranks, pairs)
        elif measure == "kendall":
            values = kendall_of_pairs(ranks, pairs)
        else:
            values = _gini_of_pairs(ranks, pairs)
        return self.blocks.average_pairs(values)


def _gini_of_pairs(ranks: IntArray, pairs: IntArray) -> Array:
    totals = [(abs(ranks[i] + ranks[j]) - abs(ranks[i] - ranks[j])).sum() for i, j in pairs]
    return np.array(totals) / (2 * (ranks.shape[1] ** 2 // 2))


def _call_on_pairs(
    function: Callable[[Array, Array], float], ranks: IntArray, pairs: IntArray
) -> Array:
    U = pseudo_observations(ranks)
    U.flags.writeable = False
    values = np.array([function(U[i], U[j]) for i, j in pairs], dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError(f"The measure {function!r} must return one finite number for a pair.")
    return values
