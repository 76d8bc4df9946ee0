"""The polynomial in the high derivatives of an Archimedean generator.

For the Gumbel, Joe, Frank and AMH families, the derivative of order d is an elementary factor times

    Q(y) = 1 + weight * (b_1 y + ... + b_{d-1} y**(d-1)).

Every term is positive, so nothing cancels in any dimension, and logarithms prevent overflow.
"""

import functools
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._families._log_space import log_sum_exp, softplus

# At independence, a row with many values next to 1 has a score beyond the range of a float.
# This cap on its logarithm leaves the square finite.
_LARGEST_LOG_SCORE = 300.0


class Series(NamedTuple):
    """Q, by its weight, the logarithms of its b_j, and their derivatives in the weight."""

    weight: float
    log_coefficients: Array
    drifts: Array

    def log(self, log_y: Array) -> Array:
        """Return log Q."""
        if not self.weight:
            return np.zeros(len(log_y))
        log_sum = log_y if len(self.drifts) == 1 else log_sum_exp(self._terms(log_y))
        return softplus(np.log(self.weight) + log_sum)

    def derivatives(self, log_y: Array) -> tuple[Array, Array, Array]:
        """Return log Q, and its derivatives in log y and in the weight."""
        log_q = self.log(log_y)
        ratios = np.exp(np.minimum(self._terms(log_y) - log_q, _LARGEST_LOG_SCORE))
        return log_q, self.weight * self._powers @ ratios, (1 + self.weight * self.drifts) @ ratios

    @property
    def _powers(self) -> Array:
        return np.arange(1.0, len(self.drifts) + 1)

    def _terms(self, log_y: Array) -> Array:
        return self.log_coefficients[:, None] + self._powers[:, None] * log_y


@functools.lru_cache(maxsize=16)
def stirling_series(weight: float, dim: int) -> Series:
    """Return the Q in which y**j has the factor S(dim, j + 1) weight ... (weight + j - 1).

    S is the Stirling number of the second kind. The weight is 1 - 1/theta for Joe's family, 1 for
    Frank's and 2 for AMH.
    """
    factors = weight + np.arange(1, dim - 1)
    log_products, drifts = (np.append(0, np.cumsum(x)) for x in (np.log(factors), 1 / factors))
    return Series(weight, _log_stirling(dim)[1:] + log_products, drifts)


@functools.lru_cache(maxsize=16)
def gumbel_series(weight: float, dim: int) -> Series:
    """Return the Q of Gumbel's family, whose weight is 1 - 1/theta.

    From order n to n + 1, b_1 gains n, and b_{j+1} gains b_j (j + weight (n - j)).
    """
    logs, drifts = np.full(dim - 1, -np.inf), np.zeros(dim - 1)
    logs[0] = 0.0
    for n in range(2, dim):
        j = np.arange(1, n)
        factors = j + weight * (n - j)
        gains = logs[: n - 1] + np.log(factors)
        logs[0], logs[1:n] = np.log(n * (n + 1) / 2), np.logaddexp(logs[1:n], gains)
        gained_drifts = drifts[: n - 1] + (n - j) / factors
        drifts[1:n] += np.exp(gains - logs[1:n]) * (gained_drifts - drifts[1:n])
    return Series(weight, logs, drifts)


@functools.lru_cache(maxsize=16)
def _log_stirling(dim: int) -> Array:
    """Return log S(dim, k) for k from 1 to dim."""
    logs, log_k = np.full(dim, -np.inf), np.log(np.arange(2, dim + 1))
    logs[0] = 0.0
    for _ in range(dim - 1):
        logs[1:] = np.logaddexp(log_k + logs[1:], logs[:-1])
    return logs
