"""The serial correlation that many short, centred series share."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array, IntArray

_NODES = 0.99 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 25))
# Beyond this length the bias falls as 1 / T.
_LONGEST_EXACT = 100
_LOG_GRID, _LOG_STEP = np.linspace(-25, 25, 101, retstep=True)


class Persistence(NamedTuple):
    """A first-order autocorrelation, and its distance from zero in standard errors."""

    autocorrelation: float
    z: float


def pooled_persistence(centred: Array, lengths: IntArray) -> Persistence:
    """Find the AR(1) whose expected sample autocorrelation is the mean of these series'.

    Each row holds as many values as its length says, and then zeros. The correction matters: in
    17 periods a true 0.9 shows as 0.58.
    """
    centred, lengths = centred[lengths > 0], lengths[lengths > 0]
    sample = np.sum(centred[:, 1:] * centred[:, :-1], axis=1) / np.sum(centred**2, axis=1)
    length = round(lengths.mean())
    exact = min(length, _LONGEST_EXACT)
    expected = _NODES + (_expected_samples(exact) - _NODES) * exact / length
    phi = np.interp(np.average(sample, weights=lengths), expected, _NODES)
    return Persistence(float(phi), float(np.sum(lengths * sample + 1) / np.sqrt(lengths.sum())))


@functools.cache
def _expected_samples(length: int) -> Array:
    """Return the expected sample autocorrelation of a normal AR(1) at each node.

    For standard normal z, the mean of z'Az / z'Lz with a diagonal L is the integral over t > 0 of
    sum(A_ii / (1 + 2 t L_ii)) / sqrt(prod(1 + 2 t L_ii)).
    """
    centring, t = np.eye(length) - 1 / length, np.exp(_LOG_GRID)
    means = []
    for phi in _NODES:
        values, vectors = np.linalg.eigh(
            centring @ linalg.toeplitz(phi ** np.arange(length)) @ centring
        )
        values, vectors = values[1:], vectors[:, 1:]  # The first is that of the mean, and zero.
        products = values * np.sum(vectors[1:] * vectors[:-1], axis=0)
        shrunk = 1 / (1 + 2 * np.outer(t, values))
        means.append(_LOG_STEP * t @ (shrunk @ products * np.exp(np.log(shrunk).sum(axis=1) / 2)))
    return np.array(means)
