"""The covariance of a pseudo-likelihood estimate, B^-1 Sigma B^-1.

Sigma sums the outer products of each row's score plus its effect, through the ranks, on the
scores of all other rows (Genest, Ghoudi and Rivest, 1995).
"""

from collections.abc import Callable

import numpy as np

from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas._derivatives import slope_in
from skcopula.inference._copula_likelihood import CopulaLikelihood
from skcopula.inference._covariance import invert_information, sandwich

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


def pseudo_covariance(
    likelihood: CopulaLikelihood, point: Array, kind: str, notes: list[str]
) -> Array:
    """Return the covariance of the parameters, of a `kind` that `PseudoMLE` documents."""
    if kind == "known_margins":
        inverse = _inverse_hessian(likelihood, point, notes)
        return sandwich(likelihood.space.jacobian(point), inverse)
    influence = rank_influence(likelihood, point, kind, notes)
    return influence.T @ influence * (len(influence) / (len(influence) - 1))


def rank_influence(
    likelihood: CopulaLikelihood, point: Array, kind: str, notes: list[str]
) -> Array:
    """Return each row's share in the error of an estimate from ranks, rows by parameters."""
    information, scores = information_and_scores(likelihood, point, kind)
    inverse = invert_information(information, likelihood.space.names, notes)
    return scores.T @ (inverse @ likelihood.space.jacobian(point).T)


def information_and_scores(
    likelihood: CopulaLikelihood, point: Array, kind: str
) -> tuple[Array, Array]:
    """Return B, and the centred scores with any effects through the ranks, coordinates by rows."""
    at = likelihood.evaluate(point)
    scores = at.jacobian.T @ at.scores.T
    if kind == "rank":
        information = scores @ scores.T
        effects = _effects_from_products(likelihood.U, scores, likelihood.slopes(point))
    else:
        information, effects = _second_derivatives(likelihood, point, kind == "rank_hessian")
    if kind != "known_margins":
        scores += effects
    return information, scores - scores.mean(axis=1, keepdims=True)


def known_margins_influence(
    likelihood: CopulaLikelihood, point: Array, notes: list[str]
) -> Callable[[Array], Array]:
    """Return the map from values in (0, 1) to each row's share in the estimate's error."""
    space = likelihood.space
    bread = _inverse_hessian(likelihood, point, notes) @ space.jacobian(point).T

    def influence(U: Array) -> Array:
        at = CopulaLikelihood(space, np.clip(U, CLIP, 1 - CLIP)).evaluate(point)
        return at.scores @ (at.jacobian @ bread)

    return influence


def _inverse_hessian(likelihood: CopulaLikelihood, point: Array, notes: list[str]) -> Array:
    information = _second_derivatives(likelihood, point, with_ranks=False)[0]
    return invert_information(information, likelihood.space.names, notes)


def _effects_from_products(U: Array, scores: Array, slopes: Array) -> Array:
    """Replace each mixed derivative by minus the product of the two first derivatives."""
    above, effects = RankEffects(U), np.zeros(scores.shape)
    block = max(1, 2**15 // len(U))  # As many parameters as stay in the cache.
    for column, slope in enumerate(np.ascontiguousarray(slopes.T)):
        for first in range(0, len(scores), block):
            effects[first : first + block] -= above(column, scores[first : first + block] * slope)
    return effects


def _second_derivatives(
    likelihood: CopulaLikelihood, point: Array, with_ranks: bool
) -> tuple[Array, Array]:
    """Return minus the Hessian, and the rank effects from differences of first derivatives."""
    space, U, above = likelihood.space, likelihood.U, RankEffects(likelihood.U)
    jacobian, hessian = likelihood.evaluate(point).jacobian, likelihood.hessian(point)

    if hessian is not None:
        # Such a copula has more parameters than columns, so it is the columns that move.
        copula, effects = space.model_at(point), np.zeros((len(point), len(U)))

        def scores(moved: Array) -> Array:
            return copula._derivatives(moved, space.names).scores.T

        for column in range(U.shape[1]) if with_ranks else ():
            effects += above(column, slope_in(column, scores, U))
        return -sandwich(jacobian.T, hessian), jacobian.T @ effects

    def first_derivatives(moved: Array) -> Array:
        gradient = likelihood.evaluate(moved).gradient()
        if not with_ranks:
            return gradient
        slopes = likelihood.slopes(moved).T
        return np.append(gradient, sum(above(k, slope) for k, slope in enumerate(slopes)))

    second = bounded_jacobian(first_derivatives, point, space.lower, space.upper, _STEP)
    return -second[: len(point)], second[len(point) :].T
