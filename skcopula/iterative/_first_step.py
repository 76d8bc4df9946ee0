"""Step 1: the margins' maximum and then the copula's, under penalties that it also tunes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.iterative._climb import BlockPenalty, BlockSearch, Top
from skcopula.iterative._penalties import Penalties
from skcopula.joint import Likelihood

# A rise of this much is 0.0004 standard errors. Candidates for alpha need far less precision.
_TOL, _ROUGH_TOL = 1e-7, 1e-2
_RATIO, _MOST_ALPHAS, _MOST_DOUBLINGS = 0.7, 25, 30
_TRAINING_SHARE = 0.8


def first_step(
    model: Likelihood, values: Array, init: Any, penalties: Penalties
) -> tuple[Array, list[str]]:
    """Return the estimates of step 1, and the names of the stages that found no maximum."""
    penalised = penalties.parameters(model)
    margins = _Stage(Likelihood(model.margins), model.margins.groups(), penalties, penalised)
    values, margins_converged = margins.run(values)
    copula = _Stage(model, [np.arange(model.n_margin, len(values))], penalties, penalised)
    values, copula_converged = copula.run(model.with_copula_start(values, init))
    stages = {"the margins": margins_converged, "the copula": copula_converged}
    return values, [name for name, converged in stages.items() if not converged]


class _Stage:
    """Maximises one likelihood of step 1, over `groups` of parameters that do not interact.

    A penalised estimate is the local maximum that the unpenalised one leads to. Tuning writes to
    `penalties.alpha`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        groups: list[IntArray],
        penalties: Penalties,
        penalised: dict[int, Parameter],
    ) -> None:
        self._likelihood, self._groups = likelihood, groups
        self._penalties, self._penalised = penalties, penalised
        # This stage's parameters, less those that the BIC has dropped.
        self._active = np.zeros(len(penalties.owner), dtype=bool)
        for group in groups:
            self._active[group] = True

    def run(self, values: Array) -> tuple[Array, bool]:
        """Return the values with this stage's estimates, and whether they are a maximum."""
        penalties, equations = self._penalties, self._penalties.layout.equation
        is_penalised = (penalties.owner[self._active] >= 0).any()
        values, _, converged = self._climb(self._likelihood, self._groups, values, _TOL, False)
        for k, rule in enumerate(penalties.rules):
            own = np.flatnonzero(self._active & (penalties.owner == k))
            if rule == "holdout" and own.size:
                self._tune_by_holdout(own, values)
            for equation in np.unique(equations[own]) if rule == "bic" else []:
                whole = np.flatnonzero(self._active & self._refitted_with(equation))
                values = self._tune_by_bic(own[equations[own] == equation], whole, values)
        if is_penalised:
            values, _, converged = self._climb(self._likelihood, self._groups, values, _TOL, True)
        return values, converged

    def _refitted_with(self, equation: int) -> BoolArray:
        """Flag an equation's parameters, and the unpenalised ones that act on the same column.

        A coefficient that the columns share cannot be judged with their own constants held fixed.
        """
        equations = self._penalties.layout.equation
        shared = len(self._likelihood.margins.sample.columns)
        meets = (equations == shared) | (equation == shared)
        return (equations == equation) | (meets & (self._penalties.owner < 0))

    def _climb(
        self,
        likelihood: Likelihood,
        groups: list[IntArray],
        values: Array,
        tol: float,
        penalised: bool,
    ) -> Top:
        top, converged, penalties = Top(values, np.nan, True), True, self._penalties
        for group in groups:
            if (own := group[self._active[group]]).size:
                penalty = BlockPenalty(penalties.alpha[own], penalties.a[own], likelihood.n_rows)
                search = BlockSearch(likelihood, penalties.layout, own, self._penalised)
                top = search.climb(top.values, tol, penalty=penalty if penalised else None)
                converged &= top.converged
        return top._replace(converged=converged)

    def _path(
        self, likelihood: Likelihood, groups: list[IntArray], own: IntArray, values: Array
    ) -> Iterator[tuple[float, Top]]:
        """Yield falling alphas and their estimates, from one that puts all of `own` on target."""
        penalties = self._penalties

        def estimate(alpha: float) -> Top:
            penalties.alpha[own] = alpha
            return self._climb(likelihood, groups, values, _ROUGH_TOL, True)

        distances = np.abs(values - penalties.target)[own] / penalties.layout.unit[own]
        alpha = max(float(distances.max()), 1e-3)
        for _ in range(_MOST_DOUBLINGS):
            top = estimate(alpha := 2 * alpha)
            if penalties.reached(top.values)[own].all():
                break
        for _ in range(_MOST_ALPHAS):
            yield alpha, top
            if not penalties.reached(top.values)[own].any():
                return
            top = estimate(alpha := _RATIO * alpha)

    def _tune_by_holdout(self, own: IntArray, values: Array) -> None:
        """Fit the first rows, and score the others by what they add to the likelihood."""
        early = self._likelihood.on_rows(
            slice(max(int(_TRAINING_SHARE * self._likelihood.n_rows), 2))
        )
        groups = [group for group in self._groups if np.isin(group, own).any()]
        values = self._climb(early, groups, values, _ROUGH_TOL, False).values
        merits = {
            alpha: self._likelihood.loglik(top.values) - top.loglik
            for alpha, top in self._path(early, groups, own, values)
        }
        self._penalties.alpha[own] = max(merits, key=merits.__getitem__)

    def _tune_by_bic(self, own: IntArray, whole: IntArray, values: Array) -> Array:
        """Choose which of `own` to keep in the equation `whole`, and return its fit on those.

        Among collinear terms SCAD lets in proxies for those that it still shrinks. So each support
        on the path competes with what is left of it once the terms that do not pay are dropped.
        Both are fitted without the penalty, as later steps will do.
        """
        likelihood, reached = self._likelihood, self._penalties.reached
        price, ceiling = np.log(likelihood.n_rows) / 2, likelihood.loglik(values)
        best, seen = (-np.inf, 0.0, whole, values), set()
        for alpha, top in self._path(likelihood, [whole], own, values):
            kept, trial = np.setdiff1d(whole, own[reached(top.values)[own]]), top.values
            fullest = -np.inf
            while kept.tobytes() not in seen:
                seen.add(kept.tobytes())
                trial, loglik, is_weak = self._refit(kept, np.isin(kept, own), trial, price)
                if loglik - price * len(kept) > best[0]:
                    best = loglik - price * len(kept), alpha, kept, trial
                fullest = max(fullest, loglik)
                trial, kept = self._on_target(kept, is_weak, trial), kept[~is_weak]
            if fullest > ceiling - price:
                break  # All the other terms together would not pay for one.
        _, self._penalties.alpha[own], kept, values = best
        self._active[np.setdiff1d(whole, kept)] = False
        return values

    def _on_target(self, kept: IntArray, dropped: BoolArray, values: Array) -> Array:
        """Put the `dropped` among `kept` on their targets, and let the constants follow."""
        if not dropped.any():
            return values
        box = self._penalties.layout.coordinates(self._likelihood, kept, self._penalised)
        moved = values.copy()
        moved[kept] = box.decode(np.where(dropped, 0.0, box.encode(values[kept])))
        return moved

    def _refit(
        self, kept: IntArray, optional: BoolArray, values: Array, price: float
    ) -> tuple[Array, float, BoolArray]:
        """Fit `kept`, and flag the `optional` ones that add less than `price` to the likelihood."""
        if not kept.size:
            return values, self._likelihood.loglik(values), optional
        block = BlockSearch(self._likelihood, self._penalties.layout, kept, self._penalised)
        values, loglik, _ = block.climb(values, _ROUGH_TOL)
        if block.curvature is None:
            return values, loglik, np.zeros(len(kept), dtype=bool)
        point = block.box.encode(values[kept])
        inside = (block.box.lower < point) & (point < block.box.upper)
        is_weak = optional & (point == 0)
        curvature = block.curvature[np.ix_(inside, inside)]
        is_weak[inside] = _eliminated(point[inside], curvature, optional[inside], price)
        return values, loglik, is_weak


def _eliminated(point: Array, curvature: Array, optional: BoolArray, price: float) -> BoolArray:
    """Set the cheapest coordinate of a quadratic model to zero, while that costs below `price`."""
    sizes = np.sqrt(np.diag(curvature))
    point, left = point * sizes, optional.copy()
    covariance = np.linalg.pinv(curvature / np.outer(sizes, sizes), hermitian=True)
    while left.any():
        costs = point[left] ** 2 / (2 * np.maximum(np.diag(covariance)[left], 1e-300))
        k = np.flatnonzero(left)[costs.argmin()]
        if costs.min() >= price:
            break
        response = covariance[k] / max(covariance[k, k], 1e-300)
        point, covariance = (
            point - point[k] * response,
            covariance - np.outer(response, covariance[k]),
        )
        left[k] = False
    return optional & ~left
