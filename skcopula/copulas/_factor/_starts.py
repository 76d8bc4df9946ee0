"""Starting loadings from the correlations within and between groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._factor._factors import Factor, LatentFactor
from skcopula.copulas._factor._groups import Grouping

# Each factor starts with this share of the one before: equal factors would be a saddle point.
_DECAY = 0.6


def guess_loadings(
    factors: Sequence[tuple[str, Factor]], grouping: Grouping, units: Mapping[str, float], U: Array
) -> dict[str, float]:
    """Split each group's common variance, as a Gaussian copula would have it, among its factors."""
    within, leading = _one_factor_fit(U, grouping.members)
    within = np.clip(within, 0.02, 0.995)
    row_of = {label: row for row, label in enumerate(grouping.labels)}
    shares = np.zeros((len(row_of), len(factors)))
    for k, (name, factor) in enumerate(factors):
        shares[[row_of[g] for g in factor._loaded(name, grouping.labels)], k] = _DECAY**k
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    sizes = np.sqrt(shares * (within / (1 - within))[:, None])

    guesses: dict[str, list[float]] = {}
    n_common = 0
    for k, (name, factor) in enumerate(factors):
        names = factor._loading_names(name, grouping.labels)
        rows = [row_of[label] for label in names]
        loadings = sizes[rows, k] * units[name]
        is_latent = isinstance(factor, LatentFactor)
        if factor._varies and not getattr(factor, "per_group", False):
            loadings *= np.where(leading[rows] * leading[rows[0]] < 0, -1.0, 1.0)
            # A further latent factor must not be proportional to the first.
            loadings *= np.cos(np.linspace(0, 0.9 * np.pi * n_common * is_latent, len(rows)))
            n_common += is_latent
        for full_name, loading in zip(names.values(), loadings, strict=True):
            guesses.setdefault(full_name, []).append(loading)
    return {name: float(np.mean(loadings)) for name, loadings in guesses.items()}


def _one_factor_fit(U: Array, members: IntArray) -> tuple[Array, Array]:
    """Return each group's inner correlation, and its correlation with one common factor."""
    standardised = (U - U.mean(axis=0)) / U.std(axis=0)
    counts = np.bincount(members)
    sums = standardised @ np.eye(len(counts))[members]
    n_pairs = np.outer(counts, counts) - np.diag(counts)
    spearman = (sums.T @ sums / len(U) - np.diag(counts)) / np.maximum(n_pairs, 1)
    correlation = 2 * np.sin(np.pi / 6 * spearman)
    alone = np.flatnonzero(counts == 1)
    correlation[alone, alone] = np.abs(correlation[alone]).max(axis=1)
    for _ in range(3 if alone.size else 1):
        eigenvalues, vectors = np.linalg.eigh(correlation)
        leading = vectors[:, -1] * np.sqrt(max(eigenvalues[-1], 0))
        correlation[alone, alone] = leading[alone] ** 2
    return np.diag(correlation), leading
