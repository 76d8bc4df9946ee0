"""Tail dependence of a factor model, in closed form."""

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._factor._model import FactorModel


def tail_dependence(model: FactorModel, pairs: IntArray, lower: bool) -> Array:
    """Return the lower or upper coefficient for pairs of variables from these two groups.

    Far out, a sum of terms with power tails is extreme because exactly one of its heaviest terms
    is. Each has a share of that event, and a common factor adds the smaller of its two shares.
    Normal laws have none, nor do observed factors, whose empirical law is bounded.
    """
    laws = [*model.laws, model.noise]
    loadings = np.column_stack([model.loadings[:, : model.n_latent], np.ones(len(model.loadings))])
    inv_df = np.where(loadings != 0, [0.0 if law.is_gaussian else law.inv_df for law in laws], 0.0)
    heaviest = inv_df.max(axis=1, keepdims=True)
    counts = (inv_df == heaviest) & (inv_df > 0)

    lean = np.array([law.skew for law in laws]) * np.sign(loadings) * (-1 if lower else 1)
    sizes = np.where(counts, np.abs(loadings) * [law.scale for law in laws] * (1 + lean), 0.0)
    sizes /= np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)
    masses = (1 + lean) * sizes ** (1 / np.maximum(heaviest, 1e-300))
    shares = (masses / np.maximum(masses.sum(axis=1, keepdims=True), 1e-300))[:, :-1]

    first, second = pairs.T
    together = loadings[first, :-1] * loadings[second, :-1] > 0
    return (together * np.minimum(shares[first], shares[second])).sum(axis=1)
