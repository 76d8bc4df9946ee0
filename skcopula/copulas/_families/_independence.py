"""The independence copula."""

from collections.abc import Sequence

import numpy as np

from skcopula._core.tables import CLIP
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.seeds import Seed, open_uniforms
from skcopula.copulas._base import Copula, Measure, Simulator
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives


class IndependenceCopula(Copula):
    """The copula of independent variables, C(u) = prod(u_i). It has no parameter.

    Parameters
    ----------
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> IndependenceCopula().cdf([0.5, 0.5, 0.5])
    array([0.125])
    """

    _kernel_name = "independence"

    def __init__(self, *, dim: int | None = None) -> None:
        self.dim = dim

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Return `n_samples` draws, a row each."""
        # Checking and copying the uniforms would take longer than drawing them.
        draws = open_uniforms(random_state, (check_count("n_samples", n_samples), self._dim))
        return np.clip(draws, CLIP, 1 - CLIP, out=draws)

    @checked
    def logpdf(self, U: Array) -> Array:
        return np.zeros(len(U))

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        if len(names):
            raise ValueError(f"Unknown parameter {names[0]!r}: IndependenceCopula has none.")
        return Derivatives(np.zeros(len(U)), np.empty((len(U), 0)), np.zeros(U.shape))

    @checked
    def cdf(self, U: Array) -> Array:
        return U.prod(axis=1)

    @checked
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        return U[:, 1 - given].copy()

    @checked
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        return U[:, 1 - given].copy()

    @checked
    def from_uniforms(self, V: Array) -> Array:
        return V.copy()

    def _simulator(self, V: Array) -> Simulator:
        return lambda copula: V.T.copy()

    def _marginal_logpdf(self, pair: list[int], U: Array) -> Array:
        return np.zeros(len(U))

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        values = [0.0 if isinstance(q, str) else min(q, 1 - q) for q in measures]
        return np.tile(values, (len(pairs), 1))
