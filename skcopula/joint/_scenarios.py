"""Simulated paths, and their means where the margins' tails are heavy.

Much of a heavy tail's mean lies beyond the largest draw, so an average of draws falls short, and is
finite even if the mean is not. The tails are therefore integrated along the quantile function.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula.joint._chain import MarginChain
from skcopula.margins import can_advance

# The tail probabilities at which a quantile's growth is measured. One minus each is exact.
_RATIO = 16
_FAR = 2.0**-32 / _RATIO ** np.arange(3)
# A quantile that grows as probability ** -power has no mean from a power of 1, and no variance from
# 1/2. Averages of draws are unreliable a little before that.
_NO_MEAN, _HEAVY = 1 - 1e-6, 0.4
# Further in than this many draws, the middle of a draw's interval of levels is as good as its mean.
_OUTER_DRAWS = 32
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Scenarios:
    """A copula's draws `U`, paths by periods by columns, and the margins that turn them into data.

    The innovations are what the margins' last step makes of `U`, and the filters take from there.
    """

    chain: MarginChain
    U: Array
    exog: Data
    has_lost_state: bool

    def paths(self) -> Array:
        """Return the paths in the data's units."""
        return self.chain.inverse_paths(self.U, self.exog)

    def stratified(self) -> Self:
        """Space each column's draws evenly, which takes nearly all noise out of its summaries."""
        U, levels = np.empty_like(self.U), (np.arange(len(self.U)) + 0.5) / len(self.U)
        np.put_along_axis(U, self.U.argsort(axis=0), levels[:, None, None], 0)
        return replace(self, U=U)

    def means(self) -> Array:
        """Return the means, periods by columns: infinite if one tail has none, NaN if both."""
        means = self.stratified()._paths_with_tail_means().mean(axis=0)
        falls, rises = np.logical_or.accumulate(_without_mean(self._extreme_paths()), axis=1)
        return np.select([rises & falls, rises, falls], [np.nan, np.inf, -np.inf], means)

    def shortfall_losses(self, holdings: Array) -> Array:
        """Return a portfolio's losses, in which the largest stand for the mean of all beyond."""
        if not (self._powers > _HEAVY).any():
            return -self.paths().sum(axis=1) @ holdings
        losses = -self.stratified()._paths_with_tail_means().sum(axis=1) @ holdings
        # A shock in a later period acts as one in the first does over a shorter horizon.
        if _without_mean(-self._extreme_paths().cumsum(axis=2) @ holdings)[1].any():
            losses[losses.argmax()] = np.inf
        return losses

    def _paths_with_tail_means(self) -> Array:
        """Give each column's two outermost stratified draws what the draws miss of the mean."""
        n_paths = len(self.U)
        innovations = np.array(MarginChain(self.chain.steps[-1:]).inverse_paths(self.U, self.exog))
        if count := min(_OUTER_DRAWS, n_paths // 2):
            drawn = self._tail_quantiles((np.arange(count) + 0.5) / n_paths).sum(axis=0)
            missed = n_paths * self._tail_integrals(count / n_paths) - drawn
            missed = np.where(self._powers[:, None] < _NO_MEAN, missed, 0)
            periods, columns = np.indices(missed.shape[1:])
            for ends, gap in zip((self.U.argmin(0), self.U.argmax(0)), missed, strict=True):
                innovations[ends[periods, columns], periods, columns] += gap
        return MarginChain(self.chain.steps[:-1]).inverse_paths(innovations, self.exog)

    def _tail_integrals(self, probability: float) -> Array:
        """Integrate the innovations' quantiles over each tail of this probability."""
        half = np.log(probability / _FAR[-1]) / 2
        tails = _FAR[-1] * np.exp(half * (_NODES + 1))
        near = np.tensordot(half * _WEIGHTS * tails, self._tail_quantiles(tails), 1)
        # Beyond the last level the tail goes on as a power, which matters only if that is large.
        power = np.clip(self._powers[:, None], 0.01, _NO_MEAN)
        _, before, last = self._tail_quantiles(_FAR)
        excess = (last - before) / (1 - _RATIO**-power) * power / (1 - power)
        return near + _FAR[-1] * (last + excess)

    def _tail_quantiles(self, tails: Array) -> Array:
        """Return innovations, by tail probability, lower or upper tail, period and column.

        A last step that looks back has a known distribution in the first period only.
        """
        last = self.chain.steps[-1:]
        n_periods = 1 if self.has_lost_state or any(map(can_advance, last)) else self.U.shape[1]
        U = np.full((2 * len(tails), *self.U.shape[1:]), 0.5)
        U[:, :n_periods] = np.column_stack([tails, 1 - tails]).reshape(-1, 1, 1)
        quantiles = MarginChain(last).inverse_paths(U, self.exog)[:, :n_periods]
        return quantiles.reshape(len(tails), 2, n_periods, -1)

    @cached_property
    def _powers(self) -> Array:
        """The power of the innovations' lower and upper tail (rows) in each column."""
        return _power(self._tail_quantiles(_FAR)[:, :, 0])

    def _extreme_paths(self) -> Array:
        """Return, for each of `_FAR` and each tail without a mean, a path that begins there."""
        sides, columns = np.nonzero(self._powers >= _NO_MEAN)
        U = np.full((len(_FAR), len(sides), *self.U.shape[1:]), 0.5)
        if not sides.size:
            return U
        U[:, np.arange(len(sides)), 0, columns] = np.column_stack([_FAR, 1 - _FAR])[:, sides]
        return self.chain.inverse_paths(np.concatenate(U), self.exog).reshape(U.shape)


def _power(quantiles: Array) -> Array:
    """Return the power at which values grow along the first axis, which runs over `_FAR`."""
    first, second = np.abs(np.diff(quantiles, axis=0))
    # Steps that are lost in rounding belong to a bounded tail, or a value that does not respond.
    moves = np.minimum(first, second) > 1e-9 * np.abs(quantiles[0])
    return np.log(np.divide(second, first, np.ones(first.shape), where=moves)) / np.log(_RATIO)


def _without_mean(responses: Array) -> BoolArray:
    """Flag the values that some extreme shock lowers, and raises, too fast for a mean to exist."""
    too_fast, rises = _power(responses) >= _NO_MEAN, responses[-1] > responses[0]
    return np.array([(too_fast & ~rises).any(axis=0), (too_fast & rises).any(axis=0)])
