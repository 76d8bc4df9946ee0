"""The rank dependence that a factor model implies, by quadrature.

Two variables are independent given the factors that they share. So C(u, v) is the mean, over those
factors, of a product of two conditional distribution functions, and every measure follows from it.
Within a group the shared part is a single sum, whatever the number of factors.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._base import Measure
from skcopula.copulas._factor._lattice import Lattice, law_masses
from skcopula.copulas._factor._model import FactorModel
from skcopula.copulas._factor._nodes import t_quantile
from skcopula.copulas._factor._shared_rule import QuadratureTooLarge, shared_rule
from skcopula.copulas._factor._tails import tail_dependence

_POINTS_PER_NOISE_SCALE = 10
# The mass left beyond the lattice; the error that this causes is of the order of its square.
_LEFT_OUT = 1e-4
_MAX_HALF = 2**21

# Gini's gamma integrates C along both diagonals, which bend sharply at one half.
_HALF_NODES, _HALF_WEIGHTS = np.polynomial.legendre.leggauss(16)
_GINI_LEVELS = np.concatenate([1 + _HALF_NODES, 3 + _HALF_NODES]) / 4
_GINI_WEIGHTS = np.tile(_HALF_WEIGHTS, 2) / 4


class _Variable(NamedTuple):
    """One member of a pair: its whole law, the law of what it does not share, and the rest."""

    total: Array
    private: Array
    shared: Array


def implied_measures(model: FactorModel, measures: Sequence[Measure], pairs: IntArray) -> Array:
    """Return the `measures` (columns) for pairs (rows) of variables from these two groups."""
    values = np.empty((len(pairs), len(measures)))
    # A shift of an observed factor changes no rank.
    model = dataclasses.replace(model, observed=model.observed - model.observed.mean(axis=0))
    for k, measure in enumerate(measures):
        if measure in ("lower_tail", "upper_tail"):
            values[:, k] = tail_dependence(model, pairs, lower=measure == "lower_tail")
        elif measure == "kendall":
            values[:, [k]] = _integrate(model, ["kendall"], pairs)
    rest = [k for k, m in enumerate(measures) if m not in ("lower_tail", "upper_tail", "kendall")]
    if rest:
        values[:, rest] = _integrate(model, [measures[k] for k in rest], pairs)
    return values


def _integrate(model: FactorModel, measures: list[Measure], pairs: IntArray) -> Array:
    """Kendall's tau comes alone: it concerns the difference of two independent draws."""
    differenced = measures == ["kendall"]
    levels = [min(m, 1 - m) for m in measures if not isinstance(m, str)]
    rarest = min([*levels, 0.01 if "gini" in measures else 0.05])
    lattice = _lattice_for(model, min(_LEFT_OUT, rarest / 200))

    def add(*parts: Array) -> Array:
        total = lattice.add(*parts)
        return lattice.add(total, total[::-1]) if differenced else total

    noise = law_masses(lattice, model.noise, 1.0)
    crossing = pairs[:, 0] != pairs[:, 1]
    linked = np.flatnonzero(np.count_nonzero(model.loadings[:, : model.n_latent], axis=0) > 1)
    if crossing.any():
        locations, weights = shared_rule(model, linked, rarest, differenced)

    values = np.empty((len(pairs), len(measures)))
    across: dict[int, _Variable] = {}
    for group in np.unique(pairs):
        parts = {k: law_masses(lattice, law, a) for k, law, a in model.latent_parts(group)}
        private = [masses for k, masses in parts.items() if k not in linked]
        shared = list(parts.values())
        if model.has_observed or not shared:
            shifts = model.observed @ model.loadings[group, model.n_latent :]
            shared.append(lattice.spread(shifts, np.full(len(shifts), 1 / len(shifts))))
        common, own = add(*shared), add(noise)
        total = lattice.add(common, own)
        inside = ~crossing & (pairs[:, 0] == group)
        if inside.any():
            variable = _Variable(total, own, lattice.points)
            values[inside] = _pair_measures(lattice, measures, [variable], common)[0, 0]
        if crossing.any():
            across[group] = _Variable(total, add(noise, *private), locations[group])
    if crossing.any():
        first, second = np.searchsorted(list(across), pairs[crossing].T)
        table = _pair_measures(lattice, measures, list(across.values()), weights)
        values[crossing] = table[first, second]
    return values


def _pair_measures(
    lattice: Lattice, measures: list[Measure], variables: list[_Variable], weights: Array
) -> Array:
    """Return the measures (last axis) of every two `variables`; `weights` go with `shared`."""
    levels = np.array([0.5, *(m for m in measures if not isinstance(m, str))])
    if "gini" in measures:
        levels = np.concatenate([levels, _GINI_LEVELS])
    cdfs = [lattice.cdf(variable.private) for variable in variables]
    quantiles = np.transpose([lattice.ppf(variable.total, levels) for variable in variables])

    def below(level: int) -> Array:
        """Return each variable's chance of lying below a quantile, given the shared part."""
        sides = zip(cdfs, quantiles[level], variables, strict=True)
        return np.array([cdf(x - variable.shared) for cdf, x, variable in sides])

    def mean_product(first: Array, second: Array | None = None) -> Array:
        return (first * weights) @ (first if second is None else second).T

    tables, level = [], 0
    for measure in measures:
        if measure == "spearman":
            # The mean rank given the shared part is the cdf of an independent copy less the rest.
            gaps = [lattice.cdf(lattice.add(v.total, v.private[::-1]))(v.shared) for v in variables]
            tables.append(12 * mean_product(np.array(gaps) - 0.5))
        elif measure in ("blomqvist", "kendall"):
            tables.append(4 * mean_product(below(0) - 0.5))
        elif measure == "gini":
            diagonals = np.zeros((len(variables),) * 2)
            for k, weight in enumerate(_GINI_WEIGHTS):
                chance = below(k - len(_GINI_LEVELS))
                diagonals += weight * mean_product(chance, chance + below(-1 - k))
            tables.append(4 * diagonals - 2)
        else:
            level += 1
            q = levels[level]
            tables.append(mean_product(below(level) - (q > 0.5)) / min(q, 1 - q))
    return np.stack(tables, axis=-1)


def _lattice_for(model: FactorModel, tail: float) -> Lattice:
    """Choose a lattice that resolves the noise and holds all but `tail` of every group's law."""
    noise = model.noise
    spacing = max(min(noise.left, noise.right), noise.scale / 8) / _POINTS_PER_NOISE_SCALE
    reaches = np.array(
        [
            max(law.left, law.right) * t_quantile(law.inv_df, tail) + abs(law.mode)
            for law in (noise, *model.laws)
        ]
    )
    latent = np.linalg.norm(model.loadings[:, : model.n_latent] * reaches[1:], axis=1).max()
    observed = np.abs(model.observed @ model.loadings[:, model.n_latent :].T).max()
    # The normal's tails are so thin that lumping them distorts a sum: leave room for that.
    half = 1.3 * (math.hypot(reaches[0], latent) + observed) / spacing
    if half > _MAX_HALF:
        raise QuadratureTooLarge(
            f"Exact dependence at these loadings and levels needs {2 * half:.2g} lattice points, "
            f"and the limit is {2 * _MAX_HALF}. Use less extreme levels, or simulate."
        )
    # Rounded, so that nearby parameter values can share cached masses.
    return Lattice(spacing, 64 * math.ceil(half / 64))
