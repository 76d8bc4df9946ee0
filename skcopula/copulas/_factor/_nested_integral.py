"""Integrates the latent variables out of a factor model, one inside another.

Given the variable that links most columns, the rest often falls apart into independent pieces, as
a market factor leaves one integral per sector. The plan of these steps is built once per model.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components

from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._factor._adaptive import integrate_adaptively
from skcopula.copulas._factor._line_integral import integrate_line
from skcopula.copulas._factor._model import FactorModel

# Each level multiplies the cost by about a hundred.
_MAX_DEPTH = 4
_LAPLACE_EDGES = np.array([0, 1.5, 3.5, 7, 20, 100])
_LAW_EDGES = np.array([0, 1.5, 5, 25, 300, 1e5])

# Takes residuals (rows, columns), and returns the log integral by row with the posterior means.
Step: TypeAlias = Callable[[Array], tuple[Array, Array]]


class NestedIntegral(NamedTuple):
    """The joint density of X less its observed part, or with `cumulative` its cdf.

    With `with_slopes`, a step also returns posterior means of shape (rows, columns, 1 + terms):
    first of s_j, the slope of column j's log noise density, then of s_j times each term's variable.
    """

    model: FactorModel
    with_slopes: bool = False
    cumulative: bool = False

    def plan(self) -> Step:
        """Return the step for all the columns."""
        return self._plan(np.arange(len(self.model.groups)), np.arange(self.model.n_latent), 1)

    def no_means(self, n_rows: int, n_columns: int) -> Array:
        return np.zeros((n_rows, n_columns * self.with_slopes, 2 + self.model.terms.max()))

    def _plan(self, columns: IntArray, variables: IntArray, depth: int) -> Step:
        links = self.model.pattern[np.ix_(self.model.groups[columns], variables)]
        variables, links = variables[links.any(axis=0)], links[:, links.any(axis=0)]
        if not variables.size:
            return self._noise_only
        piece_of_variable = connected_components(links.T @ links, directed=False)[1]
        pieces = np.where(links.any(axis=1), piece_of_variable[links.argmax(axis=1)], -1)
        if len(set(pieces)) > 1:
            parts = [np.flatnonzero(pieces == piece) for piece in np.unique(pieces)]
            return self._product([(p, self._plan(columns[p], variables, depth)) for p in parts])
        if depth > _MAX_DEPTH:
            raise ValueError(
                f"This copula's density needs more than {_MAX_DEPTH} nested integrals, one per "
                "overlapping latent factor. SMM can fit it, and moment_scorer can score it."
            )
        loadings = self.model.loadings[np.ix_(self.model.groups[columns], variables)]
        if len(variables) == 1 and not self.cumulative:
            return self._line(loadings[:, 0], int(variables[0]))
        outer = int(links.sum(axis=0).argmax())
        inner = self._plan(columns, np.delete(variables, outer), depth + 1)
        return self._around(inner, loadings, variables, outer)

    def _noise_only(self, residuals: Array) -> tuple[Array, Array]:
        noise, means = self.model.noise, self.no_means(*residuals.shape)
        if self.cumulative:
            return np.log(np.maximum(noise.cdf(residuals), 1e-300)).sum(axis=1), means
        if self.with_slopes:
            means[:, :, 0] = noise.logpdf_slope(residuals)
        return noise.logpdf(residuals).sum(axis=1), means

    def _product(self, parts: list[tuple[IntArray, Step]]) -> Step:
        def step(residuals: Array) -> tuple[Array, Array]:
            logs, means = np.zeros(len(residuals)), self.no_means(*residuals.shape)
            for positions, part in parts:
                part_logs, part_means = part(residuals[:, positions])
                logs += part_logs
                if self.with_slopes:
                    means[:, positions] = part_means
            return logs, means

        return step

    def _line(self, loadings: Array, variable: int) -> Step:
        law, noise = self.model.laws[variable], self.model.noise

        def step(residuals: Array) -> tuple[Array, Array]:
            logs, line_means = integrate_line(residuals, loadings, law, noise, self.with_slopes)
            means = self.no_means(*residuals.shape)
            means[:, :, [0, 1 + self.model.terms[variable]]] = line_means
            return logs, means

        return step

    def _around(self, inner: Step, loadings: Array, variables: IntArray, outer: int) -> Step:
        law, slot = self.model.laws[variables[outer]], 1 + self.model.terms[variables[outer]]
        law_edges = law.mode + np.concatenate([-law.left * _LAW_EDGES[1:], law.right * _LAW_EDGES])
        if law.is_gaussian:
            law_edges = np.clip(law_edges, law.mode - 12 * law.left, law.mode + 12 * law.right)
        offsets = np.concatenate([-_LAPLACE_EDGES[1:], _LAPLACE_EDGES])

        def step(residuals: Array) -> tuple[Array, Array]:
            def integrand(rows: IntArray, f: Array) -> tuple[Array, Array]:
                logs, means = inner(residuals[rows] - np.outer(f, loadings[:, outer]))
                means[:, :, slot] = f[:, None] * means[:, :, 0]
                return logs + law.logpdf(f), means

            peak, spread = self._laplace(residuals, loadings, variables, outer)
            edges = [peak[:, None] + np.outer(spread, offsets), np.tile(law_edges, (len(peak), 1))]
            return integrate_adaptively(integrand, np.sort(np.hstack(edges), axis=1))

        return step

    def _laplace(
        self, residuals: Array, loadings: Array, variables: IntArray, outer: int
    ) -> tuple[Array, Array]:
        """Return the outer variable's posterior mode and spread, by reweighted least squares."""
        noise, laws = self.model.noise, [self.model.laws[k] for k in variables]
        modes, size = np.array([law.mode for law in laws]), len(laws)
        outer_products = np.einsum("jk,jl->jkl", loadings, loadings).reshape(len(loadings), -1)
        weights, own = np.ones(residuals.shape), np.ones((len(residuals), size))
        for _ in range(4):
            precision = (weights @ outer_products).reshape(-1, size, size)
            precision[:, range(size), range(size)] += (
                own + 1e-12 * precision.max(axis=(1, 2))[:, None]
            )
            pull = (weights * (residuals - noise.mode)) @ loadings + own * modes
            covariance = np.linalg.inv(precision)
            f = np.einsum("rkl,rl->rk", covariance, pull)
            weights = noise.precision(residuals - f @ loadings.T)
            own = np.column_stack([law.precision(f[:, k]) for k, law in enumerate(laws)])
        return f[:, outer], np.sqrt(covariance[:, outer, outer])
