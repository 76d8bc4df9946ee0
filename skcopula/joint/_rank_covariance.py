"""The covariance of a pseudo-likelihood estimate, B^-1 Sigma B^-1.

Sigma sums the outer products of each row's score plus its effect, through the ranks, on the
scores of all other rows (Genest, Ghoudi and Rivest, 1995).
"""

from collections.abc import Callable

import numpy as np

from skcopula._core.influence import (
    Inverter,
    covariance_of,
    influence,
)
from skcopula._core.parts import unchecked
from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas import slope_in
from skcopula.joint._block import Block

# Wide enough for derivatives that are themselves differences, or come from quadrature.
_STEP = 1e-3


class RankEffects:
    """Sums over the rows that lie above each row in a column, by one sort and cumulative sums."""

    def __init__(self, U: Array) -> None:
        self._orders = np.argsort(U.T, axis=1)
        self._below, self._not_above = np.empty((2, *self._orders.shape), dtype=np.intp)
        for k, order in enumerate(self._orders):
            ordered = U[order, k]
            self._below[k, order] = np.searchsorted(ordered, ordered, "left")
            self._not_above[k, order] = np.searchsorted(ordered, ordered, "right")
        self._tied = (self._not_above - self._below > 1).any(axis=1)

    def __call__(self, column: int, values: Array) -> Array:
        """Return, per row, the sum of `values` over higher rows, over the number of rows.

        `values` has the rows on its last axis. Other rows that tie count half, as in average ranks.
        """
        sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
        np.cumsum(values.take(self._orders[column], axis=-1), axis=-1, out=sums[..., 1:])
        not_above = sums.take(self._not_above[column], axis=-1)
        if self._tied[column]:
            not_above = (not_above + sums.take(self._below[column], axis=-1) + values) / 2
        return (sums[..., -1:] - not_above) / values.shape[-1]


def pseudo_covariance(block: Block, point: Array, kind: str, invert: Inverter) -> Array:
    """Return the covariance of the parameters, of a `kind` that `PseudoMLE` documents."""
    if kind != "known_margins":
        return covariance_of(rank_influence(block, point, kind, invert))
    jacobian, information = block.box.jacobian(point), _second_derivatives(block, point, False)[0]
    covariance = influence(jacobian, information, jacobian, invert=invert)
    return (covariance + covariance.T) / 2


def rank_influence(block: Block, point: Array, kind: str, invert: Inverter) -> Array:
    """Return each row's influence on an estimate from ranks, rows by parameters."""
    scores = np.ascontiguousarray(block.scores(point).T)
    if kind == "rank":
        information = scores @ scores.T
        scores = scores + _effects_from_products(_ranks(block), scores, _slopes(block, point))
    else:
        information, effects = _second_derivatives(block, point, kind == "rank_hessian")
        scores = scores + effects
    n_rows = scores.shape[1]
    # The factor is that of a sample variance.
    jacobian = block.box.jacobian(point) * np.sqrt(n_rows / (n_rows - 1))
    return influence(scores.T - scores.mean(axis=1), information, jacobian, invert=invert)


def known_margins_influence(
    block: Block, point: Array, invert: Inverter
) -> Callable[[Array], Array]:
    """Return the map from values in (0, 1) to each row's influence on the estimate."""
    term, values = block.likelihood.copula, block.values(point)
    covariance = pseudo_covariance(block, point, "known_margins", invert)

    def at(U: Array) -> Array:
        clipped = np.clip(U, CLIP, 1 - CLIP)
        return term.derivatives(clipped, values, block.positions, False).scores @ covariance

    return at


def _ranks(block: Block) -> Array:
    return block.likelihood.cells(np.empty(0)).U


def _slopes(block: Block, point: Array) -> Array:
    term = block.likelihood.copula
    with np.errstate(all="ignore"):
        return term.derivatives(_ranks(block), block.values(point), block.positions, True).slopes


def _effects_from_products(U: Array, scores: Array, slopes: Array) -> Array:
    """Replace each mixed derivative by minus the product of the two first derivatives."""
    above, effects = RankEffects(U), np.zeros(scores.shape)
    block = max(1, 2**15 // len(U))  # As many parameters as stay in the cache.
    for column, slope in enumerate(np.ascontiguousarray(slopes.T)):
        for first in range(0, len(scores), block):
            effects[first : first + block] -= above(column, scores[first : first + block] * slope)
    return effects


def _second_derivatives(block: Block, point: Array, with_ranks: bool) -> tuple[Array, Array]:
    """Return minus the Hessian, and the rank effects from differences of first derivatives."""
    U, names, box = _ranks(block), block.likelihood.names, block.box
    copula, effects = (
        block.likelihood.copula.at(block.values(point)),
        np.zeros((len(point), len(U))),
    )
    above = RankEffects(U)

    if (hessian := copula._hessian(U, names)) is not None:
        # Such a copula has more parameters than columns, so it is the columns that move.
        def scores(moved: Array) -> Array:
            return unchecked(copula.logpdf_derivatives)(moved, names).scores.T

        for column in range(U.shape[1]) if with_ranks else ():
            effects += above(column, slope_in(column, scores, U))
        return -box.pull(box.pull(hessian, point).T, point), box.pull(effects.T, point).T

    def first_derivatives(moved: Array) -> Array:
        gradient = block.gradient(moved)
        if not with_ranks:
            return gradient
        slopes = _slopes(block, moved).T
        return np.append(gradient, sum(above(k, slope) for k, slope in enumerate(slopes)))

    second = bounded_jacobian(first_derivatives, point, box.lower, box.upper, _STEP)
    return -second[: len(point)], second[len(point) :].T if with_ranks else effects
